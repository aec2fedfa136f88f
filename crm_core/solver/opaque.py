"""Test a projection that may be the caller's own work: whether it is affine, and how exact."""

import numpy as np

from crm_core.arrays import Points, norm, probe
from crm_core.sets import ClosedSet, Constraint, Product, Projection
from crm_core.sets.derived import On
from crm_core.sets.rows import is_linear
from crm_core.sets.sublevel import Sublevel

SIZES = 1, 1e2, 1e4, 1e6, 1e8  # A bend shows only at spreads that are near to its own size.
SPREADS = 1, 1e-2, 1e-4  # Of the problem's size. An error may show at one scale and not another.
STRAIGHT = 1e-6  # The share by which a line may bend.
SHARE = 0.382  # Far from any simple fraction, so that it leads off any grid.


def is_opaque(entry: Constraint) -> bool:
    """Whether the projection is the caller's own work."""
    return any(isinstance(part, Projection) or not part.is_trusted for part in _parts(entry))


def _parts(entry: Constraint) -> list[Constraint]:
    if isinstance(entry, On):
        return _parts(entry.set)
    if isinstance(entry, Product):
        return [part for factor in entry.sets for part in _parts(factor)]
    return [entry]


class CallerFailed(Exception):
    """A function of the caller's has raised an error."""


class _Guarded(Projection, trusted=True):
    """The same set. Far out, where witnesses stand, its function may fail without any fault."""

    def __init__(self, entry: ClosedSet) -> None:
        super().__init__(entry.nearest, entry.is_convex)
        self.is_affine = entry.is_affine
        self._entry = entry

    def nearest(self, x: Points) -> Points:
        try:
            return super().nearest(x)
        except Exception as error:
            raise CallerFailed from error

    def parallel(self, v: Points) -> Points:
        return self._entry.parallel(v)


def guarded(entry: Constraint) -> Constraint:
    """The same set, which raises `CallerFailed` in place of the errors of a caller's function."""
    is_callers = is_opaque(entry) or any(isinstance(part, Sublevel) for part in _parts(entry))
    if is_callers and isinstance(entry, ClosedSet) and not is_linear(entry):
        return _Guarded(entry)
    return entry


def seems_affine(entry: Constraint, x: Points) -> bool:
    """Whether the projection keeps straight lines straight, near x and very far from it."""
    if not isinstance(entry, ClosedSet):
        return False
    v = probe(x.size) * (1 + norm(x))
    for spread in SIZES:
        a = entry.nearest(x + spread * v)
        b = entry.nearest(x - spread * v)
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
        a = entry.nearest(p + v)
        b = entry.nearest(p - v)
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
