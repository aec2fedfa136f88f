"""Solve B W Bᵀ y = r for a large sparse B, without forming that product.

The product is dense if B has a dense column, or many more rows than columns. So we solve

    −W⁻¹ u + Bᵀ y = 0,    B u = r,

and first remove, in rounds, unknowns that have few neighbours and are no neighbours of each other.
Their block is diagonal, so a round is one product of sparse matrices. The rest is factorized.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csgraph

from crm_core.arrays import Matrix, Points
from crm_core.sets.sparse_rows import Solver, normal_solver, probe, shift, symmetric_solver

# The product is cheap with so few rows, or with so few terms in all or for each entry of B.
FEW_ROWS, FEW_TERMS, TERMS_PER_ENTRY = 500, 1e6, 20
LISTED_TERMS = 2e5  # So few are quicker to list once than to find for each W.
SAFE = 1e-7  # The least pivot, as a share of the product's diagonal.
WORTHWHILE = 0.05  # A round must remove this share of the unknowns.
DENSE, MOST_DENSE = 0.08, 4000  # From this share of entries LAPACK beats sparse code, if it fits.
WIDE, USUAL = 0.25, 0.95  # A matrix whose band holds the first share of its cells will fill in.


def factorizer(B: Matrix) -> Callable[[Points], Solver]:
    """A function from the weights W to a solver. It forms the product where that is cheap."""
    m, terms = B.shape[0], np.sum(np.bincount(B.indices) ** 2.0)
    if 0 < m <= FEW_ROWS and terms <= LISTED_TERMS:
        return _listed(B)
    is_sparse = terms <= max(FEW_TERMS, TERMS_PER_ENTRY * B.nnz)
    if m <= FEW_ROWS or (is_sparse and not _fills_in(B @ B.T)):
        return partial(normal_solver, B)
    return partial(_augmented, B)


def _listed(B: Matrix) -> Callable[[Points], Solver]:
    """List the terms Bᵢₖ Bⱼₖ with j ≤ i, so that each product is one weighted count."""
    m, columns = B.shape[0], B.tocsc()
    k = np.repeat(np.arange(B.shape[1]), np.diff(columns.indptr))
    above = np.arange(k.size) - columns.indptr[k] + 1  # Entries up to this one, in its column.
    first = np.repeat(np.arange(k.size), above)
    second = first - (np.repeat(np.cumsum(above), above) - 1 - np.arange(first.size))
    cells = columns.indices[first] * np.intp(m) + columns.indices[second]
    terms, k = columns.data[first] * columns.data[second], k[first]

    def factorize(weights: Points) -> Solver:
        gram = np.bincount(cells, terms * weights[k], m * m).astype(float, copy=False)
        gram[:: m + 1] += shift(gram[:: m + 1])
        R, failed = dpotrf(gram.reshape(m, m).T, clean=False, overwrite_a=True)
        return normal_solver(B, weights) if failed else partial(_substituted, R)

    return factorize


def _substituted(R: Points, r: Points) -> Points:
    """Solve RᵀR y = r."""
    return dtrsv(R, dtrsv(R, r, trans=1))


def _augmented(B: Matrix, weights: Points) -> Solver:
    zeros, diagonal = np.zeros(weights.size), (B * B) @ weights
    blocks = [[sparse.diags_array(-1 / weights), B.T], [B, sparse.diags_array(shift(diagonal))]]
    K = sparse.block_array(blocks, format="csr")
    solve = _in_rounds(K, np.append(zeros, SAFE * diagonal))
    return lambda r: solve(np.append(zeros, r))[zeros.size :]


def _in_rounds(K: Matrix, least_pivots: Points) -> Solver:
    pivots, size = K.diagonal(), K.shape[0]
    gone = _independent(K, abs(pivots) > least_pivots)
    if not WORTHWHILE * size <= gone.sum() < size:
        return _dense_solver(K.toarray()) if _fills_in(K) else symmetric_solver(K)
    rest, pivots = K[~gone], pivots[gone]
    F, rest = rest[:, gone], rest[:, ~gone]
    if F.nnz > DENSE * F.shape[0] * F.shape[1] and F.shape[0] <= MOST_DENSE:
        F = F.toarray()
        inner = _dense_solver(rest - (F / pivots) @ F.T)
    else:
        schur = sparse.csr_array(rest - F @ sparse.diags_array(1 / pivots) @ F.T)
        inner = _in_rounds(schur, least_pivots[~gone])
    transposed = F.T

    def solve(r: Points) -> Points:
        x, first = np.empty(size), r[gone] / pivots
        x[~gone] = kept = inner(r[~gone] - F @ first)
        x[gone] = first - transposed @ kept / pivots
        return x

    return solve


def _fills_in(K: Matrix) -> bool:
    """Whether to factorize a symmetric matrix densely, judged by its narrowest band."""
    if (size := K.shape[0]) > MOST_DENSE:
        return False
    degrees = np.diff(K.indptr)
    usual = degrees <= np.quantile(degrees, USUAL)  # A few hubs widen any band, but fill little.
    K = K[usual][:, usual] + sparse.eye_array(usual.sum())
    place = np.argsort(csgraph.reverse_cuthill_mckee(K, symmetric_mode=True))
    return (place - np.minimum.reduceat(place[K.indices], K.indptr[:-1])).sum() > WIDE * size**2


def _dense_solver(K: Points) -> Solver:
    # K is symmetric, and K.T is in the order that LAPACK takes without a copy.
    if K.diagonal().min() > 0 and not (cholesky := dpotrf(K.T, clean=False))[1]:
        return partial(_substituted, cholesky[0])
    return partial(linalg.lu_solve, linalg.lu_factor(K.T, overwrite_a=True), check_finite=False)


def _independent(K: Matrix, allowed: Any) -> Any:
    """A mask of allowed unknowns with few neighbours, of which no two are neighbours."""
    degrees = np.diff(K.indptr)
    allowed = allowed & (degrees <= 3 * np.median(degrees))
    order, chosen = degrees + probe(degrees.size) / 2, np.zeros_like(allowed)
    for _ in range(3):  # Each unknown that comes before all its allowed neighbours is chosen.
        ranks = np.where(allowed, order, np.inf)
        chosen |= allowed & (ranks <= np.minimum.reduceat(ranks[K.indices], K.indptr[:-1]))
        allowed &= ~np.logical_or.reduceat(chosen[K.indices], K.indptr[:-1])
    return chosen
