"""Measure how far a point is from each set, and add up the half-spaces that separate them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg.blas import dnrm2, idamax

from crm_core.arrays import Points
from crm_core.sets import Constraint, HalfSpaces

COPY_FROM, COPY_SHARE = 200_000, 0.1  # Copying violated rows pays for a small part of many entries.


class Violations:
    """The sets as seen from x, where vᵢ = Pᵢ(x) − x.

    `farthest` is the largest ‖vᵢ‖, and `length` is √Σ‖vᵢ‖². Their sum is left for `away`, because
    the last point of a run does not need it.
    """

    def __init__(self, sets: Sequence[Constraint], x: Points) -> None:
        farthest = length = 0.0
        self.values: dict[int, Points] = {}
        """Ax for each set of rows, by the set's id."""
        self.parts: list[tuple[HalfSpaces | None, Points]] = []
        """For a set of rows, it and their distances. For any other, None and its vᵢ."""
        for entry in sets:
            if isinstance(entry, HalfSpaces):
                values = self.values[id(entry)] = entry.A.dot(x)
                excess = entry.excess(values)
                size, largest = (
                    (dnrm2(excess), abs(excess.item(idamax(excess)))) if entry.count else (0, 0)
                )
                self.parts.append((entry, excess))
            else:
                total, size = entry.pull(x)
                largest = size
                self.parts.append((None, total))
            length, farthest = math.hypot(length, size), max(farthest, largest)
        self.length, self.farthest = length, farthest

    def away(self) -> Points:
        """−Σvᵢ."""
        away: Any = None
        for rows, part in self.parts:
            more = -part if rows is None else _weighted_rows(rows, part)
            away = more if away is None else away + more
        return away


def _weighted_rows(rows: HalfSpaces, excess: Points) -> Points:
    if rows.A.size > COPY_FROM:
        violated = np.flatnonzero(excess != 0)
        if violated.size < COPY_SHARE * rows.count:
            return (excess[violated] * rows.scale[violated]) @ rows.A[violated]
    return (excess * rows.scale) @ rows.A
