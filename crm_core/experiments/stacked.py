"""Step all the starts of a problem as one array, since Python's cost for a step is the same."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from crm_core.arrays import Points, as_count, as_number, as_points, norm
from crm_core.circumcenter import NoCircumcenter
from crm_core.loop import largest_distance
from crm_core.result import Result, Status
from crm_core.schemes import PAPER, Task
from crm_core.sets import Affine, HalfSpaces, SecondOrderCone
from crm_core.sets.base import common_dim
from crm_core.sets.metered import Meter
from crm_core.solver import solve

# Section 4's sets and methods. DRM-prod's iterates are so long that stacking them gains nothing.
_SETS = SecondOrderCone, Affine, HalfSpaces
_METHODS = "crm", "drm", "map", "crm-prod", "map-prod"
_GAIN = 1e-12  # Of ‖z‖. A run whose last step gained more is far from stalling.


def solve_each(
    sets: Sequence[Any], starts: Sequence[Points], method: str, *, tol: float, max_iter: int
) -> Iterator[Result]:
    """What `solve` returns from each start, up to rounding.

    A run that may have stalled, or that has no next step, is repeated by `solve`, which says why.
    """
    found: dict[int, Result] = {}
    is_plain = isinstance(sets, list) and all(type(s) in _SETS and s.labels is None for s in sets)
    if is_plain and method in _METHODS and len(starts) > 1 and np.ndim(starts[0]) == 1:
        stack = as_points(starts, "x0", common_dim(sets))
        task = Task(sets, stack, as_number(tol, "tol", 0), Meter())
        with contextlib.suppress(NoCircumcenter):
            found.update(_stacked(method, task, as_count(max_iter, "max_iter")))
    for i, x0 in enumerate(starts):
        yield found.get(i) or solve(sets, x0, method, tol=tol, max_iter=max_iter)


def _stacked(method: str, task: Task, max_iter: int) -> Iterator[tuple[int, Result]]:
    """Each run's position and result, as it ends. Its row goes on stepping, and is not read."""
    scheme = PAPER[method](task)
    if not scheme.proven:
        return
    z, running = scheme.start, np.ones(len(task.x0), dtype=bool)
    gaps: list[Any] = [scheme.gap(z)]

    def ended(i: int, status: Status, message: str) -> tuple[int, Result]:
        running[i], x, own = False, scheme.answer(z)[i].copy(), np.array([gap[i] for gap in gaps])
        return i, Result(
            x, status, len(own) - 1, own, None, method, message, task.meter.projections
        )

    while True:
        for i in (running & (gaps[-1] < task.tol)).nonzero()[0].tolist():
            if largest_distance(task.sets, scheme.answer(z)[i]) <= task.tol:
                yield ended(i, Status.CONVERGED, f"x is within {task.tol:g} of every set.")
        if len(gaps) > max_iter or not np.count_nonzero(running):
            break
        z = scheme.step(z)
        gaps.append(scheme.gap(z))
    if len(gaps) > 1:
        for i in (running & (gaps[-2] - gaps[-1] > _GAIN * norm(z))).nonzero()[0].tolist():
            yield ended(i, Status.MAX_ITER, f"max_iter = {max_iter} was reached.")
