"""Pierra's product space (Section 3). A point is m blocks, laid end to end."""

from collections.abc import Iterable

import numpy as np

from crm_core.arrays import Points, as_count
from crm_core.sets.base import ClosedSet
from crm_core.sets.lists import SetLike, all_convex, as_sets


def _block_size(z: Points, m: int) -> int:
    if z.shape[-1] % m:
        raise ValueError(f"x has {z.shape[-1]} coordinates, which do not make {m} equal blocks")
    return z.shape[-1] // m


class Product(ClosedSet, trusted=True):
    """W = X₁ × … × Xₘ. Each block is projected onto its own set.

    A set that exists in every dimension takes the dimension of the others.
    """

    def __init__(self, sets: Iterable[SetLike]) -> None:
        self.sets = as_sets(sets)
        self.is_convex = all_convex(self.sets)
        self.m = sum(entry.count for entry in self.sets)
        dims = [entry.dim for entry in self.sets if entry.dim is not None]
        if len(set(dims)) > 1 and len(dims) < len(self.sets):
            raise ValueError("sets have different dimensions, so each of them must state its own")
        if dims:
            self.dim = sum(entry.count * (entry.dim or dims[0]) for entry in self.sets)

    def nearest(self, x: Points) -> Points:
        parts, start = [], 0
        for entry in self.sets:
            n = entry.dim or _block_size(x, self.m)
            blocks = x[..., start : start + entry.count * n].reshape(*x.shape[:-1], entry.count, n)
            parts.append(entry.nearest_each(blocks).reshape(*x.shape[:-1], entry.count * n))
            start += entry.count * n
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


class Diagonal(ClosedSet, trusted=True):
    """D = {(x, …, x)}, with m copies. Each block is replaced by the mean of all blocks."""

    is_affine = True

    def __init__(self, m: int) -> None:
        self.m = as_count(m, "m", 1)

    def mean(self, z: Points) -> Points:
        """The x for which P(z) = (x, …, x)."""
        return z.reshape(*z.shape[:-1], self.m, _block_size(z, self.m)).mean(axis=-2)

    def nearest(self, x: Points) -> Points:
        return np.tile(self.mean(x), self.m)

    def parallel(self, v: Points) -> Points:
        return self.nearest(v)
