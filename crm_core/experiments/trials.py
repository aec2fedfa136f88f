"""The race: run methods over problems and starts, and gather the runs in a tidy table."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from crm_core.arrays import as_count
from crm_core.experiments.families import Problem as Problem
from crm_core.experiments.families import cone, generator, polyhedron
from crm_core.experiments.stacked import solve_each
from crm_core.sets.lists import as_sets
from crm_core.solver.api import solve
from crm_core.solver.methods import builder
from crm_core.solver.own_method import MethodLike, method_name
from crm_core.solver.result import Result

OUTCOMES = "iterations", "projections", "seconds", "status", "result"
"""The columns that say how a run went. All others but `method` say which test it was."""


def cone_problem(seed: int, index: int, n: int = 200, starts: int = 10) -> Problem:
    """One instance of Section 4.1."""
    return cone(generator(seed, index), n, starts)


def polyhedral_problem(
    seed: int,
    index: int,
    n: int = 200,
    starts: int = 20,
    m: int | None = None,
    p: int | None = None,
) -> Problem:
    """One instance of Section 4.2."""
    return polyhedron(generator(seed, index), n, starts, m, p)


def degeneracy(problems: Iterable[Problem]) -> str:
    """A warning if most starts lie outside at most one of the sets, and otherwise no text."""
    violated = np.concatenate(
        [
            sum((entry.distances(np.array(starts)) > 0).sum(axis=-1) for entry in as_sets(sets))
            for sets, starts, _ in problems
        ]
    )
    if 2 * (violated <= 1).sum() <= len(violated):
        return ""
    return (
        f"This draw is degenerate: of {len(violated)} starts, {(violated == 0).sum()} are "
        f"solutions already and {(violated == 1).sum()} violate just one set. Try another seed."
    )


def grid_sizes(n: int, moved: Sequence[float] = (0.05, 0.35, 0.65, 0.95)) -> list[tuple[int, int]]:
    """Pairs (m, p) that span Section 4.2's range, 1 ≤ p ≤ m ≤ n − 1. `moved` holds the p/m."""
    most = as_count(n, "n", 2) - 1
    ms = [math.ceil(share * most) for share in (0.1, 0.25, 0.5, 0.75, 1)]
    return sorted({(m, math.ceil(share * m)) for m in ms for share in moved})


def run_trials(
    problems: Iterable[Problem],
    methods: Sequence[MethodLike],
    tol: float | None = None,
    max_iter: int = 20_000,
    progress: Callable[[Iterable[Any]], Iterable[Any]] = iter,
    *,
    stop: Literal["gap", "step", "solution"] = "gap",
    timed: bool = False,
    solver: Callable[..., Result] = solve,
    keep_results: bool = False,
) -> pd.DataFrame:
    """Solve every problem from each of its starts with each method. One row is one run.

    A method is a name, or one of your own. The columns are instance, the problem's facts, start,
    method, iterations, projections and status. `timed` adds seconds, and `keep_results` the whole
    result. `solver` is called as `solve` would be. `progress` wraps the stream of tests, each being
    one problem with one start.
    """
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        raise TypeError(f"methods must be a list, even of one method; not {method_name(methods)}")
    methods = list(methods)
    names = list(map(method_name, methods))
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(
            f"two methods are called {repeated[0]!r}: name yours with Method(step, name=...)"
        )
    for method in methods if solver is solve else ():
        builder(method)  # It refuses a wrong name now, and no run is timed with an import.

    options: dict[str, Any] = {"max_iter": max_iter}
    if tol is not None:  # Otherwise the solver's own default holds.
        options["tol"] = tol
    if stop != "gap":
        options["stop"] = stop

    def outcomes(problem: Problem, method: MethodLike) -> Iterator[dict[str, Any]]:
        sets, starts, _ = problem
        if solver is solve and not timed:
            results = solve_each(sets, starts, method, **options)
        else:
            results = (solver(sets, x0, method, **options) for x0 in starts)
        began = time.perf_counter()
        for result in results:
            seconds = time.perf_counter() - began
            outcome = _outcome(result, None if stop == "step" else max_iter)
            outcome |= {"seconds": seconds} if timed else {}
            yield outcome | ({"result": result} if keep_results else {})
            began = time.perf_counter()

    def tests() -> Iterator[list[dict[str, Any]]]:
        for instance, problem in enumerate(problems):
            facts = _columns_of(problem)
            runs = {name: outcomes(problem, m) for name, m in zip(names, methods, strict=True)}
            for start in range(len(problem.starts)):
                test = {"instance": instance, **facts, "start": start}
                try:
                    rows = [test | {"method": name} | next(runs[name]) for name in names]
                except ValueError as error:
                    raise ValueError(f"instance {instance}, start {start}: {error}") from error
                yield rows

    table = pd.DataFrame(row for rows in progress(tests()) for row in rows)
    if table.empty:
        raise ValueError("nothing to run: problems, their starts and methods must not be empty")
    return table


def _columns_of(problem: Problem) -> dict[str, Any]:
    if not isinstance(problem, Problem):
        raise TypeError(f"problems must be a list of Problem, and holds a {type(problem).__name__}")
    if taken := problem.facts.keys() & {"instance", "start", "method", *OUTCOMES}:
        raise ValueError(f"a fact cannot be called {taken.pop()!r}, which is a column of the runs")
    return {name: value for name, value in problem.facts.items() if np.isscalar(value)}


def _outcome(result: Result, cap: int | None) -> dict[str, Any]:
    status = str(result.status)
    if status == "converged" and result.iterations == cap and result.gaps[-1] >= result.tol:
        status = "max_iter"  # Its point is a solution by luck. The paper's rule would have gone on.
    # The work of a library, or of steps that bypass the sets, must not pass for none.
    is_unseen = result.finished_by != "projections" or (
        result.iterations and not result.projections
    )
    projections = math.nan if is_unseen else result.projections
    return {"iterations": result.iterations, "projections": projections, "status": status}
