"""Run one method on a problem that has been posed, under the caller's limits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.paper.loop import Run, largest_distance
from crm_core.paper.schemes import Scheme
from crm_core.sets import Box, Constraint
from crm_core.sets.metered import Meter
from crm_core.solver.endings import AT_BEST, Ending, Supervisor
from crm_core.solver.inputs.margins import Emptied
from crm_core.solver.inputs.problem import Problem
from crm_core.solver.progress import Options
from crm_core.solver.referee import refereed
from crm_core.solver.result import Result, Status
from crm_core.solver.staging import Infeasible, StagedScheme
from crm_core.solver.task import Builder, Task
from crm_core.solver.tolerances import MARGIN_ACCURACY


def run(problem: Problem, build: Builder, options: Options) -> Result:
    """The result is in the terms of `problem.sets`, and not yet in the caller's."""
    tol = problem.tol * (MARGIN_ACCURACY if problem.spare else 1)
    task = Task(
        problem.sets,
        problem.start,
        tol * problem.strictness,
        Meter(problem.start.size),
        options.deadline,
        lambda x: largest_distance(problem.original_sets, x) * problem.strictness,
        problem.helpers,
    )
    scheme = _refutation(task) if Emptied in map(type, task.sets) else build(task)
    scheme = replace(scheme, step=task.meter.charging(scheme.step))
    if options.stop == "solution":
        scheme = refereed(scheme, task)
    scheme = _within_bounds(scheme, task.sets, tol)
    loop = Run(scheme, problem.original_sets, tol, options.stop, options.keep_path)
    ending = Supervisor(loop, task, problem, options).finish()
    return _result(loop, ending, task.meter, problem.tol)


def _result(loop: Run, ending: Ending, meter: Meter, tol: float) -> Result:
    x = loop.scheme.answer(ending.z)
    sentences = [ending.message]
    if ending.status == Status.CONVERGED and (noise := EPS * norm(x)) > loop.tol:
        sentences.append(
            f"That is as computed: tol is below rounding, about {noise:.0e} at x's size."
        )
    if loop.caveat:
        sentences.append(f"No convergence guarantee applies, because {loop.caveat}.")
    finished_by = "projections"
    if isinstance(loop.scheme, StagedScheme):
        sentences += dict.fromkeys(loop.scheme.notes.remarks)
        if ending.status in (Status.CONVERGED, Status.INFEASIBLE):
            finished_by = loop.scheme.notes.finished_by
    return Result(
        x=x,
        status=ending.status,
        iterations=loop.iterations,
        gaps=np.array(loop.gaps),
        path=None if loop.path is None else np.array(loop.path),
        method=loop.scheme.name,
        message=" ".join(sentences),
        projections=meter.projections,
        tol=tol,
        certificate=ending.certificate,
        finished_by=finished_by,
    )


def retry_without_spare(
    before: Result, problem: Problem, build: Builder, options: Options
) -> Result:
    """Follow a run with one on slightly larger sets. The two share their steps and their limits."""
    if before.certificate:
        from crm_core.solver.proof.certificate import certify

        tol = problem.tol * problem.strictness
        certificate = certify(problem.sets, before.certificate.evidence, problem.start, tol=tol)
        if certificate:
            message = f"{problem.no_solution(certificate.radius)} {AT_BEST}"
            return replace(before, certificate=certificate, message=message)
    options.steps_before = before.iterations
    after = run(problem, build, options)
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


def _within_bounds(scheme: Scheme, sets: Sequence[Constraint], tol: float) -> Scheme:
    """The same scheme, whose answer is moved into each box that it misses by `tol` or less."""
    boxes = [entry for entry in sets if isinstance(entry, Box)]

    def answer(z: Points) -> Points:
        x = scheme.answer(z)
        for box in boxes:
            inside = box.nearest(x)
            if norm(inside - x) <= tol:
                x = inside
        return x

    return replace(scheme, answer=answer) if boxes else scheme


def _refutation(task: Task) -> Scheme:
    """The run for a margin that empties a set. Its first step is the proof."""
    from crm_core.solver.proof.certificate import certify, evidence_at

    def step(x: Points) -> Points:
        evidence = [
            evidence_at(entry, x[None], np.ones(1)) if isinstance(entry, Emptied) else None
            for entry in task.sets
        ]
        if certificate := certify(task.sets, evidence, x):
            raise Infeasible(certificate)
        return x

    return Scheme("margin", task.x0, step, lambda _: np.inf)
