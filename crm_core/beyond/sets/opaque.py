"""What can be found out about a projection that is the caller's own work."""

from crm_core.arrays import Points, norm
from crm_core.beyond.sets.derived import On
from crm_core.sets import ClosedSet, Constraint, Product, Projection
from crm_core.sets.sparse_rows import probe

DISTANT = 1e8  # In problem sizes.
STRAIGHT = 1e-6  # The share by which a line may bend.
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
        a = entry.nearest(x + spread * v)
        b = entry.nearest(x - spread * v)
        between = entry.nearest(x + (1 - 2 * SHARE) * spread * v)
        if norm(a + SHARE * (b - a) - between) > STRAIGHT * (norm(a - b) + norm(v)):
            return False
    return True
