"""The method of multipliers, whose growing penalty finds the tip of a thin wedge.

Without it, plain functions that meet at a small angle stay unsolved. It also adds the last digits
to Clarabel's answers.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.sets import Box, Constraint, HalfSpaces
from crm_core.sets.rows import Slabs
from crm_core.solver.nearest.multipliers import Blocks
from crm_core.solver.nearest.quasi_newton import Secants
from crm_core.solver.staging import Estimate
from crm_core.solver.task import Task

INEXACT = 0.7  # Of √t‖r‖. A gradient below 1 of that is enough for the dual function to rise.
RESIDUAL_DECREASE = 0.3  # The penalty grows unless the residuals fall to this share.
PENALTY_GROWTH = 3
LARGEST_PENALTY = 1e12

# The line search accepts a slope between these two shares of the first one.
WOLFE_CURVATURE = 0.9
WOLFE_OVERSHOOT = -0.3
EXPANSION = 3  # Of the step, until it brackets the minimum.
SAFEGUARD = 0.1  # The secant step keeps this share of the bracket from either end.
MOST_TRIALS = 25


class Value(NamedTuple):
    estimate: Estimate
    gradient: Points
    residuals: Points


class Lagrangian:
    """Σ weights (x − x0)²/2 + t Σ dist²(Gᵢx + yᵢ/t, Cᵢ)/2, as a function of x."""

    def __init__(self, task: Task, weights: Points, widening: float) -> None:
        self.task = task._replace(
            sets=[_widened(entry, task.x0.size, widening) for entry in task.sets]
        )
        self.widening = widening
        self.weights = weights
        self.blocks = Blocks(self.task.sets, task.x0.size, task.meter)

    def measure(self, x: Points, multipliers: Sequence[Points]) -> Estimate:
        """The audit of a point that is said to be the nearest, with its sets' multipliers."""
        return self._at(x, self.blocks.joined(multipliers), 1).estimate

    def steps(self, x: Points, multipliers: Sequence[Points]) -> Iterator[Estimate]:
        """Minimize over x, roughly. Then add t times the residuals to y, and begin again."""
        y = self.blocks.joined(multipliers) if multipliers else np.zeros(self.blocks.size)
        t = 2.0
        before = np.inf
        secants = Secants()
        enough = self.task.tol / 2
        while True:
            value = self._at(x, y, t)
            yield value.estimate
            while norm(value.gradient) > max(enough, INEXACT * np.sqrt(t) * norm(value.residuals)):
                new = self._search(value, y, t, -secants.times(value.gradient, 1 / t))
                secants.add(new.estimate.x - x, new.gradient - value.gradient)
                value = new
                x = value.estimate.x
                yield value.estimate
            y = y + t * value.residuals
            if (
                norm(value.residuals) > max(RESIDUAL_DECREASE * before, enough)
                and t < LARGEST_PENALTY
            ):
                t *= PENALTY_GROWTH
                secants = Secants()
            before = norm(value.residuals)

    def _at(self, x: Points, y: Points, t: float) -> Value:
        residuals, largest = self.blocks.residuals(x, y, t)
        gradient = self.weights * (x - self.task.x0) + self.blocks.transposed(y + t * residuals)
        return Value(
            Estimate(x, max(largest + abs(self.widening), norm(gradient))), gradient, residuals
        )

    def _search(self, start: Value, y: Points, t: float, direction: Points) -> Value:
        """A Wolfe line search that uses only derivatives, since values lose their digits sooner."""
        first_slope = low_slope = float(start.gradient @ direction)
        low = high_slope = 0.0
        high = np.inf
        length = 1.0
        for _ in range(MOST_TRIALS):
            found = self._at(start.estimate.x + length * direction, y, t)
            slope = float(found.gradient @ direction)
            if WOLFE_CURVATURE * first_slope <= slope <= WOLFE_OVERSHOOT * first_slope:
                break
            if slope < 0:
                low = length
                low_slope = slope
            else:
                high = length
                high_slope = slope
            share = np.clip(low_slope / (low_slope - high_slope), SAFEGUARD, 1 - SAFEGUARD)
            length = EXPANSION * length if high == np.inf else low + share * (high - low)
        return found


def _widened(entry: Constraint, n: int, widening: float) -> Constraint:
    """Rows or a box, with the inequalities moved outwards. A negative `widening` tightens."""
    if widening and isinstance(entry, HalfSpaces):
        shifts = widening / entry.scale
        inwards = np.maximum(-shifts, 0)
        # An equation, or too thin a slab, stays.
        shifts *= entry.lower + inwards < entry.upper - inwards
        return Slabs(entry.A, entry.lower - shifts, entry.upper + shifts, copy=False)
    if widening > 0 and isinstance(entry, Box):
        shifts = widening * (entry.lower < entry.upper) / np.sqrt(n)
        return Box(entry.lower - shifts, entry.upper + shifts)
    return entry
