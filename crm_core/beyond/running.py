"""Run one method on a problem that has been checked, under the caller's limits."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from crm_core.arrays import Points
from crm_core.beyond.inputs.margins import Emptied
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.progress import StopConditions
from crm_core.beyond.proof.certificate import (
    Infeasible,
    certify,
    certify_at,
    evidence_at,
)
from crm_core.beyond.staging import ShortProof, StagedScheme
from crm_core.beyond.stalls import StagedWatch, at_best, verdict
from crm_core.beyond.tolerances import MARGIN_ACCURACY
from crm_core.loop import Ending, Run, largest_distance
from crm_core.methods import NoDirection
from crm_core.result import Result, Status
from crm_core.schemes import Builder, Scheme, Task, within_bounds
from crm_core.sets.metered import Meter
from crm_core.watch import Watch

_AT_BEST = "x is the best point so far."


class Request(NamedTuple):
    """The options that `solve` and `nearest` share."""

    tol: float
    max_iter: int
    keep_path: bool
    conditions: StopConditions
    stop: str = "gap"
    is_nearest: bool = False


def run(problem: Problem, build: Builder, request: Request) -> Result:
    """The result is in the terms of `problem.sets`, and not yet in the caller's."""
    sets = problem.sets
    conditions = request.conditions
    conditions.shown = problem.shown
    tol = request.tol * (MARGIN_ACCURACY if problem.spare else 1)

    def measure(x: Points) -> float:
        return largest_distance(problem.judges, x) * problem.strictness

    task = Task(
        sets, problem.start, tol * problem.strictness, Meter(), conditions.deadline, measure
    )
    scheme = _refuted(task) if Emptied in map(type, sets) else build(task)
    scheme = within_bounds(scheme, sets, tol)
    judged = Task(problem.judges, task.x0, tol, task.meter)
    current = Run(scheme, judged, request.max_iter, request.stop, request.keep_path)
    current.wording = problem.wording(request.tol)._replace(steps_before=conditions.steps_before)
    watch = StagedWatch(current) if isinstance(scheme, StagedScheme) else Watch(current)
    ending = _iterate(watch, task, problem, request)
    if not request.is_nearest:  # A common point need not be the nearest one.
        ending = watch.reconsidered(ending)
    result = current.result(ending)
    if not isinstance(scheme, StagedScheme):
        return result
    is_decided = ending.status in (Status.CONVERGED, Status.INFEASIBLE)
    return replace(
        result,
        message=" ".join([result.message, *dict.fromkeys(scheme.stages.remarks)]),
        finished_by=scheme.stages.finished_by if is_decided else "projections",
    )


def _iterate(watch: Watch, task: Task, problem: Problem, request: Request) -> Ending:
    """Run the loop, which a stall, a certificate or the caller may also end."""
    run, conditions = watch.run, request.conditions

    def review() -> Ending | None:
        stall = watch.stall()
        if conditions.is_active:
            answer = partial(run.scheme.answer, run.z)
            if reason := conditions.reason_to_stop(len(run.gaps) - 1, answer, run.gaps[-1]):
                return at_best(run, Status.STOPPED, f"{reason}.", watch.best)
        return verdict(run, stall, task, request.tol, request.is_nearest) if stall else None

    try:
        ending = diagnosed(run.iterate(review), task, problem)
    except Infeasible as proof:
        message = f"{problem.no_solution(proof.certificate.radius)} {_AT_BEST}"
        return Ending(Status.INFEASIBLE, message, watch.best, certificate=proof.certificate)
    except ShortProof as proof:
        doubt = "We could not confirm that."
        if proof.radius:
            doubt = "We could confirm only this, which is too little for a certificate: "
            doubt += problem.no_solution(proof.radius)
        message = f"{proof.library} found no solution. {doubt}"
        return at_best(run, Status.STALLED, message, watch.best)
    except KeyboardInterrupt:
        if not conditions.is_active:  # Ctrl-C must still end a caller's loop over many solves.
            raise
        return Ending(Status.STOPPED, f"The run was interrupted. {_AT_BEST}", watch.best)
    if isinstance(watch, StagedWatch) and ending.status in (Status.MAX_ITER, Status.DIVERGED):
        return at_best(run, ending.status, ending.message, watch.best)
    return ending


def diagnosed(ending: Ending, task: Task, problem: Problem) -> Ending:
    """The same ending, unless CRM had no direction and that shows that the sets do not meet."""
    if not isinstance(ending.error, NoDirection):
        return ending
    certificate = certify_at(task.sets, ending.z, task.tol)
    if not certificate:
        return ending
    message = problem.no_solution(certificate.radius)
    return Ending(Status.INFEASIBLE, message, ending.z, certificate=certificate)


def run_on(before: Result, problem: Problem, build: Builder, request: Request) -> Result:
    """Follow a run with one on slightly larger sets. The two share their steps and their limits."""
    if before.certificate:
        tol = request.tol * problem.strictness
        certificate = certify(problem.sets, before.certificate.evidence, problem.start, tol=tol)
        if certificate:
            message = f"{problem.no_solution(certificate.radius)} {_AT_BEST}"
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
    )


def _refuted(task: Task) -> Scheme:
    """The run for a margin that empties one set. Its first step is the proof."""

    def step(x: Points) -> Points:
        evidence = [
            evidence_at(entry, x[None], np.ones(1)) if isinstance(entry, Emptied) else None
            for entry in task.sets
        ]
        if certificate := certify(task.sets, evidence, x):
            raise Infeasible(certificate)
        return x

    return Scheme("margin", task.x0, step, lambda _: np.inf)
