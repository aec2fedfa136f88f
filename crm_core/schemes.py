"""Bind each of the paper's methods to a problem: where it starts, its step and its gap."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from crm_core import methods
from crm_core.arrays import Points, norm, require_memory
from crm_core.result import Finisher
from crm_core.sets import ClosedSet, Constraint, Diagonal, Product
from crm_core.sets.metered import Meter, Metered


def _same(z: Points) -> Points:
    return z


class Scheme(NamedTuple):
    """What the solver's loop needs to know of a method."""

    name: str
    start: Points
    step: Callable[[Points], Points]
    gap: Callable[[Points], float]
    answer: Callable[[Points], Points] = _same
    """The candidate solution that belongs to an iterate."""
    trace: Callable[[Points], Points] = _same
    """What `keep_path` stores of an iterate."""
    proven: bool = True
    """Whether the method converges whenever the sets are convex and meet."""
    keeps_best: bool = False
    """Whether a run that does not converge returns its best iterate, and not its last."""
    gap_is_farthest: bool = False
    """Whether the gap is the largest distance to the caller's sets, and needs no second look."""
    remarks: Sequence[str] = ()
    """Sentences for the result's message. The method may add to them as it runs."""
    finished_by: Callable[[], Finisher] = lambda: "projections"
    """Who made the latest step."""


class Task(NamedTuple):
    """A problem, with the meter that counts the projections spent on it."""

    sets: Sequence[Constraint]
    x0: Points
    tol: float
    meter: Meter
    deadline: float = math.inf
    """The `time.perf_counter()` at which a long step should give up."""


Builder: TypeAlias = Callable[[Task], Scheme]


def pair(name: str, task: Task) -> tuple[ClosedSet, ClosedSet]:
    """The two sets of a two-set method."""
    count = sum(entry.count for entry in task.sets)
    if count != 2:
        raise ValueError(f"method {name!r} takes two sets, not {count}; try 'crm-prod'")
    first, second = (
        Metered(member, task.meter) for entry in task.sets for member in entry.members()
    )
    return first, second


def gap_between(first: ClosedSet, second: ClosedSet) -> Callable[[Points], float]:
    """Section 4.1's gap, ‖P₁z − P₂z‖."""
    return lambda z: norm(first.project(z) - second.project(z))


def gap_to_all(sets: Sequence[Constraint]) -> Callable[[Points], float]:
    """The gap ‖P_D z − P_W z‖ at z = (x, …, x)."""
    return lambda x: methods.summed_pull(sets, x).length


def _map(task: Task) -> Scheme:
    both = pair("map", task)
    return Scheme("map", task.x0, partial(methods.map_step, *both), gap_between(*both))


def _drm(task: Task) -> Scheme:
    both = pair("drm", task)
    step = partial(methods.drm_step, *both)
    return Scheme("drm", task.x0, step, gap_between(*both), answer=both[0].project)


def _crm(task: Task) -> Scheme:
    K, U = pair("crm", task)
    if U.is_affine:
        return Scheme("crm", _onto(U, task.x0), partial(methods.crm_step, K, U), gap_between(K, U))
    step = partial(methods.literal_crm_step, K, U)
    return Scheme("crm", task.x0, step, gap_between(K, U), proven=False)


def _onto(U: ClosedSet, x0: Points) -> Points:
    """Theorem 1 needs a start in U. The full projection is accurate also from far away."""
    return ClosedSet.project(U, x0)


def _on_diagonal(name: str, step: Callable[..., Points], task: Task) -> Scheme:
    metered = [Metered(entry, task.meter) for entry in task.sets]
    return Scheme(name, task.x0, partial(step, metered), gap_to_all(metered))


def _drm_prod(task: Task) -> Scheme:
    m = sum(entry.count for entry in task.sets)
    n = task.x0.size
    what = f"DRM-prod, whose {m:,} × {n:,} iterate alone takes {8 * m * n / 1e9:,.1f} GB,"
    require_memory(6 * m * n, what, "'auto', 'crm-prod' and 'map-prod' build no such iterate")
    W, D = Metered(Product(task.sets), task.meter, cost=m), Diagonal(m)
    step = partial(methods.drm_step, W, Metered(D, task.meter, cost=0))
    gap = gap_between(W, Metered(D, task.meter, cost=0))
    return Scheme("drm-prod", np.tile(task.x0, m), step, gap, answer=D.mean, trace=D.mean)


def _combined(name: str, step: Callable[..., Points], task: Task) -> Scheme:
    if len(task.sets) < 2 or not task.sets[-1].is_affine:
        raise ValueError(f"method {name!r} takes sets K₁, …, K_N and then an affine set U")
    *Ks, U = (Metered(member, task.meter) for entry in task.sets for member in entry.members())
    return Scheme(
        name,
        _onto(U, task.x0),
        partial(step, Ks, U),
        lambda z: norm(np.array([norm(K.project(z) - z) for K in Ks])),
    )


PAPER: dict[str, Builder] = {
    "map": _map,
    "drm": _drm,
    "crm": _crm,
    "map-prod": partial(_on_diagonal, "map-prod", methods.map_prod_step),
    "drm-prod": _drm_prod,
    "crm-prod": partial(_on_diagonal, "crm-prod", methods.crm_prod_step),
    "crm-serial": partial(_combined, "crm-serial", methods.serial_crm_step),
    "crm-averaged": partial(_combined, "crm-averaged", methods.averaged_crm_step),
}
