"""Relaxed CRM steps on parts of a large matrix, which gain more for each entry that they read.

A cut made from some of the rows still contains every solution, so each step is Fejér monotone.
"""

import copy
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.arrays import Matrix, norm
from crm_core.beyond.auto.iterate import THIN, Iterate
from crm_core.beyond.auto.violations import Violations
from crm_core.beyond.sets.rows import Slabs
from crm_core.sets import HalfSpaces

LARGE = 1_000_000  # With fewer entries than this, Python's overhead eats the gain.
RELAXATION = 1.6  # Overshooting lands inside more rows. Anything below 2 is Fejér monotone.
QUICK = 0.6  # A step that leaves more than this share of the gap does no better than a cut.
NEAR = 0.7  # A row with less room than this share of the gap may be violated by the next move.
FEW, VERY_FEW = 0.4, 0.2  # Shares of near rows that are worth a copy, and worth solving to tol.
NEAR_MOVES, NEAR_GAIN = 24, 300  # After that many moves, or that gain, other rows have come near.
TALL = 3  # With fewer rows for each column, a block says too little about the solution.
SPARSE_BLOCKS, DENSE_BLOCKS = 8, 5  # Dense ones stay large enough for BLAS's threads.
BLOCK_ROUNDS = 5  # They share the cost of the one look at all rows that ends a step.


class PartialSteps:
    """Works on one large set of rows. The other sets join each of its parts."""

    def __init__(self, rows: HalfSpaces, now: Iterate) -> None:
        self.rows, self.now, self.is_quick = rows, now, True
        self.others = [entry for entry in now.task.sets if entry is not rows]
        self._blocks: list[HalfSpaces] = []

    def step(self) -> bool:
        """Move on the nearly violated rows if they are few, else block by block, or decline."""
        if not self.is_quick:
            return False
        rows, before, aim = self.rows, self.now.violations, self.now.aim
        values, margin = before.values[id(rows)], NEAR * before.farthest / rows.scale
        if isinstance(rows, Slabs):
            near = (values > rows.upper - margin) | (values < rows.lower + margin)
        else:
            near = values > rows.b - margin
        if np.count_nonzero(near) < FEW * rows.count:
            index = np.flatnonzero(near)
            gained = before.farthest / NEAR_GAIN if index.size >= VERY_FEW * rows.count else 0
            self._moves([_part(rows, index, rows.A[index])] * NEAR_MOVES, max(gained, aim))
        elif rows.count >= TALL * self.now.z.size:
            self._blocks = self._blocks or _blocks(rows)
            self._moves(self._blocks * BLOCK_ROUNDS, -np.inf)
        else:
            return False
        self.is_quick = self.now.violations.length <= QUICK * before.length
        return True

    def _moves(self, parts: Sequence[HalfSpaces], enough: float) -> None:
        x = self.now.z
        for part in parts:
            violations = Violations([part, *self.others], x)
            self.now.task.meter.projections += part.count + sum(e.count for e in self.others)
            if violations.farthest <= enough:
                break
            away = violations.away()
            if (size := norm(away)) > THIN * violations.length:
                x = x - RELAXATION * (violations.length / size) ** 2 * away
        self.now.go(x)


def partial_steps(now: Iterate) -> PartialSteps | None:
    """For the first large set of rows, if there is one and the steps need not stay in a U."""
    for entry in now.task.sets if now.variables.U is None else ():
        if isinstance(entry, HalfSpaces) and entry.A.size >= LARGE:
            return PartialSteps(entry, now)
    return None


def _blocks(rows: HalfSpaces) -> list[HalfSpaces]:
    count = SPARSE_BLOCKS if sparse.issparse(rows.A) else DENSE_BLOCKS
    edges = np.linspace(0, rows.count, count + 1).astype(int)
    return [_part(rows, np.s_[i:j], _view(rows.A, i, j)) for i, j in pairwise(edges)]


def _part(rows: HalfSpaces, index: Any, A: Matrix) -> HalfSpaces:
    part = copy.copy(rows)
    part.A, part.count = A, A.shape[0]
    for name in {"b", "lower", "upper", "scale"} & set(vars(rows)):
        setattr(part, name, getattr(rows, name)[index])
    return part


def _view(A: Matrix, i: int, j: int) -> Matrix:
    """Rows i to j, without a copy."""
    if not sparse.issparse(A):
        return A[i:j]
    start, end = A.indptr[i], A.indptr[j]
    # SciPy copies a small slice of a large array, unless it does not know where it came from.
    data, indices = (np.asarray(array[start:end].data) for array in (A.data, A.indices))
    return sparse.csr_array((data, indices, A.indptr[i : j + 1] - start), shape=(j - i, A.shape[1]))
