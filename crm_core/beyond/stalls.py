"""End a run that cannot succeed, and say why."""

import math
from functools import partial

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.beyond.roughness import is_opaque, roughness
from crm_core.loop import REVIEW, Stalled, largest_distance
from crm_core.schemes import Scheme, Task
from crm_core.sets import ClosedSet

GAIN = 0.9  # A gap must fall to this share of an earlier one to count as progress.
LAST_LOOK = 200  # Steps without progress. Until then the waits between closer looks double.
NEAR = 30  # A run cannot be expected to come nearer than this many errors.
WINDOWS, LEAST_WINDOW = 20, 500  # `auto` must make progress in each twentieth of max_iter.
SWEEPS = 25  # Of plain projections, when CRM's longer steps do more harm than good.


class Watch:
    """The named methods may idle for long and then converge, so only `auto` is ended for idling."""

    def __init__(self, scheme: Scheme, task: Task, max_iter: int, takes_any_point: bool) -> None:
        self.takes_any_point = takes_any_point
        self.scheme, self.task, self.max_iter = scheme, task, max_iter
        self.least, self.gained, self.next_look, self.seen = math.inf, 0, REVIEW, scheme.start

    def review(self, z: Points, best: Points, gaps: list[float]) -> Scheme | None:
        """Raise `Stalled`, or return a scheme that steps to a solution, or do neither."""
        sets, tol, is_auto, steps = self.task.sets, self.task.tol, self.scheme.keeps_best, len(gaps)
        if (least := min(gaps[-REVIEW:])) < GAIN * self.least:
            self.least, self.gained, self.next_look = least, steps, REVIEW
        idle, is_last = steps - self.gained, is_auto and steps == self.max_iter
        window = REVIEW * max(self.max_iter // WINDOWS // REVIEW, LEAST_WINDOW // REVIEW)
        is_stuck = (
            is_auto
            and steps % window == 0
            and steps >= 3 * window
            and min(gaps[-window:]) >= GAIN * min(gaps[-2 * window : -window])
        )
        if not (idle >= self.next_look or is_stuck or is_last):
            return None

        x, self.next_look = self.scheme.answer(best), 2 * idle
        error, cause = self._error(x)
        is_limited = tol <= max(largest_distance(sets, x), min(gaps)) <= NEAR * error
        if is_auto and self.takes_any_point and (is_stuck or is_limited or error > tol / NEAR):
            found = self._sweeps(self.task.x0)
            found = self._sweeps(x) if found is None else found
            if found is not None:
                return self.scheme._replace(
                    step=lambda _: found, gap=partial(largest_distance, sets)
                )
        is_fixed, self.seen = not is_auto and norm(z - self.seen) <= EPS * norm(z), z
        opening = (
            f"The last {window if is_stuck else idle:,} steps gained less than {1 - GAIN:.0%}."
        )
        if is_limited and (idle >= (REVIEW if is_last else LAST_LOOK) or is_stuck):
            raise Stalled(f"{opening} {cause}")
        if is_stuck or (is_fixed and idle >= LAST_LOOK):
            doubt = "The sets may not meet, or barely meet, but no proof of either was found."
            raise Stalled(f"{opening} {doubt}" + f" {cause}" * bool(error > tol))
        return None

    def _error(self, x: Points) -> tuple[float, str]:
        """The largest error of a projection near x, and a sentence on its cause."""
        sets, tol = self.task.sets, self.task.tol
        errors = [0.0 if entry.is_convex is False else roughness(entry, x) for entry in sets]
        i, rounding = int(np.argmax(errors)), EPS * float(norm(x))
        error = max(errors[i], rounding)
        if is_opaque(sets[i]) and error > NEAR * rounding:
            return error, (
                f"The projection sets[{i}] is too rough for tol = {tol:g}, or its set is not "
                f"convex: it contradicts itself by {error:.1e}."
            )
        return error, (
            f"tol = {tol:g} is below what rounding allows: its errors are about {error:.0e} at the "
            "size of these data."
        )

    def _sweeps(self, x: Points) -> Points | None:
        """Project onto each set in turn, as "map" does. Many rows at once take a CRM step."""
        for _ in range(SWEEPS):
            for entry in self.task.sets:
                self.task.meter.projections += entry.count
                if isinstance(entry, ClosedSet):
                    x = entry.nearest(x)
                elif entry.count == 1:
                    x = entry.members()[0].nearest(x)
                elif size := norm((pull := entry.pull(x)).total):
                    x = x + min(pull.length / size, NEAR) ** 2 * pull.total
            if largest_distance(self.task.sets, x) < self.task.tol:
                return x
        return None
