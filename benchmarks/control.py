"""Ill-conditioned semidefinite problems, which every solver gets as the same CVXPY model."""

import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

import crm_core as crm
from benchmarks.problems import TOL


def _lyapunov(n: int, spread: float, pole: float) -> list[Any]:
    """A proof of stability, which exists if the rightmost pole is negative. Units span `spread`."""
    A = np.random.default_rng(0).normal(size=(n, n))
    A -= (np.linalg.eigvals(A).real.max() - pole) * np.eye(n)
    units, P = np.geomspace(1, spread, n), cp.Variable((n, n), symmetric=True)
    A = A * units / units[:, None]
    return [P >> np.eye(n), A.T @ P + P @ A << -np.eye(n)]


def _status(solver: str, model: list[Any], is_nearest: bool) -> str:
    (P,) = model[0].variables()
    if solver == "ours":
        run = crm.nearest if is_nearest else crm.solve
        return str(run(model, np.zeros(P.shape), time_limit=20).status)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(P) if is_nearest else 0), model)
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver, **{"eps": 1e-9, "time_limit_secs": 20} if solver == "SCS" else {})
    except cp.SolverError:
        return "error"
    return str(problem.status)


def control() -> None:
    print("\n| Lyapunov problem | Ours (s) | Clarabel (s) | SCS (s) |\n|---|--:|--:|--:|")
    for task in "stable", "unstable", "nearest":
        for n, spread in (10, 1), (10, 1e3), (30, 1), (30, 1e3):
            cells = []
            for solver in "ours", "CLARABEL", "SCS":
                model = _lyapunov(n, spread, 0.1 if task == "unstable" else -0.1)
                began = time.perf_counter()
                status = _status(solver, model, task == "nearest")
                seconds = time.perf_counter() - began
                if status not in ("converged", "optimal"):
                    is_right = task == "unstable" and status == "infeasible"
                else:
                    is_right = max(each.violation() for each in model) <= TOL
                    status = "violated"
                cells.append(f"{seconds:.2f}" + f" ({status})" * (not is_right))
            print(f"| {task}, n = {n}, units 1–{spread:,.0f} | {' | '.join(cells)} |", flush=True)
