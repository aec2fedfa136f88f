"""Read a bound of 10²⁰ or more as none, which is how other solvers and their files write that."""

import copy
from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.paper.loop import largest_distance
from crm_core.sets import Box, Constraint, HalfSpaces

NO_BOUND = 1e20
ORDINARY_SIZE = 1e14  # Beside larger data, such a bound may be meant as it stands.


def without_huge_bounds(sets: Sequence[Constraint], start: Points) -> Sequence[Constraint]:
    """Slightly larger sets, so a certificate for these holds for the given ones too."""
    if not any(map(_has_huge_bound, sets)):
        return sets
    size = max(norm(start) + largest_distance(sets, start), 1)
    return [_relaxed(entry, size) for entry in sets]


def _has_huge_bound(entry: Constraint) -> TypeGuard[Box | HalfSpaces]:
    if not isinstance(entry, Box | HalfSpaces):
        return False
    bounds = -entry.lower, entry.upper
    return any(np.count_nonzero((bound >= NO_BOUND) & (bound < np.inf)) for bound in bounds)


def _relaxed(entry: Constraint, size: float) -> Constraint:
    """A bound stays if it is not far beyond the problem's size, as in a row that is itself huge."""
    if not _has_huge_bound(entry):
        return entry
    scale = entry.scale if isinstance(entry, HalfSpaces) else 1
    least = NO_BOUND * np.maximum(size / ORDINARY_SIZE / scale, 1)
    relaxed = copy.copy(entry)
    relaxed.lower = np.where(entry.lower <= -least, -np.inf, entry.lower)
    relaxed.upper = np.where(entry.upper >= least, np.inf, entry.upper)
    return relaxed
