"""Relaxed CRM steps on parts of a large matrix, which gain more for each entry that they read.

A cut made from some of the rows still contains every solution, so each step is Fejér monotone.
Without this stage, a million entries or more of half-spaces take up to twice as long.
"""

import copy
from collections.abc import Iterator, Sequence
from itertools import cycle, islice, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from crm_core.arrays import Matrix, Points, norm
from crm_core.beyond.auto.iterate import Iterate
from crm_core.beyond.auto.violations import Violations
from crm_core.beyond.sets.rows import bounds_of
from crm_core.beyond.staging import Outcome
from crm_core.beyond.thresholds import THIN
from crm_core.sets import HalfSpaces

LARGE = 1_000_000  # With fewer entries, Python's overhead eats the gain.
NEAR_ROW = 0.7  # A row with less room than this share of the gap may be violated by the next move.
FEW_ROWS = 0.4  # The share of such rows that is worth a copy.
NEAR_GAIN = 300  # Once the gap has fallen by this factor, other rows have come near.
TALL = 3  # With fewer rows for each column, a block says too little about the solution.
SPARSE_BLOCKS = 8
DENSE_BLOCKS = 5  # They stay large enough for BLAS's threads.
ROUNDS = 5  # Over all blocks, between two looks at the whole matrix. A part of a round is wasted.
LEAST_STEPS = 25  # Between two such looks.
PART_RELAXATION = 1.6  # No older cut holds these steps back, so they overshoot less.


def large_matrix(now: Iterate) -> HalfSpaces | None:
    """The first large set of rows, if there is one and the steps need not stay in a U."""
    for entry in now.task.sets:
        if isinstance(entry, HalfSpaces) and entry.A.size >= LARGE and now.variables.U is None:
            return entry
    return None


def partial_steps(now: Iterate) -> Iterator[Outcome]:
    """Move on the nearly violated rows if they are few, and otherwise block by block."""
    rows = large_matrix(now)
    while rows:
        before = now.violations
        near = _near(rows, before)
        if near.size < FEW_ROWS * rows.count:
            is_last = near.size < FEW_ROWS / 2 * rows.count
            enough = max(now.task.tol / 2, 0 if is_last else before.farthest / NEAR_GAIN)
            x = _moved(now, rows, [_part(rows, near, rows.A[near])], enough)
        elif rows.count >= TALL * now.z.size:
            x = _moved(now, rows, _blocks(rows), -np.inf)
        else:
            break
        yield now.go(x)
        if now.violations.length > NEAR_ROW * before.length:
            break


def _near(rows: HalfSpaces, violations: Violations) -> NDArray[np.intp]:
    values = violations.values[rows]
    margin = NEAR_ROW * violations.farthest / rows.scale
    lower, upper = bounds_of(rows)
    return np.flatnonzero((values > upper - margin) | (values < lower + margin))


def _moved(now: Iterate, rows: HalfSpaces, parts: Sequence[HalfSpaces], enough: float) -> Points:
    """Take CRM steps on the parts in turn. The other sets join each of them."""
    others = [entry for entry in now.task.sets if entry is not rows]
    x = now.z
    for part in islice(cycle(parts), max(LEAST_STEPS, ROUNDS * len(parts))):
        violations = Violations([part, *others], x)
        now.task.meter.projections += part.count + sum(entry.count for entry in others)
        if violations.farthest <= enough:
            break
        away = violations.away()
        size = norm(away)
        if size > THIN * violations.length:
            x = x - PART_RELAXATION * (violations.length / size) ** 2 * away
    return x


def _blocks(rows: HalfSpaces) -> list[HalfSpaces]:
    count = SPARSE_BLOCKS if sparse.issparse(rows.A) else DENSE_BLOCKS
    edges = np.linspace(0, rows.count, count + 1).astype(int)
    return [_part(rows, slice(i, j), _view(rows.A, i, j)) for i, j in pairwise(edges) if i < j]


def _part(rows: HalfSpaces, index: slice | NDArray[np.intp], A: Matrix) -> HalfSpaces:
    part = copy.copy(rows)
    part.A = A
    part.transposed = A.T
    part.count = A.shape[0]
    for name in {"b", "lower", "upper", "scale"} & set(vars(rows)):
        setattr(part, name, getattr(rows, name)[index])
    return part


def _view(A: Matrix, i: int, j: int) -> Matrix:
    """Rows i to j, without a copy."""
    if not sparse.issparse(A):
        return A[i:j]
    start, end = A.indptr[[i, j]]
    # SciPy copies a small slice of a large array, unless it does not know where it came from.
    data, indices = (np.asarray(array[start:end].data) for array in (A.data, A.indices))
    return sparse.csr_array((data, indices, A.indptr[i : j + 1] - start), shape=(j - i, A.shape[1]))
