"""Decide whether a run that has stalled is hopeless, and say why."""

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.beyond.nearest.stages import Search
from crm_core.beyond.proof.roughness import roughness
from crm_core.beyond.sets.opaque import is_opaque
from crm_core.beyond.staging import StagedScheme
from crm_core.beyond.thresholds import MOST_PATIENCE, NEAR_ERROR, POOR_GAP
from crm_core.loop import Ending, Run, largest_distance
from crm_core.result import Status
from crm_core.schemes import Task
from crm_core.watch import GAIN, REVIEW, Stall, Watch

IDLE_SHARE = 0.1  # Of max_iter: the steps without progress that end a run, beyond MOST_PATIENCE.


class StagedWatch(Watch):
    """The named methods may idle for long and then converge, so only ours are ended for idling."""

    def _review(self, idle: int) -> Stall | None:
        max_iter = self.run.max_iter
        is_stuck = idle >= MOST_PATIENCE + IDLE_SHARE * max_iter
        is_last = len(self.run.gaps) == max_iter and idle >= REVIEW
        if super()._review(idle) or is_stuck or is_last:
            return Stall(idle, self.best, is_stuck)
        return None


def verdict(
    run: Run, stall: Stall, task: Task, tol: float, is_nearest: bool = False
) -> Ending | None:
    """None if the run may yet converge. `tol` is the caller's, and the task may aim lower."""
    x = run.scheme.answer(stall.best)
    error, cause = _largest_error(task, x, tol)
    distance = max(largest_distance(task.sets, x), min(run.gaps))
    sentences = [f"The last {stall.idle:,} steps gained less than {1 - GAIN:.0%}."]
    if task.tol <= distance <= NEAR_ERROR * error:
        sentences.append(cause)
    elif stall.is_stuck:
        sentences.append(_doubt(run, is_nearest))
        if error > tol:
            sentences.append(cause)
    else:
        return None
    return at_best(run, Status.STALLED, " ".join(sentences), stall.best)


def at_best(run: Run, status: Status, message: str, best: Points) -> Ending:
    """End a run at its best iterate. If that is poor, `nearest` prefers any common point."""
    distance = run.distance(best)
    state = run.scheme.stages.state if isinstance(run.scheme, StagedScheme) else None
    if isinstance(state, Search) and distance > POOR_GAP * run.task.tol:
        point = state.common_point
        if point is not None and run.distance(point) <= run.task.tol:
            return Ending(
                status, f"{message} x is a common point, and may be far from the nearest.", point
            )
    remark = f"Its {run.wording.distance} is {distance:.3g}."
    return Ending(status, f"{message} x is the best point so far. {remark}", best)


def _doubt(run: Run, is_nearest: bool) -> str:
    if is_nearest:
        return "No point could be shown to be the nearest."
    if run.scheme.caveat:
        return f"The method {run.scheme.name!r} keeps returning to one point."
    return "The sets may not meet, or barely meet, but no proof of either was found."


def _largest_error(task: Task, x: Points, tol: float) -> tuple[float, str]:
    """The largest error of a projection near x, and a sentence on its cause."""
    errors = [0.0 if entry.is_convex is False else roughness(entry, x) for entry in task.sets]
    i = int(np.argmax(errors))
    rounding = EPS * float(norm(x))
    error = max(errors[i], rounding)
    if is_opaque(task.sets[i]) and error > NEAR_ERROR * rounding:
        return error, (
            f"The projection sets[{i}] is too rough for tol = {tol:g}, or its set is "
            f"not convex: it contradicts itself by {error:.1e}."
        )
    if tol > NEAR_ERROR * error:
        return error, "Rounding holds the run up, and a larger tol may help."
    place = "below" if tol < error else "too near to"
    return error, (
        f"tol = {tol:g} is {place} what rounding allows: its errors are about "
        f"{error:.0e} at the size of these data."
    )
