"""Relaxed CRM steps on parts of a large matrix, which gain more for each entry that they read.

A cut made from some of the rows still contains every solution, so each step is Fejér monotone.
"""

import copy
from collections.abc import Iterator, Sequence
from itertools import cycle, islice, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from crm_core.arrays import Matrix, Points, norm
from crm_core.sets import HalfSpaces
from crm_core.solver.auto.iterate import Iterate
from crm_core.solver.auto.violations import Violations
from crm_core.solver.staging import Outcome
from crm_core.solver.thresholds import THIN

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


def large_matrix(state: Iterate) -> HalfSpaces | None:
    """The first large set of rows, if there is one and the steps need not stay in a U."""
    for entry in state.task.sets:
        if isinstance(entry, HalfSpaces) and entry.A.size >= LARGE and state.variables.U is None:
            return entry
    return None


def partial_steps(state: Iterate) -> Iterator[Outcome]:
    """Move on the nearly violated rows if they are few, and otherwise block by block."""
    rows = large_matrix(state)
    while rows:
        before = state.violations
        near = _near(rows, before)
        if near.size < FEW_ROWS * rows.count:
            is_last = near.size < FEW_ROWS / 2 * rows.count
            enough = max(state.task.tol / 2, 0 if is_last else before.farthest / NEAR_GAIN)
            x = _moved(state, rows, [_part(rows, near, rows.A[near])], enough)
        elif rows.count >= TALL * state.z.size:
            x = _moved(state, rows, _blocks(rows), -np.inf)
        else:
            break
        yield state.go(x)
        if state.violations.length > NEAR_ROW * before.length:
            break


def _near(rows: HalfSpaces, violations: Violations) -> NDArray[np.intp]:
    values = violations.values[rows]
    margin = NEAR_ROW * violations.farthest / rows.scale
    return np.flatnonzero((values > rows.upper - margin) | (values < rows.lower + margin))


def _moved(state: Iterate, rows: HalfSpaces, parts: Sequence[HalfSpaces], enough: float) -> Points:
    """Take CRM steps on the parts in turn. The other sets join each of them."""
    others = [entry for entry in state.task.sets if entry is not rows]
    x = state.z
    for part in islice(cycle(parts), max(LEAST_STEPS, ROUNDS * len(parts))):
        violations = Violations([part, *others], x)
        state.task.meter.asked += part.count + sum(entry.count for entry in others)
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
    part.lower = rows.lower[index]
    part.upper = rows.upper[index]
    part.scale = rows.scale[index]
    return part


def _view(A: Matrix, i: int, j: int) -> Matrix:
    """Rows i to j, without a copy."""
    if not sparse.issparse(A):
        return A[i:j]
    start, end = A.indptr[[i, j]]
    # SciPy copies a small slice of a large array, unless it does not know where it came from.
    data, indices = (np.asarray(array[start:end].data) for array in (A.data, A.indices))
    return sparse.csr_array((data, indices, A.indptr[i : j + 1] - start), shape=(j - i, A.shape[1]))
