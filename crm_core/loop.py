"""The loop that runs every method. It knows steps, gaps and limits, and no method by name."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.circumcenter import NoCircumcenter
from crm_core.result import Result, Status
from crm_core.schemes import Scheme, Task
from crm_core.sets.base import Constraint, all_convex

ESCAPE = 1e8
"""A method without a guarantee has diverged once it is this many problem sizes away."""


class Ending(NamedTuple):
    """Why a run has ended, and the iterate whose answer it returns."""

    status: Status
    message: str
    z: Points
    error: NoCircumcenter | None = None
    """What the step raised, if the status is "undefined"."""
    certificate: Any = None


class Wording(NamedTuple):
    """How the messages speak of the caller's problem."""

    solved: str = "x is within {tol:g} of every set."
    distance: str = "distance to the farthest set"
    steps_before: int = 0
    """Those of an earlier run, which count towards the caller's `max_iter`."""


class Run:
    """One method on one problem: its iterate z, and its gap at the start and after each step."""

    def __init__(
        self, scheme: Scheme, task: Task, max_iter: int, stop: str, keep_path: bool
    ) -> None:
        self.scheme = scheme
        self.task = task
        self.max_iter = max_iter
        self.stop = stop
        self.wording = Wording()
        self.z = scheme.start
        self.gaps = [scheme.gap(self.z)]
        self.path = [scheme.trace(self.z)] if keep_path else None
        self.caveat = scheme.caveat
        if not self.caveat and all_convex(task.sets) is False:
            self.caveat = "a set is not convex"

    def iterate(self, review: Callable[[], Ending | None]) -> Ending:
        """Step until the answer is within `task.tol` of every set, or something ends the run.

        `review` is called after each step, and may end a run that has not converged.
        """
        scheme, tol, gaps = self.scheme, self.task.tol, self.gaps
        escape = self._escape_radius()
        moved = math.inf
        ending = None
        while True:
            if self._may_stop(moved) and self.distance(self.z) <= tol:
                return Ending(Status.CONVERGED, self.wording.solved.format(tol=tol), self.z)
            if ending:
                return ending
            if len(gaps) > self.max_iter:
                limit = self.wording.steps_before + self.max_iter
                return Ending(Status.MAX_ITER, f"max_iter = {limit} was reached.", self.z)

            try:
                following = scheme.step(self.z)
            except NoCircumcenter as error:
                message = f"Step {len(gaps)} is undefined: {error}."
                return Ending(Status.UNDEFINED, message, self.z, error)
            size = norm(following)
            if not math.isfinite(size) or size > escape:
                message = f"Step {len(gaps)} went {size:.3g} away from the origin."
                return Ending(Status.DIVERGED, message, self.z)

            if self.stop == "step" or scheme.gap_may_stay:
                moved = norm(following - self.z)
            self.z = following
            gaps.append(scheme.gap(following))
            if self.path is not None:
                self.path.append(scheme.trace(following))
            ending = review()

    def _may_stop(self, moved: float) -> bool:
        """The paper's stopping rules. Steps far shorter than the gap will never close it."""
        tol, gap = self.task.tol, self.gaps[-1]
        if self.stop == "step":
            return moved < tol
        return gap < tol or moved < min(tol, gap / 100)

    def _escape_radius(self) -> float:
        if not self.caveat:
            return math.inf
        return ESCAPE * (norm(self.z) + largest_distance(self.task.sets, self.task.x0))

    def distance(self, z: Points) -> float:
        """The distance from an iterate's answer to the farthest set."""
        return largest_distance(self.task.sets, self.scheme.answer(z))

    def result(self, ending: Ending) -> Result:
        x = self.scheme.answer(ending.z)
        message = ending.message
        if ending.status == Status.CONVERGED and (noise := EPS * norm(x)) > self.task.tol:
            message += (
                f" That is as computed: tol is below rounding, about {noise:.0e} at x's size."
            )
        if self.caveat:
            message += f" No convergence guarantee applies, because {self.caveat}."
        return Result(
            x=x,
            status=ending.status,
            iterations=len(self.gaps) - 1,
            gaps=np.array(self.gaps),
            path=None if self.path is None else np.array(self.path),
            method=self.scheme.name,
            message=message,
            projections=self.task.meter.projections,
            certificate=ending.certificate,
        )


def largest_distance(sets: Sequence[Constraint], x: Points) -> float:
    """The largest distance from x to a set, measured afresh on the caller's own sets."""
    return max(entry.distances(x).max(initial=0) for entry in sets)
