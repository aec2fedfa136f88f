"""Run a method on a caller's problem, and give the result in the caller's terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from crm_core import loop
from crm_core.arrays import Points, as_count, as_number, norm
from crm_core.beyond.auto.stages import auto
from crm_core.beyond.certificate import certify, certifying, evidence_at, prove
from crm_core.beyond.conflict import conflict
from crm_core.beyond.inputs.cvxpy_models import CvxpyProblem, is_cvxpy
from crm_core.beyond.inputs.margins import Emptied
from crm_core.beyond.inputs.problem import Problem, listed
from crm_core.beyond.rescue import Rescue
from crm_core.beyond.sets.rows import is_linear
from crm_core.beyond.stalls import Watch
from crm_core.beyond.stopping import StopConditions
from crm_core.result import Result, Status
from crm_core.schemes import Builder, Scheme, Task
from crm_core.sets import Box, Constraint
from crm_core.sets.metered import Meter

# So that x keeps its whole margin, a run aims deeper by one share of tol, and comes within another.
SPARE, TIGHTER = 0.5, 0.4
TRIAL_STEPS = 500  # For each run that tries a part of a conflict.


class Request(NamedTuple):
    """The options that `solve` and `nearest` share."""

    tol: float
    max_iter: int
    keep_path: bool
    conditions: StopConditions
    stop: str = "gap"
    is_nearest: bool = False


def posed(sets: Any, x0: Any, margin: float, is_nearest: bool, spare: float = 0) -> Problem:
    """The caller's sets and start, checked."""
    if is_cvxpy(sets):
        return CvxpyProblem(sets, x0, margin + spare, is_nearest)
    return Problem(sets, x0, margin, spare)


def answer(
    sets: Any, x0: Any, margin: float, method: Callable[[Problem], Builder], request: Request
) -> Result:
    """Check the input, and run. A margin may take a second run, without anything to spare."""
    if as_number(request.tol, "tol") <= 0:
        raise ValueError(f"tol must be positive, not {request.tol!r}")
    sets, margin, remark = listed(sets), as_number(margin, "margin", 0), ""
    if type(request.max_iter) is not int or request.max_iter < 0:
        request = request._replace(max_iter=as_count(request.max_iter, "max_iter"))
    try:
        for spare in (SPARE * request.tol, 0) if margin else (0,):
            problem = posed(sets, x0, margin, request.is_nearest, spare)
            tighter = request._replace(tol=request.tol * TIGHTER) if spare else request
            request.conditions.shown = problem.shown
            result = _run(problem, method(problem), tighter)
            if result.status not in (Status.INFEASIBLE, Status.STALLED):
                break
    finally:
        request.conditions.close()
    if margin and result.status == Status.CONVERGED:
        remark = f" It keeps the margin of {margin:g}" + ("." if spare else ", but only to tol.")
    elif margin:
        remark = f" The sets were shrunk by the margin of {margin:g}."
    if certificate := result.certificate:
        origin = 0 * problem.shown(problem.start)
        certificate = replace(
            certificate,
            _pose=partial(_sets_of, origin, margin, request.is_nearest),
            _narrow=partial(_conflict, problem, certificate.evidence, request.tol),
        )
    if problem.shape != result.x.shape or certificate or problem.judges is not problem.sets:
        path = None if result.path is None else problem.shown(result.path)
        result = replace(result, x=problem.shown(result.x), path=path, certificate=certificate)
    result = problem.delivered(result, request.tol)
    return replace(result, message=result.message + remark) if remark else result


def _sets_of(origin: Points, margin: float, is_nearest: bool, sets: Any) -> Sequence[Constraint]:
    return posed(listed(sets), origin, margin, is_nearest).sets


def _conflict(problem: Problem, evidence: Any, tol: float) -> Any:
    def is_infeasible(sets: list[Constraint], seconds: float) -> bool:
        part = Problem(sets, problem.start)
        part.strictness = problem.strictness
        request = Request(tol, TRIAL_STEPS, False, StopConditions(None, seconds, False))
        return _run(part, auto, request).status == Status.INFEASIBLE

    return conflict(problem, evidence, tol * problem.strictness, is_infeasible)


def _run(problem: Problem, build: Builder, request: Request) -> Result:
    sets, tol, conditions = problem.sets, request.tol, request.conditions
    task = Task(sets, problem.start, tol * problem.strictness, Meter())
    scheme = _refuted(task) if Emptied in map(type, sets) else build(task)
    if scheme.name != "crm-memory":  # That one makes its own proofs.
        scheme = certifying(scheme, sets, task.tol)
    if boxes := [entry for entry in sets if isinstance(entry, Box)]:
        exact = partial(_within_bounds, scheme.answer, boxes, tol)
        scheme = scheme._replace(answer=exact, gap_is_farthest=False)
    if problem.judges is not sets:
        scheme = scheme._replace(gap_is_farthest=False)
    watch: Any = None  # Short runs end before their first review.
    rescue: Any = None

    def review(z: Points, best: Points, gaps: list[float]) -> Scheme | None:
        nonlocal watch, rescue
        watch = watch or Watch(scheme, task, request.max_iter, not request.is_nearest)
        rescue = rescue or Rescue(scheme, task, problem.judges, tol)
        needs_more = problem.judges is not sets or not all(map(is_linear, sets))
        rescuing = rescue.review(gaps) if build is auto and needs_more else None
        return rescuing or watch.review(z, best, gaps)

    check = conditions.reason_to_stop if conditions.is_active else None
    judged = Task(problem.judges, task.x0, tol, task.meter)
    return loop.run(
        scheme, judged, request.max_iter, request.stop, request.keep_path, check, review
    )


def _within_bounds(
    answer: Callable[[Points], Points], boxes: Sequence[Box], tol: float, z: Points
) -> Points:
    """A point that all but meets its bounds is moved onto them, before it is judged."""
    x = answer(z)
    for box in boxes:
        x = p if norm((p := box.nearest(x)) - x) <= tol else x
    return x


def _refuted(task: Task) -> Scheme:
    """The run for a margin that empties one set. Its first step is the proof."""

    def step(x: Points) -> Points:
        evidence = [
            evidence_at(entry, x[None], np.ones(1)) if isinstance(entry, Emptied) else None
            for entry in task.sets
        ]
        prove(certify(task.sets, evidence, x))
        return x

    return Scheme("margin", task.x0, step, lambda _: np.inf)
