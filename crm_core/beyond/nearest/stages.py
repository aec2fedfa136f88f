"""What `nearest` does, in order."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.beyond.auto.iterate import Iterate
from crm_core.beyond.auto.stages import projections_only
from crm_core.beyond.handover.answer import Failure
from crm_core.beyond.handover.audit import candidate, no_answer, proof, refusal
from crm_core.beyond.handover.clarabel import ask_for_nearest
from crm_core.beyond.handover.libraries import CLARABEL, HIGHS, Library, is_conic, known, patience
from crm_core.beyond.nearest.dykstra import Dykstra
from crm_core.beyond.nearest.lagrangian import Lagrangian
from crm_core.beyond.proof.certificate import Certificate
from crm_core.beyond.sets.rows import is_linear
from crm_core.beyond.staging import Estimate, Outcome, Stage, Staged, outcomes
from crm_core.beyond.thresholds import MOST_PATIENCE, POOR_GAP, QUICK_PATIENCE
from crm_core.beyond.tolerances import WIDENING
from crm_core.loop import largest_distance
from crm_core.schemes import Scheme, Task

TIGHTENING = 4  # If tol < ε‖x‖, tighten the inequalities by 4ε‖x‖.


class Search:
    """Where a run stands. The first `measured` coordinates count in the distance."""

    def __init__(self, task: Task, measured: int) -> None:
        self.task = task
        self.remarks: list[str] = []
        self.weights = np.where(np.arange(task.x0.size) < measured, 1.0, 0.0)
        # Dykstra's method needs a distance in which every coordinate counts.
        self.dykstra = Dykstra(task).steps() if self.weights.all() else iter(())
        self.estimate = next(self.dykstra, Estimate(task.x0, math.inf))
        self.multipliers: list[np.ndarray] = []
        self.common_point: Points | None = None
        """Any point of all the sets, once one has been found."""
        self.widening = 0.0
        """The distance by which linear inequalities have been moved outwards."""

    def lagrangian(self) -> Lagrangian:
        return Lagrangian(self.task, self.weights, self.widening)

    @cached_property
    def patience(self) -> float:
        return patience(self.task)


def table() -> Iterator[Stage[Search]]:
    """A stage runs only if those above it have stalled."""
    # 1. Project. Before a costly hand-over, see whether the sets meet at all.
    yield Stage(_dykstra, patience=lambda now: min(now.patience, QUICK_PATIENCE))
    yield Stage(_look_for_proof, _is_costly, patience=lambda now: now.patience)
    yield Stage(_dykstra, _is_costly, patience=lambda now: now.patience)

    # 2. Hand over the sets whose form is known. What comes back is audited.
    yield Stage(_hand_over, lambda now: bool(known(now.task)), by=CLARABEL.key)
    for library in HIGHS, CLARABEL:
        yield Stage(partial(_ask_for_proof, library), partial(_needs, library), by=library.key)
    yield Stage(_hand_over_widened, _has_inequalities, by=CLARABEL.key)

    # 3. If that settles nothing, go on projecting.
    yield Stage(_look_for_proof, _may_be_empty, patience=lambda _: MOST_PATIENCE)
    yield Stage(_method_of_multipliers, _lacks_only_digits, by=CLARABEL.key)
    yield Stage(_method_of_multipliers)


def nearest_scheme(task: Task, measured: int) -> Scheme:
    now = Search(task, measured)
    return Staged(table(), now, now.estimate, now.remarks).scheme("dykstra")


def _is_costly(now: Search) -> bool:
    return now.patience > 2 * QUICK_PATIENCE


def _may_be_empty(now: Search) -> bool:
    if now.common_point is not None:
        return False
    return largest_distance(now.task.sets, now.estimate.x) > now.task.tol


def _lacks_only_digits(now: Search) -> bool:
    """Whether we go on from Clarabel's answer to the whole problem, which then keeps the credit."""
    return bool(now.multipliers) and is_conic(now.task)


def _has_inequalities(now: Search) -> bool:
    return any(is_linear(entry) and entry.count and not entry.is_affine for entry in now.task.sets)


def _needs(library: Library, now: Search) -> bool:
    return _may_be_empty(now) and library.takes(now.task)


def _dykstra(now: Search) -> Iterator[Estimate]:
    for estimate in now.dykstra:
        now.estimate = estimate
        yield estimate


def _look_for_proof(now: Search) -> Iterator[Outcome]:
    """Take steps of CRM with memory. Meanwhile the estimate stays."""
    iterate = Iterate(now.task._replace(x0=now.estimate.x))
    for stage in projections_only():
        for outcome in outcomes(stage, iterate) if stage.applies(iterate) else ():
            if isinstance(outcome, Estimate) and outcome.gap < now.task.tol:
                now.common_point = outcome.x
                return
            yield outcome if isinstance(outcome, Certificate) else now.estimate


def _hand_over(now: Search) -> Iterator[Outcome]:
    """If Clarabel's answer passes the loop's test, the run ends at the first `yield`.

    Balancing suits the constraints, and on a long chain it can spoil the scale of the distance.
    """
    lagrangian = now.lagrangian()
    for is_balanced in True, False:
        try:
            answer = ask_for_nearest(lagrangian.task, now.weights, is_balanced)
        except Failure as failure:
            yield no_answer(CLARABEL, failure)
            return
        multipliers = list(answer.multipliers.values())
        estimate = lagrangian.measure(answer.x, multipliers)
        if estimate.gap < now.estimate.gap:
            yield estimate
            now.estimate = estimate
            now.multipliers = multipliers
            now.remarks.append("Projections went on from a point of Clarabel's.")
        elif certificate := proof(answer, now.task):
            yield certificate
        else:
            now.remarks.append(refusal(CLARABEL).reason)
            yield now.estimate
        if estimate.gap < POOR_GAP * now.task.tol:
            return


def _hand_over_widened(now: Search) -> Iterator[Outcome]:
    """A polyhedron without an interior may have huge multipliers, or none."""
    now.widening = WIDENING * now.task.tol
    return _hand_over(now)


def _ask_for_proof(library: Library, now: Search) -> Iterator[Outcome]:
    outcome = candidate(library, now.task)
    if not isinstance(outcome, Estimate):
        yield outcome
    elif outcome.gap < now.task.tol:
        now.common_point = outcome.x


def _method_of_multipliers(now: Search) -> Iterator[Estimate]:
    if now.common_point is not None:
        now.remarks.append("The sets do meet.")
    now.remarks.append("The method of multipliers took over.")
    rounding = EPS * norm(now.estimate.x)
    if now.task.tol < rounding:  # As for x² ≤ 10¹⁴, where only a point inside will pass.
        now.widening = -TIGHTENING * rounding
    return now.lagrangian().steps(now.estimate.x, now.multipliers)
