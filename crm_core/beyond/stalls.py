"""End a run that cannot succeed, and say why."""

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.beyond.progress import Pace
from crm_core.beyond.proof.roughness import roughness
from crm_core.beyond.sets.opaque import is_opaque
from crm_core.beyond.thresholds import GAIN, IDLE_SHARE, LAST_LOOK, MOST_PATIENCE, NEAR_ERROR
from crm_core.loop import REVIEW, Stalled, largest_distance
from crm_core.schemes import Scheme, Task


class Watch:
    """The named methods may idle for long and then converge, so only ours are ended for idling."""

    def __init__(
        self, scheme: Scheme, task: Task, max_iter: int, tol: float, is_nearest: bool
    ) -> None:
        """`tol` is the caller's. The task may aim at a smaller one."""
        self.tol = tol
        self.is_nearest = is_nearest
        self.scheme = scheme
        self.task = task
        self.max_iter = max_iter
        self.pace = Pace(GAIN)
        self.next_look = REVIEW
        self.seen = scheme.start

    def review(self, z: Points, best: Points, gaps: list[float]) -> None:
        """Raise `Stalled`, if that is due. The waits between closer looks double."""
        idle = self.pace.idle(len(gaps), min(gaps[-REVIEW:]))
        is_ours = self.scheme.keeps_best
        is_last = is_ours and len(gaps) == self.max_iter
        is_stuck = is_ours and idle >= MOST_PATIENCE + IDLE_SHARE * self.max_iter
        if not idle:
            self.next_look = REVIEW
        if idle < self.next_look and not is_stuck and not is_last:
            return
        self.next_look = 2 * idle
        is_fixed = not is_ours and norm(z - self.seen) <= EPS * norm(z)
        self.seen = z

        x = self.scheme.answer(best)
        error, cause = self._error(x)
        distance = max(largest_distance(self.task.sets, x), min(gaps))
        opening = f"The last {idle:,} steps gained less than {1 - GAIN:.0%}."
        is_limited = self.task.tol <= distance <= NEAR_ERROR * error
        if is_limited and idle >= (REVIEW if is_last else LAST_LOOK):
            raise Stalled(f"{opening} {cause}")
        if is_stuck or (is_fixed and idle >= LAST_LOOK):
            raise Stalled(f"{opening} {self._doubt()}" + (f" {cause}" if error > self.tol else ""))

    def _doubt(self) -> str:
        if self.is_nearest:
            return "No point could be shown to be the nearest."
        return "The sets may not meet, or barely meet, but no proof of either was found."

    def _error(self, x: Points) -> tuple[float, str]:
        """The largest error of a projection near x, and a sentence on its cause."""
        sets = self.task.sets
        errors = [0.0 if entry.is_convex is False else roughness(entry, x) for entry in sets]
        i = int(np.argmax(errors))
        rounding = EPS * float(norm(x))
        error = max(errors[i], rounding)
        if is_opaque(sets[i]) and error > NEAR_ERROR * rounding:
            return error, (
                f"The projection sets[{i}] is too rough for tol = {self.tol:g}, or its set is "
                f"not convex: it contradicts itself by {error:.1e}."
            )
        if self.tol > NEAR_ERROR * error:
            return error, "Rounding holds the run up, and a larger tol may help."
        place = "below" if self.tol < error else "too near to"
        return error, (
            f"tol = {self.tol:g} is {place} what rounding allows: its errors are about "
            f"{error:.0e} at the size of these data."
        )
