"""Measure how far a projection is from exact, by testing what every exact one satisfies."""

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.beyond.sets.derived import On
from crm_core.sets import ClosedSet, Constraint, Product, Projection
from crm_core.sets.sparse_rows import probe

SPREADS = 1, 1e-2, 1e-4  # Of the problem's size. An error may show at one scale and not another.
DISTANT, STRAIGHT = 1e8, 1e-6  # In problem sizes; and the share by which a line may bend.
SHARE = 0.382  # Far from any simple fraction, so that it leads off any grid.


def is_opaque(entry: Constraint) -> bool:
    """Whether the projection is the caller's own work."""
    if isinstance(entry, On):
        return is_opaque(entry.set)
    if isinstance(entry, Product):
        return any(map(is_opaque, entry.sets))
    return isinstance(entry, Projection) or not type(entry).__module__.startswith("crm_core.")


def seems_affine(entry: Constraint, x: Points) -> bool:
    """Whether the projection keeps straight lines straight, near x and very far from it."""
    if not isinstance(entry, ClosedSet):
        return False
    v = probe(x.size) * (1 + norm(x))
    for spread in 1, DISTANT:
        a, b = entry.nearest(x + spread * v), entry.nearest(x - spread * v)
        between = entry.nearest(x + (1 - 2 * SHARE) * spread * v)
        if norm(a + SHARE * (b - a) - between) > STRAIGHT * (norm(a - b) + norm(v)):
            return False
    return True


def roughness(entry: Constraint, x: Points, size: float = 0) -> float:
    """The largest error seen near x. A set that is not convex shows as a large one.

    Points on the way from q to Pq project to Pq, and points between two projections stay put.
    """
    if not isinstance(entry, ClosedSet):
        return 0.0
    p = entry.nearest(x)
    size = size + norm(p) + norm(x - p) or 1.0
    errors = [norm(entry.nearest(p) - p)]
    for k, spread in enumerate(SPREADS):
        v = np.roll(probe(x.size + k), k)[: x.size]
        v *= spread * size / norm(v)
        a, b = entry.nearest(p + v), entry.nearest(p - v)
        between = a + SHARE * (b - a)
        errors += [norm(entry.nearest(between) - between)]
        errors += [norm(entry.nearest(a + SHARE * (p + v - a)) - a)]
    return float(max(errors))


def overhang(entry: ClosedSet, p: Points, u: Points, distances: Points) -> tuple[float, float]:
    """Test that u·(x − p) ≤ 0 on the set, by projecting from ever farther along the unit vector u.

    Returns how far the set was seen to reach beyond that, and the error in u's direction.
    """
    moves = np.array([entry.nearest(entry.nearest(p + t * u)) - p for t in distances])
    return float((moves @ u).max(initial=0)), float(norm(moves[-1]) / distances[-1])
