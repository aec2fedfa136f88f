"""The sets' multipliers as one vector y, and how far a point is from being the nearest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.beyond.sets.rows import as_rows
from crm_core.sets import Constraint, HalfSpaces
from crm_core.sets.metered import Meter


class Blocks:
    """The constraints Gᵢx ∈ Cᵢ. Many rows have Gᵢ = A, scaled to unit rows; any other set has I."""

    def __init__(self, sets: Sequence[Constraint], n: int, meter: Meter) -> None:
        self.n, self.meter, self.size = n, meter, 0
        self._blocks: list[tuple[Any, slice, Any]] = []
        for entry in sets:
            rows = as_rows(entry, n) if isinstance(entry, HalfSpaces) else None
            size = entry.count if rows else n
            self._blocks.append((entry, slice(self.size, self.size + size), rows))
            self.size += size

    def push(self, y: Points) -> Points:
        """ΣGᵢᵀyᵢ."""
        parts = [(y[at] * e.scale) @ rows.A if rows else y[at] for e, at, rows in self._blocks]
        return sum(parts[1:], parts[0]) if parts else np.zeros(self.n)

    def misses(self, x: Points, y: Points, t: float) -> tuple[Points, float]:
        """rᵢ = Gᵢx − pᵢ for pᵢ = Pᵢ(Gᵢx + yᵢ/t), and the largest miss of any one set.

        Then yᵢ + t rᵢ is normal to Cᵢ at pᵢ, exactly.
        """
        r, largest = np.empty(self.size), 0.0
        for entry, at, rows in self._blocks:
            self.meter.projections += entry.count
            if rows:
                v = rows.A @ x
                r[at] = (v - np.clip(v + y[at] / (t * entry.scale), *rows[1:])) * entry.scale
                largest = max(largest, abs(r[at]).max(initial=0))
            else:
                np.subtract(x, entry.nearest(x + y[at] / t), out=r[at])
                largest = max(largest, norm(r[at]))
        return r, largest

    def joined(self, multipliers: Sequence[Points]) -> Points:
        """y, from a multiplier for each row of a linear set, and a normal for any other set."""
        y = np.empty(self.size)
        for (entry, at, rows), given in zip(self._blocks, multipliers, strict=True):
            if rows:
                y[at] = given / entry.scale
            else:
                y[at] = given @ own.A if (own := as_rows(entry, self.n)) else given
        return y
