"""Hand a list of sets to the interior-point method, and read its iterates in the sets' terms."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import linalg, sparse

from crm_core.arrays import EPS, Points, norm, row_lengths
from crm_core.beyond.certificate import certify, facing, prove, usable
from crm_core.beyond.conic.cones import Zero, places
from crm_core.beyond.conic.embedding import Embedding
from crm_core.beyond.conic.form import balancing, pieces
from crm_core.beyond.sets.derived import Graph
from crm_core.beyond.sets.rows import as_rows
from crm_core.sets import Constraint

MOST_VARIABLES, MOST_CELLS, MOST_FLOPS = 4000, 3e7, 6e10  # A step then takes a few seconds.
FLOPS_PER_STEP = 1e8  # Roughly what a step of a projection method costs, overheads included.
CANCELLED = 1e-7  # Once only this share of the multipliers' normals is left, a proof is tried.


class Program:
    """The sets as h − Gu ∈ K. Behind a `Graph`, u is x without its slack variables."""

    def __init__(self, sets: Sequence[Constraint], n: int, tol: float) -> None:
        self.sets, self.tol, self.cost = sets, tol, np.inf
        """`cost` is an iteration's, in projection steps. It is infinite if none can be made."""
        graph = next((entry for entry in sets if isinstance(entry, Graph)), None)
        self._lift, self._offset = graph.lift if graph else (sparse.eye_array(n), np.zeros(n))
        if (k := self._lift.shape[1]) > MOST_VARIABLES:
            return
        found = [[] if entry is graph else pieces(entry, n) for entry in sets]
        self._pieces = [(i, piece) for i, each in enumerate(found) for piece in each or ()]
        self.cones = [piece.cone for _, piece in self._pieces]
        self._is_equation = np.repeat(
            [isinstance(cone, Zero) for cone in self.cones], [cone.size for cone in self.cones]
        ).astype(bool)
        m = np.count_nonzero(~self._is_equation)
        if None not in found and 0 < m * k <= MOST_CELLS and (m + k) * k * k <= MOST_FLOPS:
            self.cost = (m + k) * k * k / FLOPS_PER_STEP

    def iterates(
        self, x0: Points, weights: Points | None = None
    ) -> Iterator[tuple[Points, list[Points]]]:
        """Yield points and multipliers, on the way to the sets or to the least Σ weights (x − x0)².

        Linear sets have a multiplier for each row, and other sets a normal. Raises `Infeasible`.
        """
        n, k = self._lift.shape
        rows = [as_rows(entry, n) for entry in self.sets]
        whole = sparse.vstack(
            [G @ sparse.csr_array(R.A) if (R := rows[i]) else G for i, (_, G, _) in self._pieces]
        ).tocsr()
        G = whole @ self._lift
        h = np.concatenate([piece.h for _, piece in self._pieces]) - whole @ self._offset
        r, c = balancing(G, h, self.cones)
        G, h = sparse.csr_array(G * r[:, None] * c), r * h

        # Solve the equations, and keep only the directions that something depends on.
        lengths = row_lengths(G)
        equations, others = self._is_equation & (lengths > 0), ~self._is_equation
        left, sizes, right, basis = _svd(G[equations].toarray() / lengths[equations, None])
        u = (h[equations] / lengths[equations] @ left / sizes) @ right
        root = np.zeros(0) if weights is None else np.sqrt(weights[:k]) * c
        F, f = root[:, None] * basis[: root.size], root * (x0[:k] / c - u)[: root.size]
        unit = np.sqrt(root.max(initial=0) * max(norm(f), root.max(initial=0))) or 1.0
        F, f, inner = F / unit, f / unit, G[others] @ basis
        if not basis.size:
            return
        _, _, used, unused = _svd(linalg.qr(np.vstack([F, inner]), mode="r")[0][: basis.shape[1]])
        if not used.size:
            return
        if unused.size:
            basis, F, inner = basis @ used.T, F @ used.T, inner @ used.T

        cones = [cone for cone in self.cones if cone.size and not isinstance(cone, Zero)]
        z = np.zeros(h.size)
        for v, dual in Embedding(F, f, inner, (h - G @ u)[others], cones).iterates():
            x = self._lift @ (c * (u + basis @ v)) + self._offset
            z[others], z[equations] = dual, 0
            pushed = z @ G
            z[equations] = -left @ (right @ pushed / sizes) / lengths[equations]
            if h @ z < 0 and norm(z @ G) < CANCELLED * (abs(z) @ lengths):
                self._prove(self._multipliers(r * z / norm(z), whole))
            if weights is not None:
                pushed += c * (weights * (x - x0))[:k] / unit**2
                z[equations] = -left @ (right @ pushed / sizes) / lengths[equations]
            yield x, self._multipliers(r * z * unit**2, whole)

    def _multipliers(self, z: Points, whole: sparse.csr_array) -> list[Points]:
        n, k = self._lift.shape
        found: list[Any] = [
            -(z @ whole)[k:n] if isinstance(entry, Graph) else 0 for entry in self.sets
        ]
        for (i, piece), at in zip(self._pieces, places(self.cones), strict=True):
            found[i] = found[i] + piece.G.T @ z[at]
        return found

    def _prove(self, multipliers: list[Points]) -> None:
        origin = np.zeros(self._offset.size)
        evidence = [
            usable(rows, y) if (rows := as_rows(entry, origin.size)) else facing(entry, y, origin)
            for entry, y in zip(self.sets, multipliers, strict=True)
        ]
        prove(certify(self.sets, evidence, origin, tol=self.tol))


def _svd(A: Points) -> tuple[Points, Points, Points, Points]:
    """A = left · diag(sizes) · right at its numerical rank, and a basis of its null space."""
    left, sizes, right = np.linalg.svd(A, full_matrices=len(A) < A.shape[1])
    rank = np.count_nonzero(sizes > max(A.shape) * EPS * sizes.max(initial=0))
    return left[:, :rank], sizes[:rank], right[:rank], right[rank:].T
