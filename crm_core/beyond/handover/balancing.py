"""Bring the entries of h − Gx ∈ K to one size, without changing the cones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lsqr

from crm_core.arrays import Matrix, Points, row_lengths
from crm_core.beyond.handover.cones import Cone, Orthant, places
from crm_core.beyond.thresholds import NOISE

LOOSE = 1e3  # After balancing, a larger bound is taken to be far from active.
NEGLIGIBLE = 1e-5  # And a smaller entry may stand for zero.
LSQR_TOLERANCE = 1e-8
LSQR_STEPS = 100
MOST_PASSES = 10
RHS_WEIGHT = 0.1  # A proof needs the rows of G to cancel, and h plays no part in that.


class RowScaling(NamedTuple):
    """A symmetric matrix R that keeps the cones."""

    axes: Matrix
    factors: Points

    def __matmul__(self, rows: Matrix) -> Matrix:
        # R itself is never formed, since its large entries would swamp the small ones.
        return self.axes @ (sparse.diags_array(self.factors) @ (self.axes @ rows))


def no_scaling(G: Matrix) -> tuple[RowScaling, Points]:
    m, n = G.shape
    return RowScaling(sparse.eye_array(m), np.ones(m)), np.ones(n)


def balancing(G: Matrix, h: Points, cones: Sequence[Cone]) -> tuple[RowScaling, Points]:
    """Return R and c, for which the entries of RG diag(c) and Rh are near to 1.

    Least squares in the logarithms (Curtis and Reid, 1972) undoes any such scaling of the data.
    """
    n = G.shape[1]
    axes = sparse.block_diag([cone.repeated(cone.axes()) for cone in cones], format="csr")
    rows = sparse.block_diag([cone.repeated(cone.symmetries()) for cone in cones], format="csr")
    columns = sparse.eye_array(n + 1, format="csr")
    entries = (axes @ sparse.hstack([G, sparse.csr_array(h[:, None])])).tocoo()
    entries.data[_is_noise(entries) & (entries.col < n)] = 0
    entries.eliminate_zeros()
    system = sparse.hstack([rows[entries.row], columns[entries.col]], format="csr")
    logs = np.log(abs(entries.data))
    is_rhs = entries.col == n
    # An inequality that holds at the origin may be loose, and then says nothing of the scale.
    may_be_loose = is_rhs & _is_inequality(cones)[entries.row] & (entries.data > 0)
    weights = np.where(is_rhs, RHS_WEIGHT / np.sqrt(_repeats(h, cones)[entries.row]), 1)
    for _ in range(MOST_PASSES):
        found = _least_squares(system, -logs, weights)
        scaled_logs = logs + system @ found
        outliers = may_be_loose & (scaled_logs > math.log(LOOSE)) & (weights > 0)
        if not outliers.any():  # An entry that stays tiny may be rounding.
            outliers = (scaled_logs < math.log(NEGLIGIBLE)) & (weights > 0)
        if not outliers.any():
            break
        weights[outliers] = 0

    for_rows, for_columns, for_h = np.split(found, [-n - 1, -1])
    row_logs = rows @ for_rows + for_h
    # Clarabel's tolerances are relative to the largest entry of h, so none may stay huge.
    excess = scaled_logs[may_be_loose] - math.log(LOOSE)
    row_logs[entries.row[may_be_loose]] -= np.maximum(excess, 0)
    return RowScaling(axes, np.exp(row_logs)), np.exp(for_columns - for_h)


def _least_squares(system: Matrix, target: Points, weights: Points) -> Points:
    weighted = sparse.diags_array(weights) @ system
    lengths = row_lengths(weighted.T.tocsr())
    preconditioner = 1 / np.where(lengths, lengths, 1)
    limits = {"atol": LSQR_TOLERANCE, "btol": LSQR_TOLERANCE, "iter_lim": LSQR_STEPS}
    return preconditioner * lsqr(weighted * preconditioner, weights * target, **limits)[0]


def _is_inequality(cones: Sequence[Cone]) -> NDArray[np.bool_]:
    return np.repeat([isinstance(cone, Orthant) for cone in cones], [cone.size for cone in cones])


def _is_noise(entries: sparse.coo_array) -> NDArray[np.bool_]:
    """Such as sin π. A row of them would otherwise be scaled up until it seemed to matter."""
    sizes = abs(entries.data)
    largest = np.zeros(entries.shape[1])
    np.maximum.at(largest, entries.col, sizes)
    return sizes < NOISE * largest[entries.col]


def _repeats(h: Points, cones: Sequence[Cone]) -> Points:
    """How often each inequality's bound occurs. A loose 10⁹ on every variable must count once."""
    repeats = np.ones(h.size)
    for cone, at in zip(cones, places(cones), strict=True):
        if isinstance(cone, Orthant):
            bounds = np.unique_all(h[at])
            repeats[at] = bounds.counts[bounds.inverse_indices]
    return repeats
