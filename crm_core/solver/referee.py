"""The rule `stop="solution"`: a run ends as soon as it has computed a point of every set.

The candidates are what the steps' projections return, so no method is written again for this rule.
It also takes a stack of runs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crm_core.arrays import Points, require_memory
from crm_core.paper.schemes import Scheme
from crm_core.sets.metered import Call
from crm_core.solver.task import Task


def refereed(scheme: Scheme, task: Task) -> Scheme:
    """The same steps. The gap is the best candidate's distance to its farthest set."""
    meter = task.meter
    m = sum(entry.count for entry in task.sets)
    before = meter.asked
    scheme.answer(scheme.start)
    # An answer that needs a projection, as DRM's does, must wait until a step has paid for it.
    own = scheme.answer if meter.asked == before else scheme.trace
    calls: list[Call] = []
    best, is_solution = task.x0, np.zeros(task.x0.shape[:-1], dtype=bool)

    def step(z: Points) -> Points:
        calls.clear()
        meter.calls = calls
        following = scheme.step(z)
        meter.calls = None
        return following

    def gap(z: Points) -> Any:
        nonlocal best, is_solution
        points = np.vstack([x.reshape(-1, *best.shape) for x in (own(z), *_candidates(calls, m))])
        require_memory(points[..., 0].size * m, "Testing a step's points", "use stop='gap'")
        distances = np.concatenate([entry.distances(points) for entry in task.sets], axis=-1)
        farthest = distances.max(axis=-1, initial=0)
        least = farthest.min(axis=0)
        is_solution = least < task.tol
        if is_solution.any():
            best = np.take_along_axis(points, farthest.argmin(axis=0)[None, ..., None], axis=0)[0]
        return least

    def answer(z: Points) -> Points:
        return np.where(is_solution[..., None], best, own(z))

    return replace(scheme, step=step, gap=gap, answer=answer, gap_may_stay=False)


def _candidates(calls: Sequence[Call], m: int) -> Iterator[Points]:
    """Each projection's result. A closed form also gets the points of the step that it shortens."""
    projected = None
    for method, sets, x, result in calls:
        match method:
            case "project" | "nearest" | "subgradient_projection" | "reflect":
                projected = x
                yield (result + x) / 2 if method == "reflect" else result
            case "parallel" if projected is not None:
                yield projected + 2 * result  # In `crm_step`, this is P_U R_K z.
            case "pull" if sets == 1:
                yield x + result
            case "nearest_each" if sets:
                yield result

    blockwise = [call for call in calls if call.method in ("pull", "nearest_each") and call.sets]
    if sum(call.sets for call in blockwise) == m > 0:  # The step has projected onto W.
        z, v = np.sum([_block_sums(call) for call in blockwise], axis=0) / m
        yield z + v  # P_D P_W z
        yield z + 2 * v  # P_D R_W z


def _block_sums(call: Call) -> tuple[Points, Points]:
    """The sum of the blocks that were projected, and the sum of their moves."""
    if call.method == "pull":
        return call.sets * call.x.ravel(), call.result.ravel()
    blocks = call.x.reshape(call.sets, -1).sum(axis=0)
    return blocks, call.result.reshape(call.sets, -1).sum(axis=0) - blocks
