"""Run one method on a problem that has been checked, under the caller's limits."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from crm_core import loop
from crm_core.arrays import Points, norm
from crm_core.beyond.inputs.margins import Emptied
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.progress import StopConditions
from crm_core.beyond.proof.certificate import certify, certifying, evidence_at, prove
from crm_core.beyond.stalls import Watch
from crm_core.result import Result
from crm_core.schemes import Builder, Scheme, Task
from crm_core.sets import Box
from crm_core.sets.metered import Meter


class Request(NamedTuple):
    """The options that `solve` and `nearest` share."""

    tol: float
    max_iter: int
    keep_path: bool
    conditions: StopConditions
    stop: str = "gap"
    is_nearest: bool = False
    share: float = 1
    """The run aims at this share of `tol`."""


def run(problem: Problem, build: Builder, request: Request) -> Result:
    """The result is in the terms of `problem.sets`, and not yet in the caller's."""
    sets = problem.sets
    conditions = request.conditions
    conditions.shown = problem.shown
    tol = request.share * request.tol
    task = Task(sets, problem.start, tol * problem.strictness, Meter(), conditions.deadline)
    scheme = _refuted(task) if Emptied in map(type, sets) else build(task)
    scheme = certifying(scheme, sets, task.tol)
    boxes = [entry for entry in sets if isinstance(entry, Box)]
    if boxes:
        scheme = scheme._replace(answer=partial(_within_bounds, scheme.answer, boxes, tol))
    if boxes or problem.judges is not sets:
        scheme = scheme._replace(gap_is_farthest=False)
    review = Watch(scheme, task, request.max_iter, request.tol, request.is_nearest).review
    check = conditions.reason_to_stop if conditions.is_active else None
    judged = Task(problem.judges, task.x0, tol, task.meter)
    return loop.run(
        scheme, judged, request.max_iter, request.stop, request.keep_path, check, review
    )


def run_on(before: Result, problem: Problem, build: Builder, request: Request) -> Result:
    """Follow a run with one on slightly larger sets. The two share their steps and their limits."""
    if before.certificate:
        tol = request.tol * problem.strictness
        certificate = certify(problem.sets, before.certificate.evidence, problem.start, tol=tol)
        if certificate:
            old, new = (f"{each.radius:.1e}" for each in (before.certificate, certificate))
            message = before.message.replace(old, new)
            return replace(before, certificate=certificate, message=message)
    request.conditions.steps_before = before.iterations
    left = request.max_iter - before.iterations
    after = run(problem, build, request._replace(max_iter=left))
    path = None
    if before.path is not None and after.path is not None:
        path = np.vstack([before.path, after.path[1:]])
    return replace(
        after,
        iterations=before.iterations + after.iterations,
        gaps=np.append(before.gaps, after.gaps[1:]),
        path=path,
        projections=before.projections + after.projections,
        message=after.message.replace(f"max_iter = {left} ", f"max_iter = {request.max_iter} "),
    )


def _within_bounds(
    answer: Callable[[Points], Points], boxes: Sequence[Box], tol: float, z: Points
) -> Points:
    """A point that all but meets its bounds is moved onto them, before it is judged."""
    x = answer(z)
    for box in boxes:
        inside = box.nearest(x)
        if norm(inside - x) <= tol:
            x = inside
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
