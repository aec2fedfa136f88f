"""`method="auto"`: CRM with memory, which calls for stronger means only when it stalls.

Each CRM step finds a *cut*: Lemma 3's half-space, which holds every solution. `_stages` is the
whole method. The thresholds in this folder are empirical. They decide how soon a verdict comes, and
not whether it is true: the loop checks each point, and `certificate.py` each proof.
"""

import math
from collections.abc import Iterator

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.beyond.auto.cuts import LastCut
from crm_core.beyond.auto.elimination import FEW_ROWS
from crm_core.beyond.auto.interior_point import projecting, purified
from crm_core.beyond.auto.iterate import NOISE, PATIENCE, Iterate
from crm_core.beyond.auto.memory import SUSPICIOUS, Memory
from crm_core.beyond.auto.partial_steps import partial_steps
from crm_core.beyond.auto.propagation import propagated
from crm_core.beyond.auto.variables import ScaledVariables
from crm_core.beyond.auto.wide_cut import lone_rows, wide_cut
from crm_core.beyond.certificate import prove
from crm_core.beyond.sets.rows import Slabs, is_linear
from crm_core.schemes import PAPER, Scheme, Task
from crm_core.sets.base import all_convex

ONE_CUT_PATIENCE = 70  # Under `PATIENCE`, so that stage 2 gets a turn before any factorization.
# Where two cuts meet, stage 1 cannot overshoot, and so creeps along a curved boundary from outside.
CURVED_PATIENCE = 3
SMALL_PATIENCE = 3  # On a small polyhedron, all of stage 4 costs as much as some twenty steps.
REST = 4 * PATIENCE  # After a failure, the costly stage 4 waits this many steps longer.
MANY_ROWS = 1000  # With more, steps cost so much that stage 4 is tried sooner.
BLOW_UP = 1e6  # Multipliers that outgrow the move by this factor suggest an empty polyhedron.


def auto(task: Task) -> Scheme:
    """CRM with memory. A nonconvex set's cuts may remove solutions, so it gets plain CRM."""
    if all_convex(task.sets) is False:
        return plain_crm(task._replace(sets=sorted(task.sets, key=lambda entry: entry.is_affine)))
    now, remarks = Iterate(task), list[str]()
    steps = _stages(now, remarks)

    def step(_: Points) -> Points:
        next(steps)
        now.count_step()
        return now.x

    return Scheme(
        "crm-memory",
        now.x,
        step,
        lambda _: now.violations.farthest,
        remarks=remarks,
        keeps_best=True,
        gap_is_farthest=now.variables.U is None,
    )


def _stages(now: Iterate, remarks: list[str]) -> Iterator[None]:
    """Move the iterate, and yield after each step. A certificate ends this with `Infeasible`."""
    if any(isinstance(e, Slabs) and (e.lower == e.upper).any() for e in now.task.sets):
        now.idle = PATIENCE  # Outside U, equations are as slow as thin slabs: try stage 3 at once.

    # Stage 1: remember one cut, which has a closed form. On a large matrix, begin with its parts.
    last_cut, partial, rows = LastCut(), partial_steps(now), lone_rows(now)
    while not _needs_scaling(now):
        if partial and partial.step():
            last_cut = LastCut()
        elif (cut := (rows and wide_cut(rows, now)) or now.cut()) is None:
            now.move(None)
        elif (change := last_cut.take(*cut)) is None or _has_slowed(now):
            break  # The two cuts are nearly opposite, or the run has slowed down.
        elif now.is_misled_by(change, cut):
            break  # Stage 2 can allow for the errors of rough projections.
        else:
            now.move(change)
        yield

    # Stage 2: remember many cuts, until that stalls too.
    if now.cost >= MANY_ROWS:
        prove(propagated(now.task.sets, now.x, now.task.tol))
    memory = Memory(now)
    while not _needs_scaling(now):
        memory.step()
        yield

    # Stage 3: the same in scaled variables, with the linear rows inside U.
    scaled = ScaledVariables(now.task.sets, now.x.size, now.task.tol)
    now.change_variables(scaled)
    # If the equations have no solution, the multipliers of a projection blow up along a proof.
    if norm(scaled.U.B @ now.z - scaled.U.b) > NOISE * norm(now.z):
        y = scaled.U.split(now.z, scaled.U.b)[1]
        prove(scaled.certify_multipliers(y / (norm(y) or 1), now.z[None], np.zeros(1)))
    remarks.append(f"The variables were scaled from step {now.steps + 1}.")
    memory.forget()
    yield
    usual = PATIENCE if scaled.U.b.size <= MANY_ROWS else SUSPICIOUS
    is_small = scaled.U.b.size <= FEW_ROWS and all(map(is_linear, now.task.sets))
    patience = SMALL_PATIENCE if is_small else usual
    while True:
        if now.idle >= patience:
            now.idle = 0
            # Stage 4: at each stall with a row still violated, project onto all rows at once.
            if scaled.farthest(now.x) > now.aim:
                patience = usual
                yield from _all_rows_at_once(now, scaled, memory, remarks)
                continue
        memory.step()
        yield


def _has_slowed(now: Iterate) -> bool:
    if now.idle < CURVED_PATIENCE:
        return False
    return now.idle >= ONE_CUT_PATIENCE or not all(map(is_linear, now.task.sets))


def _needs_scaling(now: Iterate) -> bool:
    """Whether the run has stalled, on a problem that stage 3 takes. Any other waits on."""
    if now.idle >= PATIENCE and not ScaledVariables.suits(now.task.sets, now.x.size):
        now.idle = 0
    return now.idle >= PATIENCE


def _all_rows_at_once(
    now: Iterate, scaled: ScaledVariables, memory: Memory, remarks: list[str]
) -> Iterator[None]:
    """Each inner iteration counts as a step, so that limits and callbacks stay in force."""
    yield
    before = np.zeros(scaled.U.b.size)
    polyhedron = scaled.U.B, scaled.U.b, scaled.low, scaled.high
    for p, y, is_fejer in projecting(now.z, *polyhedron, factorize=scaled.factorize):
        now.task.meter.projections += now.cost
        if is_fejer and scaled.farthest(scaled.lower(p)) < now.aim:
            now.go(p)
            now.idle = 0
            memory.forget()
            if len(remarks) < 2:
                remarks.append(f"Step {now.steps + 1} projected onto all rows at once.")
            break
        if math.isfinite(size := norm(y)) and size > BLOW_UP * norm(p - now.z):
            for multipliers in _candidates(scaled, p, y, y - before):
                prove(scaled.certify_multipliers(multipliers / size, now.z[None], np.zeros(1)))
        before = y
        yield
    else:
        now.task.meter.projections += now.cost
        now.idle = -REST
    yield


def _candidates(scaled: ScaledVariables, p: Points, y: Points, growth: Points) -> Iterator[Points]:
    """Multipliers worth a proof. Their growth lacks the pull towards z, and so cancels sooner."""
    if scaled.separates(y, p):
        yield y
    if scaled.separates(growth, p):
        yield growth
        yield purified(growth, scaled.U.B)


def plain_crm(task: Task) -> Scheme:
    """Theorem 1's CRM for two sets of which the second is affine, and otherwise Theorem 3's."""
    direct = [entry.count for entry in task.sets] == [1, 1] and task.sets[1].is_affine
    return PAPER["crm" if direct else "crm-prod"](task)
