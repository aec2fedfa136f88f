"""Notice that a run has stopped making progress, decide whether it is hopeless, and say why."""

import math
from typing import NamedTuple

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.paper.loop import Run, largest_distance
from crm_core.solver.opaque import is_opaque, roughness
from crm_core.solver.task import Task
from crm_core.solver.thresholds import MOST_PATIENCE, NEAR_ERROR

GAIN = 0.9  # A gap must fall to this share of an earlier one to count as progress.
REVIEW = 25  # The steps between two reviews of the gaps.
PATIENCE = 200  # The steps without progress that make a stall.
IDLE_SHARE = 0.1  # Of max_iter: the steps without progress that end a run, beyond MOST_PATIENCE.


class Pace:
    """Counts the steps since a gap last fell by a factor."""

    def __init__(self, factor: float) -> None:
        self.factor = factor
        self._to_beat = math.inf
        self._beaten_at = 0

    def idle(self, step: int, gap: float) -> int:
        """Take note of a gap, and return the number of steps since the last such fall."""
        if gap < self._to_beat:
            self._to_beat = self.factor * gap
            self._beaten_at = step
        return step - self._beaten_at


class Stall(NamedTuple):
    """A stretch of `idle` steps without progress. A method may recover from one."""

    idle: int
    best: Points
    """The iterate with the least gap."""
    is_stuck: bool
    """Whether more steps cannot help, as when the iterate repeats."""


class Watch:
    """Reports a stall after `PATIENCE` steps without progress, and whenever that wait doubles."""

    def __init__(self, run: Run, max_iter: int) -> None:
        self.run = run
        self.max_iter = max_iter
        self.best = run.z
        self._least_gap = run.gaps[0]
        self._pace = Pace(GAIN)
        self._next_look = REVIEW
        self._seen = run.z

    def stall(self) -> Stall | None:
        """To be called after each step."""
        run = self.run
        if run.gaps[-1] < self._least_gap:
            self.best = run.z
            self._least_gap = run.gaps[-1]
        count = len(run.gaps)
        if REVIEW <= count <= self.max_iter and (count % REVIEW == 0 or count == self.max_iter):
            return self._review(self._pace.idle(count, min(run.gaps[-REVIEW:])))
        return None

    def _review(self, idle: int) -> Stall | None:
        if not idle:
            self._next_look = REVIEW
        if idle < self._next_look:
            return None
        z = self.run.z
        repeats = norm(z - self._seen) <= EPS * norm(z)
        self._seen = z
        self._next_look = 2 * idle
        return Stall(idle, self.best, repeats) if idle >= PATIENCE else None


class StagedWatch(Watch):
    """The named methods may idle for long and then converge, so only ours are ended for idling."""

    def _review(self, idle: int) -> Stall | None:
        is_stuck = idle >= MOST_PATIENCE + IDLE_SHARE * self.max_iter
        is_last = len(self.run.gaps) == self.max_iter and idle >= REVIEW
        if super()._review(idle) or is_stuck or is_last:
            return Stall(idle, self.best, is_stuck)
        return None


def why_hopeless(run: Run, stall: Stall, task: Task, tol: float, is_nearest: bool) -> str | None:
    """None if the run may yet converge. The task may aim lower than the caller's `tol`."""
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
    return " ".join(sentences)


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
