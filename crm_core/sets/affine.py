"""The solutions of linear equations, which are factorized once so that a projection is cheap."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg.blas import dtrsv

from crm_core.arrays import (
    EPS,
    Matrix,
    Points,
    as_matrix,
    as_right_side,
    norm,
    precision,
    probe,
    unit_of,
)
from crm_core.sets.base import ClosedSet
from crm_core.sets.labels import labels_of, paired

if TYPE_CHECKING:
    from crm_core.sets.sparse_rows import SparseRows


class Affine(ClosedSet, trusted=True):
    """{x : Ax = b}, with P(x) = x − A⁺(Ax − b).

    A is dense or sparse, and is factorized once. Its rows may be dependent, or of very different
    lengths. Raises `ValueError` if the equations are inconsistent, by more than their own rounding.
    """

    is_affine = True

    def __init__(self, A: Matrix, b: ArrayLike) -> None:
        self.A, lengths = as_matrix(A, "A")
        self.b = as_right_side(paired(b, labels_of(A, 0), "b"), "b", self.A.shape[0])
        self.dim, self.pandas_labels = self.A.shape[1], labels_of(A, 1)
        in_A, in_b = precision(A), precision(b)
        self._space = space = factorize(self.A, self.b, lengths, in_A, max(in_A, in_b))
        if max(in_A, in_b) > EPS:  # Whoever reads A and b must find them as consistent as the set.
            if isinstance(self.A, np.ndarray):
                lost = space.parallel(self.A)
                self.A = self.A - lost if (norm(lost) > 1e-13 * lengths).any() else self.A
            self.b = self.A @ space.nearest(np.zeros(self.dim))

    def nearest(self, x: Points) -> Points:
        return self._space.nearest(x)

    def data_size(self, n: int) -> float:
        return norm(self.nearest(np.zeros(n)))

    def parallel(self, v: Points) -> Points:
        return self._space.parallel(v)


@dataclass(frozen=True)
class Normals:
    """The set {x : basis @ x = levels}, for orthonormal rows `basis`."""

    basis: Points
    levels: Points

    def nearest(self, x: Points) -> Points:
        return x - (x @ self.basis.T - self.levels) @ self.basis

    def parallel(self, v: Points) -> Points:
        return v - (v @ self.basis.T) @ self.basis


@dataclass(frozen=True)
class Directions:
    """The set point + span(basis), for orthonormal rows `basis` perpendicular to `point`."""

    basis: Points
    point: Points

    def nearest(self, x: Points) -> Points:
        return self.point + self.parallel(x)

    def parallel(self, v: Points) -> Points:
        return (v @ self.basis.T) @ self.basis


@dataclass(frozen=True)
class Cholesky:
    """The set {x : Ax = b} for independent rows, with AAᵀ = RᵀR."""

    A: Points
    b: Points
    R: Points

    def _correction(self, residual: Points) -> Points:
        if residual.ndim == 1:
            return dtrsv(self.R, dtrsv(self.R, residual, trans=1)) @ self.A
        return residual @ self._pseudoinverse

    @cached_property
    def _pseudoinverse(self) -> Points:
        """(AAᵀ)⁻¹A. For a stack, one product is far quicker than two triangular solves."""
        inverse = np.linalg.inv(self.R)
        return inverse @ (inverse.T @ self.A)

    def nearest(self, x: Points) -> Points:
        return x - self._correction(x @ self.A.T - self.b)

    def parallel(self, v: Points) -> Points:
        return v - self._correction(v @ self.A.T)


def factorize(
    A: Matrix, b: Points, lengths: Points, in_A: float = EPS, in_all: float = EPS
) -> "Cholesky | Normals | Directions | SparseRows":
    """Describe {x : Ax = b}, given the lengths of A's rows. Raises `ValueError` if it is empty.

    `in_A` and `in_all` are the relative rounding errors in A, and in A and b together.
    """
    m, n = A.shape
    if isinstance(A, np.ndarray) and (quick := _by_cholesky(A, b, lengths)):
        return quick
    lengths = np.where(lengths == 0, 1, lengths)
    levels, space = b / lengths, None
    if sparse.issparse(A):
        from crm_core.sets.sparse_rows import sparse_rows  # The paper has no sparse equations.

        rows = sparse.diags_array(1 / lengths) @ A
        space = sparse_rows(rows, levels) if m else None
        # Sparse factors square the condition number. Beyond about 1e7, a small matrix goes dense.
        if not (space and (m * n > 2e7 or space.is_accurate())):
            rows, space = rows.toarray(), None
    else:
        rows = A / lengths[:, None]
    for rounding in sorted({in_A, EPS}, reverse=True):  # Rows that differ by less are dependent.
        result = space or _by_qr(rows, levels) or _by_svd(rows, levels, rounding)
        point = result.nearest(np.zeros(n))
        miss, slack = norm(rows @ point - levels), 8 * max(m, n) * EPS + 2 * in_A
        noise = min(1e-12, 1e-6 * unit_of(abs(levels).max(initial=0)))
        if miss <= noise + (1e-9 + 2 * in_all) * norm(levels) + slack * norm(point):
            return result
    raise ValueError(
        "the equations Ax = b are inconsistent: the least-squares x lies "
        f"{abs(rows @ point - levels).max():.3g} away from the farthest of their hyperplanes"
    )


def _by_cholesky(A: Points, b: Points, lengths: Points) -> Cholesky | None:
    """Many times faster than the SVD, but accurate only for well-conditioned rows."""
    m, n = A.shape
    if not (0 < m <= 0.75 * n and lengths.min() > 1e-100 and lengths.max() < 1e100):
        return None
    try:
        R: Any = np.linalg.cholesky(A @ A.T).T
    except np.linalg.LinAlgError:
        return None
    space, v = Cholesky(A, b, R), probe(n)
    left = norm(A @ space.parallel(v) / lengths)
    return space if (R.diagonal() / lengths).min() > 0.1 and left < 8 * EPS * norm(v) else None


def _by_qr(rows: Points, levels: Points) -> Directions | None:
    """Quicker than the SVD for unit rows that are clearly independent."""
    m, n = rows.shape
    if not n / 2 < m < n:
        return None
    Q, R = np.linalg.qr(rows.T, "complete")
    if abs(R.diagonal()).min() < 1e-4 or not norm((inverse := np.linalg.inv(R[:m])).ravel()) < 1e4:
        return None
    return Directions(Q[:, m:].T.copy(), Q[:, :m] @ (levels @ inverse))


def _by_svd(rows: Points, levels: Points, rounding: float) -> Normals | Directions:
    """Drop the directions in which the rows are dependent, and keep the smaller basis."""
    m, n = rows.shape
    left, sizes, right = np.linalg.svd(rows, full_matrices=n / 2 < m < n)
    rank = int((sizes > max(max(m, n) * EPS, 2 * rounding) * sizes.max(initial=0)).sum())
    levels = (levels @ left[:, :rank]) / sizes[:rank]
    if rank > n / 2:
        return Directions(right[rank:].copy(), levels @ right[:rank])
    return Normals(right[:rank].copy(), levels)
