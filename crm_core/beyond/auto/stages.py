"""What the default method does, in order."""

from collections.abc import Iterator
from functools import partial

from crm_core.beyond.auto.iterate import Iterate
from crm_core.beyond.auto.lone_row import lone_row
from crm_core.beyond.auto.memory import many_cuts, one_cut
from crm_core.beyond.auto.partial_steps import large_matrix, partial_steps
from crm_core.beyond.auto.rescaling import can_scale, scale
from crm_core.beyond.auto.sweeps import plain_sweeps
from crm_core.beyond.handover.audit import callers_measure, candidate, refusal
from crm_core.beyond.handover.libraries import CLARABEL, HIGHS, Library
from crm_core.beyond.sets.rows import is_linear
from crm_core.beyond.staging import Estimate, Outcome, ShortProof, Stage, Staged
from crm_core.beyond.thresholds import LEAST_PATIENCE, QUICK_PATIENCE
from crm_core.schemes import PAPER, Scheme, Task
from crm_core.sets.base import all_convex


def table() -> Iterator[Stage[Iterate]]:
    """A stage runs only if those above it have stalled."""
    # 1. Project.
    yield Stage(partial_steps, applies=lambda now: large_matrix(now) is not None)
    yield Stage(one_cut, patience=_one_cut_patience)
    yield Stage(lone_row, applies=lambda now: now.patience > QUICK_PATIENCE)
    yield Stage(plain_sweeps, applies=Iterate.is_rough)
    yield Stage(many_cuts, patience=lambda now: now.patience)

    # 2. Hand over the sets whose form is known. What comes back is audited.
    for library in HIGHS, CLARABEL:
        yield Stage(partial(_hand_over, library), partial(_needs, library), by=library.key)

    # 3. If that settles nothing, go on projecting.
    yield Stage(scale, applies=can_scale, remark="The variables were scaled from step {step}.")
    while True:
        yield Stage(many_cuts, patience=lambda now: now.patience + now.steps / 4)
        yield Stage(plain_sweeps, applies=Iterate.is_rough)


def auto(task: Task, hands_over: bool = True) -> Scheme:
    """CRM with memory. A nonconvex set's cuts may remove solutions, so it gets plain CRM."""
    if all_convex(task.sets) is False:
        return plain_crm(task._replace(sets=sorted(task.sets, key=lambda entry: entry.is_affine)))
    now = Iterate(task)
    stages = table() if hands_over else projections_only()
    run = Staged(stages, now, now.estimate, now.remarks)
    return run.scheme("crm-memory")


def projections_only() -> Iterator[Stage[Iterate]]:
    """The table of `method="crm-memory"`."""
    return (stage for stage in table() if stage.by == "projections")


def plain_crm(task: Task) -> Scheme:
    """Theorem 1's CRM for two sets of which the second is affine, and otherwise Theorem 3's."""
    is_direct = [entry.count for entry in task.sets] == [1, 1] and task.sets[1].is_affine
    return PAPER["crm" if is_direct else "crm-prod"](task)


def _one_cut_patience(now: Iterate) -> float:
    if all(map(is_linear, now.task.sets)):
        return min(now.patience, QUICK_PATIENCE)
    return (
        LEAST_PATIENCE  # Two cuts that meet cannot be overshot, so they creep along a curved set.
    )


def _needs(library: Library, now: Iterate) -> bool:
    task = now.task
    is_solved = now.estimate.gap < task.tol and callers_measure(task, now.x) < task.tol
    return not is_solved and library.takes(task)


def _hand_over(library: Library, now: Iterate) -> Iterator[Outcome]:
    """If a point passes the loop's test, the run ends at the first `yield`."""
    outcome = candidate(library, now.task)
    if isinstance(outcome, ShortProof) and outcome.best and outcome.best.gap < now.estimate.gap:
        yield outcome.best
    if not isinstance(outcome, Estimate):
        yield outcome
    elif outcome.gap < max(now.estimate.gap, now.task.tol):
        yield outcome
        now.go(now.variables.lift(outcome.x))
        now.remarks.append(f"Projections went on from a point of {library.name}'s.")
    else:
        yield refusal(library)
