"""Narrow a certificate down to a few constraints that cannot hold together."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from crm_core.arrays import Points, norm, row_lengths
from crm_core.beyond.certificate import certify
from crm_core.beyond.evidence import Evidence, Witnesses, half_space
from crm_core.beyond.inputs.margins import Emptied
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.sets.rows import Rows, Slabs, as_rows
from crm_core.sets import Box, Constraint, HalfSpace, Hyperplane

Member: TypeAlias = tuple[int, int | None]
"""A position in the list of sets, and a row of that set or None."""

SECONDS = 10  # For each of the two searches.
MOST_ENTRIES = 2e5  # Of a larger matrix, only the rows that the certificate uses are searched.
NEGLIGIBLE = 1e-12  # A share of the largest weight.


def conflict(
    problem: Problem,
    evidence: Sequence[Evidence],
    tol: float,
    is_infeasible: Callable[[list[Constraint], float], bool],
) -> list[Member]:
    """Every set that is returned has been proved infeasible, by evidence or by a further run."""
    sets, n = problem.sets, problem.start.size
    for i, entry in enumerate(sets):
        if isinstance(entry, Emptied):
            return [(i, entry.row)]
    vertex = _vertex(sets, evidence, n, tol)
    weights: dict[Any, float] = {}
    for i, (entry, each) in enumerate(zip(sets, vertex or evidence, strict=True)):
        sizes = each.weights.sum(keepdims=True) if isinstance(each, Witnesses) else abs(each)
        for row, size in zip(
            _rows_of(entry, n), np.resize(sizes, len(_rows_of(entry, n))), strict=True
        ):
            if size:
                weights[problem.origin(i, row)] = size
    kept: list[Any] = sorted(filter(None, weights), key=weights.__getitem__)
    if (
        vertex
        and None not in weights
        and not any(isinstance(e, Witnesses) and e.weights.any() for e in vertex)
    ):
        return sorted(kept)

    # Leave out half of them, then a quarter, and so on down to one, wherever the rest still clash.
    size, deadline = len(kept), time.perf_counter() + SECONDS
    while size > 1:
        size, first = (min(size, len(kept)) + 1) // 2, 0
        while first < len(kept) and (left := deadline - time.perf_counter()) > 0:
            rest = kept[:first] + kept[first + size :]
            if rest and is_infeasible(_only(problem, {None, *rest}), left):
                kept = rest
            else:
                first += size
    return sorted(kept)


def _rows_of(entry: Constraint, n: int) -> Sequence[int | None]:
    rows = None if isinstance(entry, HalfSpace | Hyperplane) else as_rows(entry, n)
    return range(len(rows.lower)) if rows else [None]


def _only(problem: Problem, members: set[Member | None]) -> list[Constraint]:
    n, sets = problem.start.size, list[Constraint]()
    for i, entry in enumerate(problem.sets):
        kept = np.array([problem.origin(i, row) in members for row in _rows_of(entry, n)], bool)
        if kept.all():
            sets.append(entry)
        elif kept.any() and (rows := as_rows(entry, n)):
            if isinstance(entry, Box):
                sets.append(
                    Box(np.where(kept, rows.lower, -np.inf), np.where(kept, rows.upper, np.inf))
                )
            else:
                sets.append(Slabs(*(part[kept] for part in rows)))
    return sets


def _vertex(
    sets: Sequence[Constraint], evidence: Sequence[Evidence], n: int, tol: float
) -> Sequence[Evidence] | None:
    """Evidence from a vertex of {w ≥ 0 : Aᵀw = 0, b·w = −1}, for the rows Ax ≤ b.

    The rows that a vertex uses are irreducible (Gleeson and Ryan, 1990). A curved set takes part as
    the half-space that the certificate puts around it.
    """
    blocks, used = list[Rows](), list[Points]()
    for entry, each in zip(sets, evidence, strict=True):
        if not (rows := as_rows(entry, n)):
            cut = half_space(entry, each, n)
            rows = Rows(cut.normal[None], np.array([-np.inf]), np.array([cut.level]))
        blocks.append(rows)
        used.append(np.ones(len(rows.lower)) if isinstance(each, Witnesses) else each)
    A = sparse.vstack([sparse.csr_array(rows.A) for rows in blocks], format="csr")
    lengths = np.where((lengths := row_lengths(A)) > 0, lengths, 1)
    b = (np.hstack([[rows.upper, -rows.lower] for rows in blocks]) / lengths).ravel()
    is_taken = np.isfinite(b) & np.tile((np.concatenate(used) != 0) | (A.nnz <= MOST_ENTRIES), 2)
    A = sparse.diags_array(1 / lengths) @ A
    system = sparse.vstack([A, -A], format="csr")[is_taken].T
    system = sparse.vstack(
        [system, sparse.csr_array(b[None, is_taken] / (norm(b[is_taken]) or 1) * 1e3)]
    )
    found = linprog(
        np.ones(system.shape[1]),
        A_eq=system,
        b_eq=np.append(np.zeros(n), -1),
        method="highs-ds",
        options={"time_limit": SECONDS},
    )
    if not found.success:
        return None
    w = np.zeros(b.size)
    w[is_taken] = found.x * (found.x > NEGLIGIBLE * found.x.max())
    ends = np.cumsum([len(rows.lower) for rows in blocks])
    multipliers = np.split(np.subtract(*w.reshape(2, -1)) / lengths, ends[:-1])
    trial = [
        y if as_rows(entry, n) else Witnesses(each[0], each[1] * y)
        for entry, each, y in zip(sets, evidence, multipliers, strict=True)
    ]
    certificate = certify(sets, trial, np.zeros(n), tol=tol)
    return certificate.evidence if certificate else None
