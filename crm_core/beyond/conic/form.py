"""Write sets as h − Gx ∈ K, for a product K of cones, and bring G's entries to one size."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from crm_core.arrays import Matrix, Points
from crm_core.beyond.conic.cones import Lorentz, Orthant, Semidefinite, Zero
from crm_core.beyond.sets.convex import Ellipsoid, PSDCone, Simplex
from crm_core.beyond.sets.derived import Moved, On
from crm_core.beyond.sets.rows import Rows, as_rows
from crm_core.sets import Ball, SecondOrderCone

NOISE = math.log(1e-5)  # Once scaled, a smaller entry may be rounding, and no longer has a say.
ROUNDS = 3


class Piece(NamedTuple):
    """h − Gv ∈ cone, where v is Ax for linear rows, and x for any other set."""

    cone: Orthant
    G: Matrix
    h: Points


def pieces(entry: Any, n: int) -> list[Piece] | None:
    """A set in Rⁿ in conic form, or None if only its projection is known."""
    if rows := as_rows(entry, n):
        return _sides(rows)
    identity = sparse.eye_array(n, format="csr")
    match entry:
        case SecondOrderCone():
            return [Piece(Lorentz(n), -identity, np.zeros(n))]
        case Ball() | Ellipsoid():
            root = identity if isinstance(entry, Ball) else sparse.csr_array(entry.root())
            h = np.append(entry.radius if isinstance(entry, Ball) else 1, root @ entry.center)
            return [Piece(Lorentz(n + 1), sparse.vstack([0 * identity[[0]], root]), h)]
        case Simplex():
            total = Piece(Zero(1), sparse.csr_array(np.ones((1, n))), np.ones(1))
            return [total, Piece(Orthant(n), -identity, np.zeros(n))]
        case PSDCone():
            cone = Semidefinite(k := math.isqrt(n))
            i, j = np.triu_indices(k, 1)
            skew = Piece(Zero(i.size), identity[i * k + j] - identity[j * k + i], np.zeros(i.size))
            return [skew, Piece(cone, -cone.unfolding().T, np.zeros(cone.size))]
        case Moved() if inner := pieces(entry.set, n):
            return [Piece(cone, G, entry.scale * h + G @ entry.shift) for cone, G, h in inner]
        case On() if inner := pieces(entry.set, (index := entry.index((n,)).ravel()).size):
            return [Piece(cone, G @ identity[index], h) for cone, G, h in inner]
    return None


def _sides(rows: Rows) -> list[Piece]:
    identity = sparse.eye_array(len(rows.lower), format="csr")
    is_equation = rows.lower == rows.upper
    G, h = sparse.vstack([identity, -identity], format="csr"), np.append(rows.upper, -rows.lower)
    is_side = np.isfinite(h) & ~np.tile(is_equation, 2)
    return [
        Piece(Zero(is_equation.sum()), identity[is_equation], rows.upper[is_equation]),
        Piece(Orthant(is_side.sum()), G[is_side], h[is_side]),
    ]


def balancing(G: Matrix, h: Points, cones: Sequence[Orthant]) -> tuple[Points, Points]:
    """Return r and c that bring diag(r) G diag(c) and diag(r) h near to 1, and keep the cones.

    Least squares in the logarithms (Curtis and Reid) undoes any such scaling of the data.
    """
    entries = sparse.hstack([G, sparse.csr_array(h[:, None])], format="csr")
    entries.eliminate_zeros()
    entries, n = entries.tocoo(), G.shape[1]
    E = sparse.block_diag([cone.symmetries() for cone in cones], format="csr")
    columns = sparse.eye_array(n + 1, format="csr")
    system = sparse.hstack([E[entries.row], columns[entries.col]], format="csr")
    logs, found = np.log(abs(entries.data)), np.zeros(system.shape[1])
    is_heard = np.ones(logs.size, dtype=bool)
    for _ in range(ROUNDS):
        heard = system[is_heard]
        weights = 1 / np.sqrt(np.maximum(heard.sum(axis=0), 1))
        found = weights * lsqr(heard * weights, -logs[is_heard], iter_lim=200)[0]
        is_heard, before = logs + system @ found > NOISE, is_heard
        if np.array_equal(is_heard, before):
            break
    return np.exp(E @ found[: -n - 1] + found[-1]), np.exp(found[-n - 1 : -1] - found[-1])
