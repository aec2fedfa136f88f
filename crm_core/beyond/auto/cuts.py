"""Remembered half-spaces that contain every solution, and the projection onto all of them."""

import contextlib
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2, dtrsv
from scipy.linalg.lapack import dpotrf
from scipy.optimize import nnls

from crm_core.arrays import Points

RELAXATION = 1.7
"""The longest step, as a multiple of the projection's. Anything below 2 is Fejér monotone."""
OPPOSITE = 1e-6  # Two cuts with a smaller squared sine would cost the closed form six digits.
MET, UNMOVED = 1e-9, 1e-12  # A smaller share of a cut's depth is taken for rounding error.
SHIFT = 1e-14  # On the Gram matrix's diagonal, it keeps dependent normals from breaking Cholesky.
PIVOTS_PER_CUT = 30  # Ten times SciPy's limit, since normals that cancel are its hard case.


class LastCut:
    """The cheapest memory: the half-space g·(s − z) + depth ≤ 0 that the last step went to."""

    def __init__(self) -> None:
        self.normal: Points | None = None
        self.size = self.depth = 0.0

    def take(self, d: Points, size: float, depth: float) -> Points | None:
        """The change of z for a new cut with normal d of that size, in closed form.

        Returns None if the two cuts are too nearly opposite for that.
        """
        last = self.normal
        cosine = 0.0 if last is None else float(d.dot(last)) / (size * self.size)
        if last is None or self.depth <= cosine * depth:
            stretch = min(RELAXATION, self.depth / (cosine * depth)) if cosine < 0 else RELAXATION
            self.normal, self.size, self.depth = d, size, (1 - stretch) * depth
            return d * (-stretch * depth / size)
        if (sine := 1 - cosine * cosine) < OPPOSITE:
            return None
        new, old = (depth - cosine * self.depth) / sine, (self.depth - cosine * depth) / sine
        self.normal = d * (new / size) + last * (old / self.size)
        self.size, self.depth = dnrm2(self.normal), 0.0
        return -self.normal


class Move(NamedTuple):
    """The weighted sum of the cuts: every solution s has normal·(s − z) + depth ≤ 0."""

    weights: Points
    normal: Points
    depth: float


class Cuts:
    """Up to `capacity` half-spaces gⱼ·(s − z) + depthⱼ ≤ 0 with unit gⱼ, seen from a point z."""

    def __init__(self, capacity: int, n: int) -> None:
        self.normals, self.gram = np.empty((capacity, n)), np.empty((capacity, capacity))
        self.depths, self.last_used = np.empty(capacity), np.empty(capacity)
        self._shift = SHIFT * np.eye(capacity)
        self.origins: list[Any] = [None] * capacity
        self.count = self.newest = self.clock = 0

    def add(self, normal: Points, depth: float, origin: Any) -> None:
        """Remember a cut in place of the one that has been idle longest."""
        if self.count < len(self.depths):
            j, self.count = self.count, self.count + 1
        else:
            j = int(self.last_used.argmin())
        k = self.count
        self.normals[j], self.depths[j], self.newest = normal, depth, j
        self.gram[j, :k] = self.gram[:k, j] = self.normals[:k] @ normal
        self.clock += 1
        self.last_used[j] = self.clock
        self.origins[j] = origin

    def forget(self) -> None:
        """Drop every cut."""
        self.count = 0

    def newest_alone(self) -> Move:
        """The move to the newest cut, which is the paper's CRM step."""
        weights = np.zeros(self.count)
        weights[self.newest] = 1
        return Move(weights, self.normals[self.newest], self.depths[self.newest])

    def deepest(self) -> Move:
        """The sum of cuts that is farthest from z. Projecting onto it projects onto them all.

        Its weights minimize ½ wᵀQw − depths·w over w ≥ 0, for the Gram matrix Q. Any w ≥ 0 gives a
        valid cut, so an inexact solution costs speed and never correctness.
        """
        k, j = self.count, self.newest
        Q, depths = self.gram[:k, :k], self.depths[:k]
        if (depths - depths[j] * Q[j]).max() <= MET * depths[j]:
            return self.newest_alone()
        R, failed = dpotrf(Q + self._shift[:k, :k])
        # LAPACK's triangular solve would wake SciPy's threads, which then compete with NumPy's.
        with contextlib.suppress(RuntimeError):  # nnls ran out of iterations.
            if not failed:
                move = self._sum(nnls(R, dtrsv(R, depths / depths[j], trans=1))[0])
                if move.depth > depths[j] * np.sqrt(move.normal @ move.normal):
                    return move
        return self.newest_alone()

    def cancelling(self) -> Move:
        """Like `deepest`, but from the normals themselves: slower, and exact where they cancel."""
        k = self.count
        system = np.vstack([self.normals[:k].T, self.depths[:k] / self.depths[:k].max()])
        target = np.append(np.zeros(len(system) - 1), 1)
        try:
            return self._sum(nnls(system, target, maxiter=PIVOTS_PER_CUT * k)[0])
        except RuntimeError:
            return self.deepest()

    def _sum(self, weights: Points) -> Move:
        k = self.count
        weights = weights / (weights.sum() or 1)
        return Move(weights, weights @ self.normals[:k], float(weights @ self.depths[:k]))

    def take(self, move: Move) -> Points:
        """Return the change of z for a move, and see the cuts from the new z.

        The step goes past the projection, up to `RELAXATION`, as long as no cut objects.
        """
        k = self.count
        length = move.depth / (move.normal @ move.normal)
        gains, depths = length * (self.gram[:k, :k] @ move.weights), self.depths[:k]
        losing = gains < -UNMOVED * move.depth
        stretch = max(1.0, (depths[losing] / gains[losing]).min(initial=RELAXATION))
        depths -= stretch * gains
        # Among cuts that are all in use, the one with the least weight goes first.
        np.copyto(self.last_used[:k], self.clock + move.weights / 2, where=move.weights > 0)
        return move.normal * (-stretch * length)
