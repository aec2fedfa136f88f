"""Two shortcuts for many starts of one of Section 4's problems. Each result is tested afterwards.

All the starts are stepped as one array, since Python's cost for a step is the same. And every
projection onto m half-spaces moves along a row of A, so a run needs only m coordinates.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crm_core.arrays import Points, as_count, as_points, as_positive, norm
from crm_core.paper.circumcenter import NoCircumcenter
from crm_core.paper.loop import largest_distance
from crm_core.sets import Affine, HalfSpaces, SecondOrderCone
from crm_core.sets.lists import common_dim
from crm_core.sets.metered import Meter
from crm_core.solver.api import solve
from crm_core.solver.inputs.problem import sizes
from crm_core.solver.own_method import MethodLike
from crm_core.solver.referee import refereed
from crm_core.solver.result import Result, Status
from crm_core.solver.task import Task, paper_scheme
from crm_core.solver.tolerances import default_tol

_SETS = SecondOrderCone, Affine, HalfSpaces
_METHODS = "crm", "drm", "map", "crm-prod", "drm-prod", "map-prod"
_SLOW = "drm-prod", "map-prod"  # Their many steps repay a factorization of A.
_GAIN = 1e-12  # Of the sizes at hand. A run whose last step gained more is far from stalling.


def solve_each(
    sets: Sequence[Any], starts: Sequence[Points], method: MethodLike, **options: Any
) -> Iterator[Result]:
    """What `solve` returns from each start, up to rounding.

    A run that may have stalled, or that has no next step, is repeated by `solve`, which says why.
    """
    found: dict[int, Result] = {}
    is_plain = isinstance(sets, list) and all(
        type(s) in _SETS and s.pandas_labels is None for s in sets
    )
    if is_plain and method in _METHODS and len(starts) > 1 and np.ndim(starts[0]) == 1:
        stack = as_points(starts, "x0", common_dim(sets))
        tol, stop = options.get("tol"), options.get("stop", "gap")
        tols = {default_tol(sizes(sets, x0)) for x0 in stack} if tol is None else {tol}
        task = Task(sets, stack, as_positive(min(tols), "tol"), Meter(stack.size))
        if len(tols) == 1 and stop in ("gap", "solution"):
            shortcut = _in_row_space if method in _SLOW and _is_wide(sets) else _stacked
            with contextlib.suppress(NoCircumcenter):
                found = shortcut(str(method), task, as_count(options["max_iter"], "max_iter"), stop)
    for i, x0 in enumerate(starts):
        yield found.get(i) or solve(sets, x0, method, **options)


def _is_wide(sets: Sequence[Any]) -> bool:
    match sets:
        case [HalfSpaces(A=np.ndarray(shape=(m, n)))]:
            return 0 < m < n
    return False


def _in_row_space(method: str, task: Task, max_iter: int, stop: str) -> dict[int, Result]:
    """With Aᵀ = QR, run on y = Qᵀx and the half-spaces Rᵀy ≤ b. The rest of x never changes."""
    rows: Any = task.sets[0]
    Q, R = np.linalg.qr(rows.A.T)
    sets, starts = [HalfSpaces(R.T, rows.b)], list(task.x0 @ Q)
    results = solve_each(sets, starts, method, tol=task.tol, max_iter=max_iter, stop=stop)
    found = {}
    for i, result in enumerate(results):
        x = task.x0[i] + Q @ (result.x - starts[i])
        is_solution = largest_distance(task.sets, x) <= task.tol
        if result.status == (Status.CONVERGED if is_solution else Status.MAX_ITER):
            found[i] = replace(result, x=x)
    return found


def _stacked(method: str, task: Task, max_iter: int, stop: str) -> dict[int, Result]:
    """The results by position. The row of a run that has ended steps on, and is not read."""
    if method == "drm-prod":  # Its iterates are so long that stacking them gains nothing.
        return {}
    scheme = paper_scheme(method, task)
    if scheme.caveat:
        return {}
    scheme = replace(scheme, step=task.meter.charging(scheme.step))
    if stop == "solution":
        scheme = refereed(scheme, task)
    count = len(task.x0)
    z, x, tols = scheme.start, np.empty_like(task.x0), np.full(count, task.tol)
    gaps: list[Any] = [scheme.gap(z)]
    steps, spent = np.zeros((2, count), dtype=int)
    while True:
        is_last = len(gaps) > max_iter
        if np.count_nonzero(ends := gaps[-1] < tols) or is_last:
            ends |= is_last & (tols > 0)
            x[ends], steps[ends], tols[ends] = scheme.answer(z)[ends], len(gaps) - 1, 0
            spent[ends] = task.meter.projections
            if not tols.any():
                break
        z = scheme.step(z)
        gaps.append(scheme.gap(z))

    farthest = np.hstack([entry.distances(x) for entry in task.sets]).max(axis=1, initial=0)
    found, histories, noise = {}, np.array(gaps).T, _GAIN * (norm(x) + farthest)
    for i, (k, projections) in enumerate(zip(steps.tolist(), spent.tolist(), strict=True)):
        own = histories[i, : k + 1].copy()
        if own[-1] < task.tol and farthest[i] <= task.tol:
            status, message = Status.CONVERGED, f"x is within {task.tol:g} of every set."
        elif 0 < k == max_iter and farthest[i] > task.tol and own[-2] - own[-1] > noise[i]:
            status, message = Status.MAX_ITER, f"max_iter = {max_iter} was reached."
        else:
            continue
        found[i] = Result(x[i], status, k, own, None, method, message, projections, task.tol)
    return found
