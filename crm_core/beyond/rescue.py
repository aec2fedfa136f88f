"""When `auto` is slow on conic sets, let an interior-point method finish the run."""

from collections.abc import Iterator, Sequence
from typing import Any

from crm_core.arrays import Points
from crm_core.beyond.conic.program import Program
from crm_core.loop import largest_distance
from crm_core.schemes import Scheme, Task
from crm_core.sets import Constraint

PATIENCE = 150  # Steps for one digit, so that `auto`'s scaling has had its turn.


class Rescue:
    """Each of its iterations counts as a step. x stays where it is, until one is a solution."""

    def __init__(
        self, scheme: Scheme, task: Task, judges: Sequence[Constraint], tol: float
    ) -> None:
        self.scheme, self.task, self.judges, self.tol = scheme, task, judges, tol
        self._program: Program | None = None
        self._iterates: Iterator[tuple[Points, Any]] | None = None
        self._found: Points | None = None
        self._gap = 0.0

    def review(self, gaps: list[float]) -> Scheme | None:
        """The scheme that does the rescue, if this is the time for it."""
        if self._iterates or not _is_slow(gaps, PATIENCE):
            return None
        task = self.task
        self._program = program = self._program or Program(task.sets, task.x0.size, task.tol)
        if not _is_slow(gaps, PATIENCE + program.cost):
            return None
        self._iterates = program.iterates(task.x0)
        return self.scheme._replace(
            step=self._step, gap=lambda z: self._gap if z is self._found else self.scheme.gap(z)
        )

    def _step(self, z: Points) -> Points:
        if (iterate := next(self._iterates or iter(()), None)) is None:
            return self.scheme.step(z)
        x = self.scheme.answer(iterate[0])
        self._gap = largest_distance(self.task.sets, x)
        if self._gap >= self.tol or largest_distance(self.judges, x) > self.tol:
            return z
        self._found = x
        return x


def _is_slow(gaps: list[float], patience: float) -> bool:
    k = int(min(patience, len(gaps)))
    return k < len(gaps) and min(gaps[-k:]) >= min(gaps[:-k]) / 10
