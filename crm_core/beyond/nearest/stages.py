"""`nearest`'s method: Dykstra's, which calls for stronger means only when it is slow."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from crm_core.arrays import Points
from crm_core.beyond.auto.interior_point import projecting
from crm_core.beyond.auto.stages import auto
from crm_core.beyond.auto.variables import ScaledVariables
from crm_core.beyond.conic.program import Program
from crm_core.beyond.nearest.ascent import Estimate, Lagrangian, dykstra
from crm_core.beyond.nearest.multipliers import Blocks
from crm_core.beyond.roughness import is_opaque, seems_affine
from crm_core.beyond.sets.rows import is_linear
from crm_core.schemes import Scheme, Task
from crm_core.sets import Box, ClosedSet

PATIENCE = 60  # Steps for one digit. A slower run has met a thin intersection, or an empty one.
MOST_PATIENCE = 300  # The same, where the interior-point method would be costly or cannot be used.
PROBING = 1000  # The most steps that `auto` gets, to find a common point or to prove there is none.


def nearest_scheme(task: Task, measured: int) -> Scheme:
    """The first `measured` coordinates count in the distance."""
    remarks = list[str]()
    steps = _stages(task, measured, remarks)
    now = next(steps)

    def step(_: Points) -> Points:
        nonlocal now
        now = next(steps)
        return now.x

    return Scheme(
        "dykstra",
        now.x,
        step,
        lambda _: now.gap,
        remarks=remarks,
        keeps_best=True,
        gap_is_farthest=True,
    )


def _stages(task: Task, measured: int, remarks: list[str]) -> Iterator[Estimate]:
    sets, x0, n = task.sets, task.x0, task.x0.size

    # Stage 1: Dykstra's method, accelerated. It needs a distance in which every coordinate counts.
    quick = _dykstra(task) if measured == n else None
    if quick:
        now = yield from _while_quick(quick, PATIENCE)
    else:
        yield (now := Estimate(x0, np.inf))

    # Stage 2: before anything costly, `auto` looks for a proof that the sets do not meet.
    is_polyhedron = all(map(is_linear, sets)) and ScaledVariables.suits(sets, n)
    program, probe = Program(sets, n, task.tol), _probe(task, now)
    if not is_polyhedron and program.cost > 1:
        yield from probe
        if quick:
            now = yield from _while_quick(quick, min(PATIENCE + 10 * program.cost, MOST_PATIENCE))

    # Stage 3: an interior-point method, if the sets are linear or conic and not too large.
    weights, blocks = np.where(np.arange(n) < measured, 1.0, 0.0), Blocks(sets, n, task.meter)
    lagrangian = Lagrangian(blocks, x0, weights, task.tol)
    least, best = np.inf, (now.x, np.zeros(blocks.size))
    if is_polyhedron or program.cost < np.inf:
        remarks.append("An interior-point method took over.")
        for x, found in (
            _polyhedral(task, weights) if is_polyhedron else program.iterates(x0, weights)
        ):
            yield (now := lagrangian.at(x, y := blocks.joined(found), 1)[2])
            if now.gap < least:
                least, best = now.gap, (x, y)
    yield from probe

    # Stage 4: the method of multipliers.
    remarks.append("The method of multipliers took over.")
    yield from lagrangian.steps(*best)


def _dykstra(task: Task) -> Iterator[Estimate]:
    others = list(task.sets)
    anchor: Any = None if (k := _anchor(task)) is None else others.pop(k)
    return dykstra(anchor, Blocks(others, task.x0.size, task.meter), task.x0)


def _probe(task: Task, now: Estimate) -> Iterator[Estimate]:
    """Take steps of `auto`, which may raise `Infeasible`. Meanwhile the estimate stays."""
    scheme = auto(task._replace(x0=now.x))
    x = scheme.start
    for _ in range(PROBING):
        if scheme.gap(x) < task.tol:
            return
        x = scheme.step(x)
        yield now


def _while_quick(steps: Iterator[Estimate], patience: float) -> Generator[Estimate, None, Estimate]:
    idle, to_beat = 0, np.inf
    while True:
        yield (now := next(steps))
        idle, to_beat = (0, now.gap / 10) if now.gap < to_beat else (idle + 1, to_beat)
        if idle >= patience:
            return now


def _anchor(task: Task) -> int | None:
    """The set that each step meets exactly. Affine sets are best left: they keep D smooth."""
    found = [i for i, e in enumerate(task.sets) if isinstance(e, ClosedSet) and not e.is_affine]
    for i in sorted(
        found, key=lambda i: (is_linear(e := task.sets[i]), is_opaque(e), not isinstance(e, Box))
    ):
        if not (is_opaque(task.sets[i]) and seems_affine(task.sets[i], task.x0)):
            return i
    return None


def _polyhedral(task: Task, weights: Points) -> Iterator[tuple[Points, list[Points]]]:
    """The sparse method of `auto`'s last stage, with the caller's distance for the scaled one."""
    scaled = ScaledVariables(task.sets, weights.size, task.tol)
    z, costs, unit = scaled.target(task.x0, weights)
    for p, y, _ in projecting(z, scaled.U.B, scaled.U.b, scaled.low, scaled.high, costs=costs):
        x = scaled.lower(p)
        yield x, scaled.multipliers(unit * y, weights * (task.x0 - x))
