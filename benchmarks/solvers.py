"""Each solver at each of its settings, as a function from a problem and a time limit to a point.

Every function starts from the problem's arrays, so its set-up is timed with it.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import clarabel
import highspy
import numpy as np
import pyproximal
import scs
from pyproximal.optimization.primal import PPXA
from scipy import sparse
from suppy import feasibility

import crm_core as crm
from benchmarks.problems import TOL, ConeProblem, Polyhedron, Program
from crm_core.arrays import Points

Settings: TypeAlias = dict[str, Callable[[Any, float], Points]]


def auto(problem: Polyhedron | ConeProblem | Program, limit: float) -> Points:
    match problem:
        case Polyhedron(_, A, b, x0):
            return crm.solve([crm.HalfSpaces(A, b)], x0).x
        case ConeProblem(_, A, b, x0):
            return crm.solve([crm.SecondOrderCone(), crm.Affine(A, b)], x0).x
        case Program(_, A, lower, upper, low, high):
            return crm.solve([crm.Slabs(A, lower, upper), crm.Box(low, high)]).x


def _suppy(kind: Any, options: dict[str, float], problem: Polyhedron, limit: float) -> Points:
    """SupPy's own loop, stopped by the common test in place of its mean residual."""
    deadline = time.perf_counter() + limit
    method = kind(problem.A, problem.b, **options)
    scale, x = np.sqrt(method.inverse_row_norm), problem.x0.copy()
    while ((problem.A @ x - problem.b) * scale).max() > TOL and time.perf_counter() < deadline:
        x = method.project(x)
    return x


SUPPY: Settings = {
    f"{kind.__name__.removesuffix('Halfspace')} {value}": partial(_suppy, kind, {option: value})
    for kind, option in [
        (feasibility.ExtrapolatedLandweberHalfspace, "relaxation"),
        (feasibility.AdaptiveStepLandweberHalfspace, "relaxation"),
        (feasibility.SequentialAMSHalfspace, "algorithmic_relaxation"),
        (feasibility.SimultaneousAMSHalfspace, "algorithmic_relaxation"),
    ]
    for value in (1.9, 1.5, 1.0)
}


def _highs(solver: str, presolve: str, problem: Polyhedron | Program, limit: float) -> Points:
    if isinstance(problem, Polyhedron):
        free = np.full(problem.x0.size, np.inf)
        problem = Program("", problem.A, np.full(problem.b.size, -np.inf), problem.b, -free, free)
    highs, A = highspy.Highs(), sparse.csr_array(problem.A)
    highs.silent()
    options = {"solver": solver, "presolve": presolve, "run_crossover": "off", "time_limit": limit}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(A.shape[1], problem.low, problem.high)
    highs.addRows(A.shape[0], problem.lower, problem.upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.run()
    x = np.array(highs.getSolution().col_value)
    return x if x.size else np.full(A.shape[1], np.nan)


HIGHS: Settings = {
    f"{solver}, presolve {presolve}": partial(_highs, solver, presolve)
    for presolve in ("off", "on")
    for solver in ("pdlp", "simplex", "ipm")
}
HIGHS_EXACT: Settings = {name: solver for name, solver in HIGHS.items() if "pdlp" not in name}


class _Arrived(Exception):
    """PPXA has no other way to stop on a caller's test."""


def _ppxa(eta: float, problem: Polyhedron, limit: float) -> Points:
    deadline, scale = time.perf_counter() + limit, 1 / np.linalg.norm(problem.A, axis=1)

    def test(x: Points) -> None:
        if ((problem.A @ x - problem.b) * scale).max() <= TOL or time.perf_counter() > deadline:
            raise _Arrived(x)

    sets = list(map(pyproximal.HalfSpace, problem.A, problem.b))
    try:
        return PPXA(sets, problem.x0.copy(), tau=1.0, eta=eta, niter=10**6, callback=test)
    except _Arrived as arrival:
        return arrival.args[0]


PYPROXIMAL: Settings = {f"PPXA {eta}": partial(_ppxa, eta) for eta in (1.9, 1.5, 1.0)}


def _conic_form(problem: ConeProblem) -> tuple[Any, Points, int, int]:
    m, n = problem.A.shape
    A = sparse.vstack([sparse.csc_matrix(problem.A), -sparse.identity(n, format="csc")], "csc")
    return A, np.append(problem.b, np.zeros(n)), m, n


def _scs(backend: Any, eps: float, problem: ConeProblem, limit: float) -> Points:
    A, b, m, n = _conic_form(problem)
    options = {"eps_abs": eps, "eps_rel": eps, "time_limit_secs": limit, "linear_solver": backend}
    solver = scs.SCS(
        {"A": A, "b": b, "c": np.zeros(n)}, {"z": m, "q": [n]}, verbose=False, **options
    )
    with warnings.catch_warnings(action="ignore"):
        return solver.solve()["x"]


def _clarabel(backend: str, problem: ConeProblem, limit: float) -> Points:
    A, b, m, n = _conic_form(problem)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.direct_solve_method = False, limit, backend
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOL
    cones = [clarabel.ZeroConeT(m), clarabel.SecondOrderConeT(n)]
    solver = clarabel.DefaultSolver(sparse.csc_matrix((n, n)), np.zeros(n), A, b, cones, settings)
    return np.array(solver.solve().x)


CONIC: Settings = {
    **{
        f"SCS {backend.value}, eps {eps:g}": partial(_scs, backend, eps)
        for backend in map(scs.LinearSolver, ["auto", "cpu_dense", "cpu_indirect", "qdldl"])
        for eps in (1e-4, 1e-6)
    },
    **{f"Clarabel {backend}": partial(_clarabel, backend) for backend in ("faer", "qdldl")},
}
