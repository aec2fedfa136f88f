"""Read a bound of 10²⁰ or more as none, which is how other solvers and their files write that."""

import copy
from collections.abc import Sequence

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.loop import largest_distance
from crm_core.sets import Box, Constraint, HalfSpaces

NO_BOUND = 1e20
ORDINARY_SIZE = 1e14  # Beside larger data, such a bound may be meant as it stands.
_SIGNS = {"lower": -1, "upper": 1, "b": 1}


def without_huge_bounds(sets: Sequence[Constraint], start: Points) -> Sequence[Constraint]:
    """Slightly larger sets, so a certificate for these holds for the given ones too."""
    relaxed = [_relaxed(entry) for entry in sets]
    if all(new is old for new, old in zip(relaxed, sets, strict=True)):
        return sets
    return relaxed if norm(start) + largest_distance(sets, start) < ORDINARY_SIZE else sets


def _relaxed(entry: Constraint) -> Constraint:
    if not isinstance(entry, Box | HalfSpaces):
        return entry
    for name in _SIGNS.keys() & vars(entry).keys():
        bound = getattr(entry, name)
        is_huge = _SIGNS[name] * bound >= NO_BOUND
        if is_huge.any() and np.isfinite(bound[is_huge]).any():
            entry = copy.copy(entry)
            setattr(entry, name, np.where(is_huge, _SIGNS[name] * np.inf, bound))
    return entry
