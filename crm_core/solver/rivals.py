"""The rivals that the paper names, and later relatives of CRM."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from crm_core.arrays import Points, require_memory
from crm_core.paper.circumcenter import circumcenter
from crm_core.paper.methods import drm_step
from crm_core.paper.schemes import Scheme, gap_to_all, pair
from crm_core.sets import ClosedSet, Projection
from crm_core.sets.cached import Cached
from crm_core.sets.convex import Ellipsoid
from crm_core.sets.lists import members_of
from crm_core.sets.sublevel import Sublevel
from crm_core.solver.anderson import MEMORY, anderson
from crm_core.solver.task import Builder, Task, paper_scheme, plain_crm
from crm_core.solver.thresholds import RELAXATION


def cyclic_step(sets: Sequence[ClosedSet], z: Points) -> Points:
    """Cyclic projections: Pₘ … P₂P₁z."""
    for X in sets:
        z = X.project(z)
    return z


def cyclic_relaxed_step(sets: Sequence[ClosedSet], z: Points) -> Points:
    """Cyclic projections that overshoot by the factor ω of relaxed CRM: z + ω(Pᵢz − z) in turn.

    An affine set's projection is taken as it is, so that the point lands in that set.
    """
    for X in sets:
        factor = 1 if X.is_affine else RELAXATION
        z = z + factor * (X.project(z) - z)
    return z


def map_relaxed_step(first: ClosedSet, second: ClosedSet, z: Points) -> Points:
    """Generalized alternating projections: z + ω(Pᵢz − z) for each set, an affine one too."""
    for X in first, second:
        z = z + RELAXATION * (X.project(z) - z)
    return z


def cydrm_step(sets: Sequence[ClosedSet], z: Points) -> Points:
    """Borwein and Tam's cyclic DRM: a DRM step for the sets 1 and 2, 2 and 3, …, m and 1."""
    for first, second in zip(sets, [*sets[1:], sets[0]], strict=True):
        z = drm_step(first, second, z)
    return z


def cadra_step(sets: Sequence[ClosedSet], z: Points) -> Points:
    """Bauschke, Noll and Phan's anchored DRM: a DRM step for the first set and each other one."""
    for other in sets[1:]:
        z = drm_step(sets[0], other, z)
    return z


def ccrm_step(first: ClosedSet, second: ClosedSet, z: Points) -> Points:
    """Centralized CRM (arXiv:2111.07022), for two convex sets of which neither need be affine.

    With w = P₂P₁z and c = (w + P₁w)/2, it goes to circumcenter{c, R₁c, R₂c}.
    """
    w = second.project(first.project(z))
    p = first.project(w)
    c = (w + p) / 2
    # c lies between w and its projection, so it has the same one.
    return circumcenter([c, 2 * p - c, second.reflect(c)])


def _in_turn(name: str, step: Callable[..., Points], task: Task, shadow: bool = False) -> Scheme:
    members = members_of(task.sets)
    if len(members) < 2 and step is cadra_step:
        raise ValueError(f"method {name!r} takes at least two sets")
    metered = [task.meter.watching(Cached(member, remembers=False)) for member in members]
    # A Douglas–Rachford iterate is no solution itself. Its shadow in the first set is.
    answer = metered[0].nearest if shadow else (lambda z: z)
    gap = gap_to_all(task.sets)
    return Scheme(name, task.x0, partial(step, metered), lambda z: gap(answer(z)), answer)


def _on_two(name: str, step: Callable[..., Points], task: Task) -> Scheme:
    both = pair(name, task.sets, task.meter)
    return Scheme(name, task.x0, partial(step, *both), gap_to_all(task.sets))


def _drm_early(task: Task) -> Scheme:
    """DRM, judged at the point P₂R₁z, which is often a solution long before P₁z is."""
    first, second = pair("drm-early", task.sets, task.meter)
    step = partial(drm_step, first, second)
    gap = gap_to_all(task.sets)

    def answer(z: Points) -> Points:
        return second.project(first.reflect(z))

    return Scheme("drm-early", task.x0, step, lambda z: gap(answer(z)), answer)


def _carm(task: Task) -> Scheme:
    """CARM (arXiv:2105.00497) is CRM's own step, with subgradient projections for the true ones."""
    sets = [
        Projection(Sublevel(entry.g, entry.subgradient).subgradient_projection, convex=True)
        if isinstance(entry, Sublevel | Ellipsoid)
        else entry
        for entry in task.sets
    ]
    return replace(plain_crm(task._replace(sets=sets)), name="carm")


def _plain_drm(task: Task) -> Scheme:
    is_pair = sum(entry.count for entry in task.sets) == 2
    return _drm_early(task) if is_pair else paper_scheme("drm-prod", task)


def _relaxed(name: str, builder: Builder, task: Task) -> Scheme:
    """z + ω(T(z) − z), where T is the plain method's step.

    For CRM this is the extrapolated method of Bauschke, Combettes and Kruk (2006), as far as its
    abstract lets us tell. It is the overshoot of `auto`, without the memory.
    """
    plain = builder(task)
    return replace(plain, name=name, step=lambda z: z + RELAXATION * (plain.step(z) - z))


def _drm_memory(task: Task) -> Scheme:
    plain = _plain_drm(task)
    require_memory(5 * MEMORY * plain.start.size, "DRM with memory", "try 'crm-memory'")
    caveat = "Anderson acceleration is a heuristic"
    iterates = anderson(plain.step, plain.start)
    return replace(plain, name="drm-memory", step=lambda _: next(iterates), caveat=caveat)


RIVALS: dict[str, Builder] = {
    "cyclic": partial(_in_turn, "cyclic", cyclic_step),
    "cyclic-relaxed": partial(_in_turn, "cyclic-relaxed", cyclic_relaxed_step),
    "cydrm": partial(_in_turn, "cydrm", cydrm_step, shadow=True),
    "cadra": partial(_in_turn, "cadra", cadra_step, shadow=True),
    "drm-early": _drm_early,
    "map-relaxed": partial(_on_two, "map-relaxed", map_relaxed_step),
    "ccrm": partial(_on_two, "ccrm", ccrm_step),
    "carm": _carm,
    "crm-relaxed": partial(_relaxed, "crm-relaxed", plain_crm),
    "drm-relaxed": partial(_relaxed, "drm-relaxed", _plain_drm),
    "drm-memory": _drm_memory,
}
