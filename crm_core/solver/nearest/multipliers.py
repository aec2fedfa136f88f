"""The sets' multipliers as one vector y, and how far a point is from being the nearest."""

from collections.abc import Sequence

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.sets import Constraint, HalfSpaces
from crm_core.sets.metered import Meter
from crm_core.sets.rows import as_rows


class Blocks:
    """The constraints Gᵢx ∈ Cᵢ. Many rows have Gᵢ = A, scaled to unit rows; any other set has I."""

    def __init__(self, sets: Sequence[Constraint], n: int, meter: Meter) -> None:
        self.n = n
        self.meter = meter
        self.size = 0
        self._blocks: list[tuple[Constraint, slice]] = []
        for entry in sets:
            size = entry.count if isinstance(entry, HalfSpaces) else n
            self._blocks.append((entry, slice(self.size, self.size + size)))
            self.size += size

    def transposed(self, y: Points) -> Points:
        """ΣGᵢᵀyᵢ."""
        parts = [
            entry.transposed @ (y[at] * entry.scale) if isinstance(entry, HalfSpaces) else y[at]
            for entry, at in self._blocks
        ]
        return sum(parts[1:], parts[0]) if parts else np.zeros(self.n)

    def residuals(self, x: Points, y: Points, t: float) -> tuple[Points, float]:
        """rᵢ = Gᵢx − Pᵢ(Gᵢx + yᵢ/t), and the largest residual of any one set."""
        r = np.empty(self.size)
        largest = 0.0
        for entry, at in self._blocks:
            self.meter.asked += entry.count
            if isinstance(entry, HalfSpaces):
                values = entry.A @ x
                shifted = values + y[at] / (t * entry.scale)
                r[at] = (values - np.clip(shifted, entry.lower, entry.upper)) * entry.scale
                largest = max(largest, abs(r[at]).max(initial=0))
            else:
                np.subtract(x, entry.members()[0].nearest(x + y[at] / t), out=r[at])
                largest = max(largest, norm(r[at]))
        return r, largest

    def joined(self, multipliers: Sequence[Points]) -> Points:
        """y, from a multiplier for each row of a linear set, and a normal for any other set."""
        y = np.empty(self.size)
        for (entry, at), given in zip(self._blocks, multipliers, strict=True):
            if isinstance(entry, HalfSpaces):
                y[at] = given / entry.scale
            else:
                rows = as_rows(entry, self.n)
                y[at] = given @ rows.A if rows else given
        return y
