"""Narrow a certificate down to a few constraints that cannot hold together."""

import time
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from crm_core.arrays import Points, norm, row_lengths
from crm_core.sets import Box, Constraint, HalfSpace, Hyperplane
from crm_core.sets.derived import Copies
from crm_core.sets.rows import Rows, Slabs, as_rows
from crm_core.solver.auto.stages import auto
from crm_core.solver.handover.answer import Failure
from crm_core.solver.handover.highs import optimum
from crm_core.solver.inputs.margins import Emptied
from crm_core.solver.inputs.problem import Problem
from crm_core.solver.progress import Options
from crm_core.solver.proof.certificate import certify
from crm_core.solver.proof.evidence import Evidence, Witnesses, half_space
from crm_core.solver.result import Status
from crm_core.solver.running import run
from crm_core.solver.thresholds import NOISE

TRIAL_STEPS = 500  # For each run on some of the constraints.
SECONDS = 10  # For each of the search's two parts.
MOST_ENTRIES = 2e5  # Of a larger matrix, only the rows that the certificate uses are searched.

Member: TypeAlias = tuple[int, int | None]
"""A position in the list of sets, and a row of that set or None."""


def conflict(problem: Problem, evidence: Sequence[Evidence]) -> list[Member]:
    """Every set that is returned has been proved infeasible, by evidence or by a further run."""
    for i, entry in enumerate(problem.sets):
        if isinstance(entry, Emptied):
            return [(i, entry.row)]
    vertex = _vertex(problem.sets, evidence, problem.start.size, problem.tol * problem.strictness)
    weights = _weights(problem, vertex or evidence)
    kept = sorted(filter(None, weights), key=weights.__getitem__)
    is_curved = any(isinstance(each, Witnesses) and each.weights.any() for each in vertex or ())
    if vertex and None not in weights and not is_curved:
        return sorted(kept)

    # Leave out half of them, then a quarter, and so on down to one, wherever the rest still clash.
    deadline = time.perf_counter() + SECONDS
    size = len(kept)
    while size > 1:
        size = (min(size, len(kept)) + 1) // 2
        first = 0
        while first < len(kept) and time.perf_counter() < deadline:
            rest = kept[:first] + kept[first + size :]
            seconds = max(deadline - time.perf_counter(), 0)
            if rest and _is_infeasible(problem, {None, *rest}, seconds):
                kept = rest
            else:
                first += size
    return sorted(kept)


def _is_infeasible(problem: Problem, members: set[Member | None], seconds: float) -> bool:
    part = Problem(_only(problem, members), problem.start, problem.tol)
    part.strictness = problem.strictness
    return run(part, auto, Options(TRIAL_STEPS, seconds)).status == Status.INFEASIBLE


def _weights(problem: Problem, evidence: Sequence[Evidence]) -> dict[Member | None, float]:
    """The constraints that the evidence uses, by the caller's names, and how much."""
    weights = {}
    for i, (entry, each) in enumerate(zip(problem.sets, evidence, strict=True)):
        rows = _rows_of(entry, problem.start.size)
        sizes = np.full(len(rows), each.weights.sum()) if isinstance(each, Witnesses) else abs(each)
        for row, size in zip(rows, sizes, strict=True):
            if size:
                weights[problem.origin(i, row)] = size
    return weights


def _rows_of(entry: Constraint, n: int) -> Sequence[int | None]:
    if isinstance(entry, Copies):
        return range(len(entry.index))
    rows = None if isinstance(entry, HalfSpace | Hyperplane) else as_rows(entry, n)
    return range(len(rows.lower)) if rows else [None]


def _only(problem: Problem, members: set[Member | None]) -> list[Constraint]:
    n = problem.start.size
    sets: list[Constraint] = []
    for i, entry in enumerate(problem.sets):
        kept = np.array([problem.origin(i, row) in members for row in _rows_of(entry, n)], bool)
        rows = as_rows(entry, n)
        if kept.all():
            sets.append(entry)
        elif kept.any() and isinstance(entry, Copies):
            sets.append(Copies(entry.set, entry.index[kept]))
        elif kept.any() and isinstance(entry, Box):
            lower = np.where(kept, entry.lower.ravel(), -np.inf)
            sets.append(Box(lower, np.where(kept, entry.upper.ravel(), np.inf)))
        elif kept.any() and rows:
            sets.append(Slabs(*(part[kept] for part in rows)))
    return sets


def _vertex(
    sets: Sequence[Constraint], evidence: Sequence[Evidence], n: int, tol: float
) -> Sequence[Evidence] | None:
    """Evidence from a vertex of {w ≥ 0 : Aᵀw = 0, b·w = −1}, for the rows Ax ≤ b.

    The rows that a vertex uses are irreducible (Gleeson and Ryan, 1990). A curved set takes part as
    the half-space that the certificate puts around it.
    """
    blocks: list[Rows] = []
    used: list[Points] = []
    for entry, each in zip(sets, evidence, strict=True):
        rows = as_rows(entry, n)
        if not rows:
            cut = half_space(entry, each, n)
            rows = Rows(cut.normal[None], np.array([-np.inf]), np.array([cut.level]))
        blocks.append(rows)
        used.append(np.ones(len(rows.lower)) if isinstance(each, Witnesses) else each)
    A = sparse.vstack([sparse.csr_array(rows.A) for rows in blocks], format="csr")
    lengths = row_lengths(A)
    lengths[lengths == 0] = 1
    b = (np.hstack([[rows.upper, -rows.lower] for rows in blocks]) / lengths).ravel()
    is_taken = np.isfinite(b) & np.tile((np.concatenate(used) != 0) | (A.nnz <= MOST_ENTRIES), 2)
    A = sparse.diags_array(1 / lengths) @ A
    normals = sparse.vstack([A, -A], format="csr")[is_taken].T
    levels = sparse.csr_array(b[None, is_taken] / (norm(b[is_taken]) or 1) * 1e3)
    equations = sparse.vstack([normals, levels]), np.append(np.zeros(n), -1)
    program = np.ones(normals.shape[1]), None, None, *equations, (0, None)
    try:
        vertex, _ = optimum(program, {}, time.perf_counter() + SECONDS, "highs-ds")
    except Failure:
        return None
    w = np.zeros(b.size)
    w[is_taken] = vertex * (vertex > 10 * NOISE * vertex.max())
    ends = np.cumsum([len(rows.lower) for rows in blocks])
    multipliers = np.split(np.subtract(*w.reshape(2, -1)) / lengths, ends[:-1])
    trial = [
        y if as_rows(entry, n) else Witnesses(each[0], each[1] * y)
        for entry, each, y in zip(sets, evidence, multipliers, strict=True)
    ]
    certificate = certify(sets, trial, np.zeros(n), tol=tol)
    return certificate.evidence if certificate else None
