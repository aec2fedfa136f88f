"""Linear constraints lower ≤ Ax ≤ upper, as one matrix, and the sets that can be written so."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from crm_core.arrays import (
    Matrix,
    Points,
    as_bounds,
    as_matrix,
    as_points,
    as_right_side,
    dense,
    largest_finite,
    norm,
    require_memory,
)
from crm_core.sets.affine import Affine
from crm_core.sets.base import ClosedSet, Constraint, Pull
from crm_core.sets.labels import labels_of, leading, paired
from crm_core.sets.simple import Box, HalfSpace, Hyperplane


class HalfSpaces(Constraint, trusted=True):
    """The m sets aᵢ·x ≤ bᵢ. In a list of sets it stands for all m.

    A may be dense or sparse. With `copy=False` the set uses A itself, which must then not change.
    """

    def __init__(self, A: Matrix, b: ArrayLike, *, copy: bool = True) -> None:
        self.A, lengths = as_matrix(A, "A", copy)
        self.count, self.dim = self.A.shape
        self.upper = as_right_side(paired(b, labels_of(A, 0), "b"), "b", self.count, is_bound=True)
        self.lower = np.broadcast_to(-np.inf, self.count)
        self.pandas_labels = labels_of(A, 1)
        if np.count_nonzero(lengths) < self.count:
            for i in np.flatnonzero((lengths == 0) & (self.b < 0)):
                raise ValueError(f"row {i} of A is zero and b[{i}] is negative: that set is empty")
            lengths[lengths == 0] = 1
        self.scale = 1 / lengths

    @property
    def b(self) -> Points:
        """Another name for `upper`."""
        return self.upper

    @b.setter
    def b(self, upper: Points) -> None:
        self.upper = upper

    @cached_property
    def transposed(self) -> Matrix:
        """A view. To make one of a small sparse A costs more than a product with it."""
        return self.A.T

    def excess(self, values: Points) -> Points:
        """The signed distance to each set, from the values aᵢ·x."""
        excess = values - self.upper
        excess *= self.scale
        return np.maximum(excess, 0.0, out=excess)

    def distances(self, x: ArrayLike) -> Points:
        return np.abs(self.excess(times(as_points(x, "x", self.dim), self.transposed)))

    def data_size(self, n: int) -> float:
        return largest_finite(np.array([self.lower, self.upper]) * self.scale)

    def pull(self, x: Points) -> Pull:
        excess = self.excess(times(x, self.transposed))
        return Pull(-times(excess * self.scale, self.A), norm(excess))

    def nearest_each(self, blocks: Points) -> Points:
        A = dense(self.A)
        return blocks - (self.excess(np.vecdot(blocks, A)) * self.scale)[..., None] * A

    def members(self) -> Sequence[ClosedSet]:
        require_memory(3 * self.count * self.A.shape[1], "One object for each row", "use 'auto'")
        A = dense(self.A)
        return [HalfSpace(a, b) for a, b in zip(A, self.upper, strict=True)]


def times(x: Points, A: Matrix) -> Points:
    """x @ A, also for a sparse A and a stack with several leading axes."""
    if x.ndim == 2 and len(x) < 4 and isinstance(A, np.ndarray):
        return (x[:, None] @ A)[:, 0]  # BLAS would copy A first, which so few rows do not repay.
    if x.ndim <= 2:
        return x @ A
    return (x.reshape(-1, x.shape[-1]) @ A).reshape(*x.shape[:-1], -1)


class Slabs(HalfSpaces, trusted=True):
    """The m sets lowerᵢ ≤ aᵢ·x ≤ upperᵢ. In a list of sets it stands for all m.

    A bound may be infinite, and equal bounds make an equation. A zero row whose bounds exclude
    zero makes the problem infeasible; its distance is the amount by which they do. With
    `copy=False` the set uses A itself, which must then not change.
    """

    b: Any = property(doc="Unreadable, since code that read it would overlook `lower`.")

    def __init__(
        self,
        A: Matrix,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        names: Sequence[str] | None = None,
        *,
        copy: bool = True,
    ) -> None:
        self.A, lengths = as_matrix(A, "A", copy)
        self.count, self.dim = self.A.shape
        self.pandas_labels = labels_of(A, 1)
        rows = leading(labels_of(A, 0), labels_of(lower), labels_of(upper))
        lower, upper = paired(lower, rows, "lower"), paired(upper, rows, "upper")
        low, high = as_bounds(lower, upper) if self.count else (np.zeros(0), np.zeros(0))
        if low.shape not in ((), (1,), (self.count,)):
            raise ValueError(f"lower and upper need {self.count} entries, not shape {low.shape}")
        self.lower, self.upper = np.broadcast_to(low, self.count), np.broadcast_to(high, self.count)
        self.names = _checked_names(names, self.count)
        self.scale = 1 / np.where(lengths == 0, 1, lengths)

    def excess(self, values: Points) -> Points:
        return (values - np.minimum(np.maximum(values, self.lower), self.upper)) * self.scale

    def members(self) -> Sequence[ClosedSet]:
        A = sparse.csr_array(self.A)
        return [
            _Slab(self.dim, A.indices[i:j], A.data[i:j] * scale, low * scale, high * scale)
            for (i, j), scale, low, high in zip(
                pairwise(A.indptr), self.scale, self.lower, self.upper, strict=True
            )
        ]


class _Slab(ClosedSet, trusted=True):
    """One row of `Slabs`, of unit length, for the methods that take their sets one at a time."""

    def __init__(self, dim: int | None, index: Any, row: Points, low: float, high: float) -> None:
        self.dim, self.index, self.row, self.low, self.high = dim, index, row, low, high
        self.is_affine = bool(low == high)

    def _moved(self, x: Points, low: float, high: float) -> Points:
        if x.ndim > 1:
            return np.apply_along_axis(self._moved, -1, x, low, high)
        value, p = x[self.index] @ self.row, x.copy()
        if not low <= value <= high:
            p[self.index] += (min(max(value, low), high) - value) * self.row
        return p

    def nearest(self, x: Points) -> Points:
        return self._moved(x, self.low, self.high)

    def parallel(self, v: Points) -> Points:
        return self._moved(v, 0, 0)


class NamedBox(Box, trusted=True):
    """A box whose coordinates have names, as the variables of a linear program do."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, names: Sequence[str]) -> None:
        super().__init__(lower, upper)
        self.names = _checked_names(names, self.lower.size)


def _checked_names(names: Sequence[str] | None, count: int) -> list[str] | None:
    if names is not None and len(names) != count:
        raise ValueError(f"names must have {count} entries, not {len(names)}")
    return None if names is None else list(names)


class Rows(NamedTuple):
    """lower ≤ Ax ≤ upper."""

    A: Matrix
    lower: Points
    upper: Points


def is_linear(entry: Constraint) -> bool:
    """Whether `as_rows` takes the set."""
    return isinstance(entry, (HalfSpaces, Affine, Hyperplane, HalfSpace, Box))


def as_rows(entry: Constraint, n: int) -> Rows | None:
    """A set in Rⁿ as linear constraints, or None if it is of another kind."""
    match entry:
        case HalfSpaces():
            return Rows(entry.A, entry.lower, entry.upper)
        case Affine():
            return Rows(entry.A, entry.b, entry.b)
        case Hyperplane() | HalfSpace():
            lower = entry.b if entry.is_affine else -np.inf
            return Rows(entry.a[None], np.array([lower]), np.array([entry.b]))
        case Box():
            identity = sparse.eye_array(n, format="csr")
            return Rows(identity, np.broadcast_to(entry.lower, n), np.broadcast_to(entry.upper, n))
    return None
