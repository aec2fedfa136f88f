"""What the core asks of beyond/: the rest of `solve`, `nearest`, and why a run has failed.

A call goes: pose the problem, run, and report. What the default method does, and when it hands
over, is the table in auto/stages.py.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from crm_core.arrays import as_count, as_number, as_positive
from crm_core.beyond import stalls
from crm_core.beyond.auto.stages import auto
from crm_core.beyond.inputs.cvxpy_data import is_cvxpy
from crm_core.beyond.inputs.cvxpy_models import CvxpyProblem
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.methods import any_builder
from crm_core.beyond.nearest.stages import nearest_scheme
from crm_core.beyond.progress import Progress, StopConditions
from crm_core.beyond.proof.certificate import Certificate
from crm_core.beyond.proof.conflict import conflict
from crm_core.beyond.remarks import remarks
from crm_core.beyond.running import Request, diagnosed, run, run_on
from crm_core.beyond.tolerances import MARGIN_SPARE
from crm_core.loop import Ending, Run
from crm_core.own_method import MethodLike
from crm_core.result import Result, Status
from crm_core.schemes import Builder
from crm_core.sets import Constraint
from crm_core.sets.base import listed
from crm_core.watch import Stall

__all__ = ["Request", "StopConditions", "nearest", "solve", "why_stalled", "why_undefined"]

TRIAL_STEPS = 500  # For each run that tries some of the constraints, in search of a conflict.


def why_stalled(run: Run, stall: Stall) -> Ending | None:
    """End one of the core's runs with the reason for its stall, or let it go on."""
    return stalls.verdict(run, stall, run.task, run.task.tol)


def why_undefined(run: Run, ending: Ending) -> Ending:
    """End one of the core's runs as infeasible, if its missing step proves that."""
    task = run.task
    problem = Problem(task.sets, task.x0)
    ending = diagnosed(ending, task, problem)
    if not ending.certificate:
        return ending
    return ending._replace(certificate=_with_its_sets(ending.certificate, problem, task.tol))


def solve(sets: Any, x0: Any, method: MethodLike, margin: float, request: Request) -> Result:
    """`crm_core.solve`, for any method, input and option. The numbers are already checked."""
    build = any_builder(method)
    return _answer(sets, x0, margin, lambda _: build, request)


def nearest(
    sets: Iterable[Any],
    x0: ArrayLike | Mapping[Any, ArrayLike],
    *,
    tol: float = 1e-6,
    margin: float = 0,
    max_iter: int = 20_000,
    keep_path: bool = False,
    callback: Callable[[Progress], Any] | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Result:
    """Find the common point of convex sets that is nearest to `x0`. This is not in the paper.

    The arguments are those of `solve`. "converged" means that x is within `tol` of every set, and
    is the exact answer once `x0` and each set are shifted by about `tol` or less. If `x0` is a
    dictionary of CVXPY's variables, only those count in the distance.
    """
    if x0 is None:
        raise ValueError("x0 is needed: it is the point to be near to")

    def method(problem: Problem) -> Builder:
        for i, entry in enumerate(problem.sets):
            if entry.is_convex is False:
                raise ValueError(f"sets[{i}] is not convex, and nearest needs convex sets")
        return partial(nearest_scheme, measured=problem.measured)

    conditions = StopConditions(callback, time_limit, progress)
    tol = as_positive(tol, "tol")
    max_iter = as_count(max_iter, "max_iter")
    request = Request(tol, max_iter, keep_path, conditions, is_nearest=True)
    return _answer(listed(sets), x0, as_number(margin, "margin", 0), method, request)


def _answer(
    sets: Any, x0: Any, margin: float, method: Callable[[Problem], Builder], request: Request
) -> Result:
    # Pose and run. If a margin leaves nothing to spare, the run goes on without.
    spare = MARGIN_SPARE * request.tol if margin else 0
    problem = _posed(sets, x0, margin, request.is_nearest, spare)
    with closing(request.conditions):
        result = run(problem, method(problem), request)
        if spare and result.status in (Status.INFEASIBLE, Status.STALLED):
            problem = _posed(sets, problem.x0, margin, request.is_nearest)
            result = run_on(result, problem, method(problem), request)

    # Report.
    if result.certificate:
        certificate = _with_its_sets(
            result.certificate, problem, request.tol, margin, request.is_nearest
        )
        result = replace(result, certificate=certificate)
    result = problem.delivered(result)
    said = [result.message, *remarks(result, problem, request, margin)]
    return replace(result, message=" ".join(said))


def _posed(sets: Any, x0: Any, margin: float, is_nearest: bool, spare: float = 0) -> Problem:
    if is_cvxpy(sets):
        return CvxpyProblem(sets, x0, margin, spare, is_nearest)
    return Problem(sets, x0, margin, spare)


def _with_its_sets(
    certificate: Certificate,
    problem: Problem,
    tol: float,
    margin: float = 0,
    is_nearest: bool = False,
) -> Certificate:
    """Let the certificate pose the caller's sets again, and search them for a conflict."""

    def is_infeasible(sets: list[Constraint], seconds: float) -> bool:
        part = Problem(sets, problem.start)
        part.strictness = problem.strictness
        trial = Request(tol, TRIAL_STEPS, False, StopConditions(None, seconds, False))
        return run(part, auto, trial).status == Status.INFEASIBLE

    return replace(
        certificate,
        _pose=partial(_sets_of, problem.x0, margin, is_nearest),
        _narrow=partial(conflict, problem, certificate.evidence, tol, is_infeasible),
    )


def _sets_of(x0: Any, margin: float, is_nearest: bool, sets: Any) -> Sequence[Constraint]:
    return _posed(listed(sets), x0, margin, is_nearest).sets
