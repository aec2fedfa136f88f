"""Problems on which projections stall, beside Clarabel alone. Clarabel gets them from CVXPY."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

import crm_core as crm
from benchmarks.problems import NETLIB, TOL
from benchmarks.turns import in_turn

FLUX = NETLIB.parent / "flux"


class Stall(NamedTuple):
    name: str
    model: list[Any]
    x0: Any = None
    """The point to be near to, if there is one."""
    sets: list[Any] | None = None
    """What we are given in place of the model."""


def _stalls() -> Iterator[Stall]:
    x = cp.Variable(2)
    yield Stall("nearest, a large disc", [cp.sum_squares(x) <= 1e6, x >= 500], [3000, 4000])

    n = 21_000
    D = sparse.eye_array(n - 1, n) - sparse.eye_array(n - 1, n, k=1)
    y = np.linspace(0, 10, n) + np.random.default_rng(0).normal(size=n)
    sets = [crm.HalfSpaces(D, np.zeros(n - 1))]
    yield Stall(f"nearest, {n:,} rising values", [D @ cp.Variable(n) <= 0], y, sets)

    if FLUX.is_dir():
        S = sparse.load_npz(FLUX / "S.npz")
        lower, upper, y = np.loadtxt(FLUX / "columns.csv", delimiter=",", skiprows=1).T
        v = cp.Variable(y.size)
        sets = [crm.Slabs(S, 0, 0), crm.Box(lower, upper)]
        yield Stall("nearest, a flux network", [S @ v == 0, v >= lower, v <= upper], y, sets)

    n = 2100
    X = cp.Variable((n, 2))
    end = 0.999 * (n - 1) * np.array([0.6, 0.8])
    links = cp.norm(X[1:] - X[:-1], axis=1) <= 1
    yield Stall(f"a taut chain of {n:,} points", [links, X[0] == 0, X[-1] == end])


def _ours(stall: Stall) -> np.ndarray:
    run = crm.solve if stall.x0 is None else crm.nearest
    result = run(stall.sets or stall.model, stall.x0)
    if result.status != "converged":
        raise RuntimeError(f"{stall.name}: {result.message}")
    return result.x


def _clarabel(stall: Stall) -> np.ndarray:
    (x,) = stall.model[0].variables()
    objective = 0 if stall.x0 is None else cp.sum_squares(x - np.array(stall.x0))
    cp.Problem(cp.Minimize(objective), stall.model).solve(cp.CLARABEL)
    return x.value


def _timed(solver: Callable[[Stall], np.ndarray], stall: Stall) -> tuple[float, float, float]:
    """The seconds, the largest violation, and the distance from x0."""
    (x,) = stall.model[0].variables()
    began = time.perf_counter()
    x.value = solver(stall)
    seconds = time.perf_counter() - began
    violation = max(np.max(each.violation()) for each in stall.model)
    return seconds, violation, 0 if stall.x0 is None else np.linalg.norm(x.value - stall.x0)


def stalls() -> None:
    print("\n| Problem | Ours (s) | Clarabel (s) | Our distance | Clarabel's |")
    print("|---|--:|--:|--:|--:|")
    for stall in _stalls():
        both = {solver.__name__: partial(_timed, solver, stall) for solver in (_ours, _clarabel)}
        rounds = [in_turn(both, turn) for turn in range(5)]
        times = []
        distances = []
        for name in both:
            _, violation, distance = rounds[0][name]
            seconds = median(each[name][0] for each in rounds)
            times.append(f"{seconds:.2f}" + (" (violated)" if violation > TOL else ""))
            distances.append(f"{distance:.6f}" if distance else "")
        print(f"| {' | '.join([stall.name, *times, *distances])} |", flush=True)
