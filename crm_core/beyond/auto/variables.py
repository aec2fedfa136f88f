"""The variables in which CRM with memory works: the caller's own, or scaled ones with slacks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.arrays import Matrix, Points, norm, row_lengths
from crm_core.beyond.auto.elimination import factorizer
from crm_core.beyond.auto.equilibration import equilibrate
from crm_core.beyond.auto.violations import Violations
from crm_core.beyond.certificate import Certificate, certify, evidence_at, usable
from crm_core.beyond.sets.rows import Rows, as_rows
from crm_core.sets import Affine, Box, ClosedSet, Constraint
from crm_core.sets.sparse_rows import SparseRows

# Scaling factorizes the rows. It is left out where that would cost more than many steps.
MOST_ROWS, MOST_ENTRIES = 4000, 2e6  # Then even a dense factor fits.
MOST_SPARSE_ROWS, ENTRIES_PER_COLUMN = 20_000, 6  # So sparse a matrix should fill in little.
FREE = 1e-20  # The cost of a variable that has none, so that it can be divided by.
ROOM = 0.1  # Bounds widen by this share of tol, so that rounding cannot empty a flat polyhedron.


class GivenVariables:
    """The caller's variables. The largest affine set, if there is one, is the paper's U."""

    stretch = 1.0
    """The most by which an error in x's terms grows in these variables."""

    def __init__(self, sets: Sequence[Constraint], tol: float) -> None:
        self.sets, self.tol = sets, tol
        self._affine, self._others, most = None, sets, -1
        for i, entry in enumerate(sets):
            if (
                entry.is_affine
                and (rows := len(entry.b) if isinstance(entry, Affine) else 1) > most
            ):
                self._affine, most = i, rows
        self.U: ClosedSet | None = None if self._affine is None else sets[self._affine].members()[0]
        if self._affine is not None:
            self._others = [entry for i, entry in enumerate(sets) if i != self._affine]

    def lift(self, x: Points) -> Points:
        return x if self.U is None else self.U.project(x)

    def lower(self, z: Points) -> Points:
        return z

    def violations(self, z: Points) -> Violations:
        return Violations(self._others, z)

    def cut(self, z: Points, violations: Violations) -> tuple[Points, float]:
        """Every solution s has away·(s − z) + length² ≤ 0. Return `away` and `length`."""
        return violations.away(), violations.length

    def certify(self, points: Points, weights: Points) -> Certificate | None:
        """Try to turn a weighted sum of the cuts made at some points into a certificate."""
        evidence = [evidence_at(entry, points, weights) for entry in self.sets]
        return certify(self.sets, evidence, points[weights.argmax()], self._affine, self.tol)


def _scaled(A: Matrix, r: Points, c: Points) -> Matrix:
    """diag(r) A diag(c). On a small matrix, SciPy's products would cost more than a solve."""
    data = A.data * np.repeat(r, np.diff(A.indptr)) * c[A.indices]
    return sparse.csr_array((data, A.indices, A.indptr), shape=A.shape)


def _with_slacks(A: Matrix, columns: Any) -> Matrix:
    """The chosen columns of [A, −I]."""
    (m, n), ends = A.shape, A.indptr[1:]
    data, j = np.insert(A.data, ends, -1), np.insert(A.indices, ends, n + np.arange(m))
    kept = columns[j] & (data != 0)
    starts = np.append(0, np.cumsum(kept))[A.indptr + np.arange(m + 1)]
    places = np.cumsum(columns)
    return sparse.csr_array((data[kept], places[j[kept]] - 1, starts), shape=(m, places[-1]))


class ScaledVariables:
    """Equilibrated variables x/c with a slack for each row: U is {Ax = s}, and K is a box.

    Fixed variables and the slacks of equations are constants, and are left out of z.
    """

    def __init__(self, sets: Sequence[Constraint], n: int, tol: float) -> None:
        self.sets, self.n, self.tol = sets, n, tol
        self._rows = {i: rows for i, entry in enumerate(sets) if (rows := as_rows(entry, n))}
        self._curved = [entry for i, entry in enumerate(sets) if i not in self._rows]
        # The first box gives the bounds. Any further one counts as rows.
        self._box = next((i for i in self._rows if isinstance(sets[i], Box)), None)
        endless = np.full(n, np.inf)
        box = Rows(None, -endless, endless) if self._box is None else self._rows[self._box]
        general = [rows for i, rows in self._rows.items() if i != self._box]
        blocks = [sparse.csr_array(rows.A) for rows in general]
        A = sparse.vstack(blocks, format="csr") if blocks[1:] else blocks[0]
        lengths = row_lengths(A)
        lengths[lengths == 0] = 1
        r, self._c = equilibrate(_scaled(A, 1 / lengths, np.ones(n)))
        self._r, self.stretch = r / lengths, float(self._c.max())
        self._A = _scaled(A, self._r, self._c)

        scale = np.append(1 / self._c, self._r)
        low = np.concatenate([box.lower, *(rows.lower for rows in general)]) * scale
        high = np.concatenate([box.upper, *(rows.upper for rows in general)]) * scale
        self._free = low < high
        self._constants = np.where(self._free, 0, low)
        B, b = (
            _with_slacks(self._A, self._free),
            self._constants[n:] - self._A @ self._constants[:n],
        )
        self.factorize = factorizer(B)
        self.U = SparseRows(B, b, self.factorize(np.ones(B.shape[1])))

        self._bounds = int(self._free[:n].sum())
        room = ROOM * tol * np.append(1 / self._c / np.sqrt(n), r)[self._free]
        self.low, self.high = low[self._free] - room, high[self._free] + room

    @staticmethod
    def suits(sets: Sequence[Constraint], n: int) -> bool:
        """Whether there are linear rows, and few enough of them to factorize."""
        found = [rows for e in sets if not isinstance(e, Box) and (rows := as_rows(e, n))]
        m, entries = sum(len(rows.lower) for rows in found), sum(rows.A.size for rows in found)
        # Where inequalities outnumber the variables, the variables are factorized in their place.
        size = min(m, n + sum(int((rows.lower == rows.upper).sum()) for rows in found))
        is_sparse = m <= MOST_SPARSE_ROWS and entries <= ENTRIES_PER_COLUMN * n
        return m > 0 and (is_sparse or (size <= MOST_ROWS and entries <= MOST_ENTRIES))

    def lift(self, x: Points) -> Points:
        return self.U.nearest(np.append(x / self._c, self._A @ (x / self._c))[self._free])

    def lower(self, z: Points) -> Points:
        return self._whole(z, self._constants)[: self.n] * self._c

    def _whole(self, z: Points, constants: Points | float) -> Points:
        whole = np.zeros(self._free.size) + constants
        whole[self._free] = z
        return whole

    def _clipped(self, z: Points) -> Points:
        return np.minimum(np.maximum(z, self.low), self.high)

    def violations(self, z: Points) -> Violations:
        x = self.lower(z)
        violations = Violations(self._curved, x)
        violations.farthest = max(violations.farthest, self.farthest(x))
        return violations

    def cut(self, z: Points, violations: Violations) -> tuple[Points, float]:
        """Every solution s has away·(s − z) + length² ≤ 0. Return `away` and `length`."""
        away = z - self._clipped(z)
        length = math.hypot(norm(away), violations.length)
        if violations.length:
            away[: self._bounds] += (violations.away() * self._c)[self._free[: self.n]]
        return away, length

    def farthest(self, x: Points) -> float:
        """The largest distance to a linear set, on the caller's data."""
        return Violations([self.sets[i] for i in self._rows], x).farthest

    def separates(self, y: Points, p: Points) -> bool:
        """Whether y·Bz > y·b on the box, with p for its missing bounds. Any proof needs that."""
        normal = self.U.transposed @ y
        corner = np.where(normal > 0, self.low, self.high)
        return normal @ np.where(np.isfinite(corner), corner, p) > y @ self.U.b

    def certify(self, points: Points, weights: Points) -> Certificate | None:
        """Try to turn a weighted sum of the cuts made at some points into a certificate."""
        away = weights @ [self.cut(z, self.violations(z))[0] for z in points]
        return self.certify_multipliers(-self.U.split(away, 0)[1], points, weights)

    def certify_multipliers(self, y: Points, points: Points, weights: Points) -> Certificate | None:
        """Try multipliers y of U's equations, with the curved sets' cuts at some points."""
        xs, by_set = np.array([self.lower(z) for z in points]), self._by_set(y, np.zeros(self.n))
        evidence = [  # The box is left to cancel the rest.
            usable(self._rows[i], by_set[i]) if i in by_set else evidence_at(entry, xs, weights)
            for i, entry in enumerate(self.sets)
        ]
        return certify(self.sets, evidence, xs[0], tol=self.tol)

    def _by_set(self, y: Points, for_box: Points) -> dict[int, Points]:
        ends = np.cumsum([0 if i == self._box else len(r.lower) for i, r in self._rows.items()])
        parts = zip(self._rows, np.split(y * self._r, ends[:-1]), strict=True)
        return {i: for_box if i == self._box else part for i, part in parts}

    def target(self, x: Points, weights: Points) -> tuple[Points, Points, float]:
        """z, costs and a unit, for which unit · Σ costs (p − z)² is the weighted distance to x."""
        costs = np.append(weights * self._c**2, 0 * self._r)
        unit = float(np.median(costs[costs > 0]))
        z = np.append(x / self._c, self._A @ (x / self._c))
        return z[self._free], np.where(costs, costs / unit, FREE)[self._free], unit

    def multipliers(self, y: Points, total: Points) -> list[Points]:
        """Each linear set's part of y. The box takes what the rows leave of the `total` normal."""
        return list(self._by_set(y, total - y @ self._A / self._c).values())
