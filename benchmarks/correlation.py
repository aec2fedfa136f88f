"""Nearest correlation matrices: `nearest` against SCS, statsmodels and PyProximal."""

import math
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from statistics import median

import cvxpy as cp
import numpy as np
from pyproximal.projection import GenericIntersectionProj
from scipy.sparse.linalg import LinearOperator, cg
from statsmodels.stats.correlation_tools import corr_nearest

import crm_core as crm
from benchmarks.turns import SEEDS, in_turn, ratios, spread
from crm_core.arrays import Points

ACCURACY = 1e-6  # The Frobenius distance to the exact answer.


def matrix(kind: str, n: int, seed: int) -> Points:
    rng = np.random.default_rng(seed)
    noise = np.triu(rng.uniform(-1, 1, (n, n)), 1)
    noise += noise.T
    data = rng.normal(size=(n, 5)) @ rng.normal(size=(5, n)) + rng.normal(size=(n, n))
    return np.corrcoef(data) + noise / 10 if kind == "perturbed" else np.eye(n) + noise


def _psd(X: Points) -> Points:
    values, vectors = np.linalg.eigh(X)
    return (vectors * values.clip(0)) @ vectors.T


def _unit_diagonal(X: Points) -> Points:
    X = X.copy()
    np.fill_diagonal(X, 1)
    return X


def _exact(C: Points) -> Points:
    """Qi and Sun's Newton method for diag (C + diag y)₊ = 1, which no contestant uses."""
    y = np.zeros(n := len(C))
    for _ in range(50):
        values, P = np.linalg.eigh(C + np.diag(y))
        X = (P * (plus := values.clip(0))) @ P.T
        if np.linalg.norm(miss := 1 - X.diagonal()) < ACCURACY / 1000:
            return X
        slopes = (plus[:, None] + plus) / (abs(values)[:, None] + abs(values))
        jacobian = partial(lambda P, W, h: np.sum(P @ (W * (P.T * h @ P)) * P, axis=1), P, slopes)
        y += cg(LinearOperator((n, n), jacobian), miss, rtol=1e-3)[0]
    raise ArithmeticError("Newton's method found no reference")


def _ours(C: Points, tol: float) -> Points:
    return crm.nearest([crm.PSDCone(), _unit_diagonal], C, tol=tol).x


def _scs(C: Points, eps: float) -> Points:
    X = cp.Variable(C.shape, PSD=True)
    cp.Problem(cp.Minimize(cp.sum_squares(X - C)), [cp.diag(X) == 1]).solve(cp.SCS, eps=eps)
    return X.value


def _statsmodels(C: Points, steps: float) -> Points:
    with warnings.catch_warnings(action="ignore"):
        return corr_nearest(C, n_fact=(steps + 0.5) / len(C))


def _pyproximal(C: Points, steps: float) -> Points:
    return GenericIntersectionProj([_psd, _unit_diagonal], niter=int(steps), tol=0)(C)


def _dykstra_steps(C: Points, exact: Points) -> int:
    """The fewest steps that reach the accuracy. Both Dykstra peers are told it, and not charged."""
    X, correction, steps = C, 0 * C, 0
    while np.linalg.norm(X - exact) > ACCURACY:
        P = _psd(X + correction)
        X, correction, steps = _unit_diagonal(P), X + correction - P, steps + 1
    return steps


def _seconds(run: Callable[[float], Points], settings: Iterable[float], exact: Points) -> float:
    """The median time at the first setting that is accurate enough, of up to five runs."""
    for setting in settings:
        times, error = list[float](), 0.0
        while len(times) < 5 and sum(times) < 1 and error <= ACCURACY:
            began = time.perf_counter()
            X = run(setting)
            times.append(time.perf_counter() - began)
            error = float(np.linalg.norm(X - exact))
        if error <= ACCURACY:
            return median(times)
    return math.nan


def _round(C: Points, turn: int) -> Iterable[float]:
    """Our seconds, and then each peer's."""
    steps = _dykstra_steps(C, exact := _exact(C))
    contestants: dict[Callable[..., Points], list[float]] = {
        _ours: [1e-6, 3e-7, 1e-7, 1e-8],
        _scs: [1e-6, 1e-7, 1e-8, 1e-9, 1e-10],
        _statsmodels: [steps, steps + 1],
        _pyproximal: [steps, steps + 1],
    }
    runs = {
        run.__name__: partial(_seconds, partial(run, C), settings, exact)
        for run, settings in contestants.items()
    }
    return in_turn(runs, turn).values()


def correlation(orders: Iterable[int] = (100, 300, 1000)) -> None:
    print("\n| Matrix | nearest (s) | Peak ÷ matrix | SCS | statsmodels | PyProximal |")
    print("|---|--:|--:|--:|--:|--:|")
    for n, kind in product(orders, ["perturbed", "uniform"]):
        seeds = SEEDS if n < 1000 else SEEDS[:1]  # The peers need minutes for each.
        ours, *peers = zip(*(_round(C := matrix(kind, n, s), s) for s in seeds), strict=True)
        tracemalloc.start()
        _ours(C, ACCURACY)
        cells = [f"{median(ours):.3f}", f"{tracemalloc.get_traced_memory()[1] / C.nbytes:.0f}"]
        tracemalloc.stop()
        cells += [spread(ratios(theirs, ours)) for theirs in peers]
        print(f"| {kind} {n} | {' | '.join(cells)} |", flush=True)
