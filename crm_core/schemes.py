"""Bind each of the paper's methods to a problem: where it starts, its step and its gap."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from crm_core import methods
from crm_core.arrays import Points, as_points, norm, require_memory
from crm_core.sets import Box, ClosedSet, Constraint, Diagonal, Product
from crm_core.sets.base import AFFINE_HINT, common_dim, members_of
from crm_core.sets.metered import Meter, Metered


def _same(z: Points) -> Points:
    return z


@dataclass(frozen=True)
class Scheme:
    """What the solver's loop needs to know of a method."""

    name: str
    start: Points
    step: Callable[[Points], Points]
    gap: Callable[[Points], float]
    answer: Callable[[Points], Points] = _same
    """The candidate solution that belongs to an iterate."""
    trace: Callable[[Points], Points] = _same
    """What `keep_path` stores of an iterate."""
    caveat: str = ""
    """Why no theorem says that the method converges, even on convex sets that meet."""
    gap_may_stay: bool = False
    """Whether the gap can be positive at a fixed point whose answer is a solution."""


class Task(NamedTuple):
    """A problem, with the meter that counts the projections spent on it."""

    sets: Sequence[Constraint]
    x0: Points
    tol: float
    meter: Meter
    deadline: float = math.inf
    """The `time.perf_counter()` at which a long step should give up."""
    measure: Callable[[Points], float] | None = None
    """The caller's own test, where the sets only stand for it. A solution's is under `tol`."""


Builder: TypeAlias = Callable[[Task], Scheme]


def checked_start(sets: Sequence[Constraint], x0: Any) -> Points:
    """A copy of x0, or else the origin. A box of matrices gives the origin its shape."""
    dim = common_dim(sets)
    if x0 is None:
        if dim is None:
            raise ValueError("x0 is needed, because none of the sets fixes the dimension")
        shapes = (entry.shape for entry in sets if isinstance(entry, Box) and entry.dim)
        return np.zeros(max(shapes, key=len, default=(dim,)))
    start = as_points(x0, "x0")
    if dim not in (None, start.size):
        raise ValueError(f"x0 must have {dim} entries, like the sets, not shape {start.shape}")
    return start.copy()


def pair(name: str, task: Task) -> tuple[ClosedSet, ClosedSet]:
    """The two sets of a two-set method."""
    count = sum(entry.count for entry in task.sets)
    if count != 2:
        advice = f"try 'crm-prod'. {AFFINE_HINT}"
        raise ValueError(f"method {name!r} takes two sets, not {count}; {advice}")
    first, second = (Metered(X, task.meter) for X in members_of(task.sets))
    return first, second


def gap_between(first: ClosedSet, second: ClosedSet) -> Callable[[Points], float]:
    """Section 4.1's gap, ‖P₁z − P₂z‖."""
    return lambda z: norm(first.project(z) - second.project(z))


def gap_to_all(sets: Sequence[Constraint]) -> Callable[[Points], float]:
    """The gap ‖P_D z − P_W z‖ at z = (x, …, x)."""
    return lambda x: methods.summed_pull(sets, x).length


def within_bounds(scheme: Scheme, sets: Sequence[Constraint], tol: float) -> Scheme:
    """The same scheme, whose answer is moved into each box that it misses by `tol` or less."""
    boxes = [entry for entry in sets if isinstance(entry, Box)]

    def answer(z: Points) -> Points:
        x = scheme.answer(z)
        for box in boxes:
            inside = box.nearest(x)
            if norm(inside - x) <= tol:
                x = inside
        return x

    return replace(scheme, answer=answer) if boxes else scheme


def _map(task: Task) -> Scheme:
    both = pair("map", task)
    return Scheme("map", task.x0, partial(methods.map_step, *both), gap_between(*both))


def _drm(task: Task) -> Scheme:
    both = pair("drm", task)
    step = partial(methods.drm_step, *both)
    return Scheme("drm", task.x0, step, gap_between(*both), both[0].project, gap_may_stay=True)


def _crm(task: Task) -> Scheme:
    K, U = pair("crm", task)
    if U.is_affine:
        return Scheme("crm", _onto(U, task.x0), partial(methods.crm_step, K, U), gap_between(K, U))
    step = partial(methods.literal_crm_step, K, U)
    caveat = "the second set is not affine"
    if U.is_convex is None:  # It is a plain function.
        caveat = f"the second set is not known to be affine. {AFFINE_HINT}"
    return Scheme("crm", task.x0, step, gap_between(K, U), caveat=caveat)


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
    require_memory(7 * m * n, what, "'auto', 'crm-prod' and 'map-prod' build no such iterate")
    metered = [Metered(entry, task.meter) for entry in task.sets]
    W, D = Product(metered), Diagonal(m)
    step = partial(methods.drm_prod_step, metered)

    def gap(z: Points) -> float:
        return norm(W.nearest(z) - D.nearest(z))

    return Scheme("drm-prod", np.tile(task.x0, m), step, gap, answer=D.mean, trace=D.mean)


def _combined(name: str, step: Callable[..., Points], task: Task) -> Scheme:
    if len(task.sets) < 2 or not task.sets[-1].is_affine:
        raise ValueError(f"method {name!r} takes K₁, …, K_N and then an affine U. {AFFINE_HINT}")
    *Ks, U = (Metered(X, task.meter) for X in members_of(task.sets))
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
    "map-prod": lambda task: _on_diagonal("map-prod", methods.map_prod_step, task),
    "drm-prod": _drm_prod,
    "crm-prod": lambda task: _on_diagonal("crm-prod", methods.crm_prod_step, task),
    "crm-serial": lambda task: _combined("crm-serial", methods.serial_crm_step, task),
    "crm-averaged": lambda task: _combined("crm-averaged", methods.averaged_crm_step, task),
}
