"""Two ways to raise the dual function D, which the least ‖x − x0‖²/2 bounds from above.

In both, each change of the multipliers gains a multiple of ‖r‖², for the misses r. So if the sets
meet, the misses tend to zero, however poor the quasi-Newton directions are.
"""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.beyond.nearest.multipliers import Blocks
from crm_core.beyond.nearest.quasi_newton import Secants
from crm_core.beyond.nearest.tangent import has_model, linearized
from crm_core.sets import ClosedSet

SHARES = 1, 0.3, 0.1, 0.01  # Of the way from the plain step to the quasi-Newton step.
GAIN = 1e-4  # Of t‖r‖². The plain step is sure to gain 1/2.
FARTHEST = 1e12  # Multipliers may grow by this factor in one step, and so cannot overflow.
FORCING, INNER = 0.03, 4  # A model is used until that share of ‖r‖ is left, or for so many steps.
MODELS = 10  # Newton's method needs fewer. Where it does not, models are a waste.
INEXACT = 0.7  # Of √t‖r‖. A gradient below 1 of that is enough for D to rise.
SLOW, GROWTH, STIFFEST = 0.3, 3, 1e12  # The penalty grows unless the misses fall to that share.
STEEP, OVERSHOT = 0.9, 0.3  # A line search ends between these shares of its first slope.
TRIALS = 20  # Or after so many trials, when rounding hides the slope.


class Estimate(NamedTuple):
    x: Points
    gap: float
    """x is the exact answer for an x0 and for sets that are each shifted by at most this."""


class _Trial(NamedTuple):
    y: Points
    x: Points
    r: Points
    size: float
    largest: float
    merit: float
    """The augmented Lagrangian, which lies between D(y) and D(y + tr)."""
    model: Callable[[Points], Points] | None
    """A cheap stand-in for the anchor's projection, near this trial."""


def dykstra(anchor: ClosedSet | None, blocks: Blocks, x0: Points) -> Iterator[Estimate]:
    """Dykstra's method as the gradient step y + tr, with safeguarded quasi-Newton steps.

    x is the anchor's projection of x0 − Gᵀy. With one other set, t = 1 and the step is Dykstra's
    own. The safeguard follows Stella, Themelis and Patrinos (IEEE Trans. Autom. Control 64, 2019).
    """

    def trial(y: Points) -> _Trial:
        x, model = x0 - blocks.push(y), None
        if next(models, False):
            x, model = linearized(x)
        elif anchor:
            x = anchor.nearest(x)
        r, largest = blocks.misses(x, y, t)
        size = norm(r)
        merit = norm(x - x0) ** 2 / 2 + y @ r + t * size**2 / 2
        return _Trial(y, x, r, size, largest, merit, model)

    def direction(at: _Trial) -> Points:
        """The quasi-Newton step. With a model, several of them make up a Newton step."""
        change, r = secants.times(at.r, t), at.r
        if at.model is None:
            return change
        y = at.y
        for _ in range(INNER):
            if not FORCING * at.size < norm(r) <= at.size or norm(change) > FARTHEST * at.size:
                break
            y = y + change
            before, r = r, blocks.misses(at.model(x0 - blocks.push(y)), y, t)[0]
            secants.add(change, before - r)
            change = secants.times(r, t)
        return y + change - at.y

    def rounding(at: _Trial) -> float:
        return 8 * EPS * (norm(at.x) + norm(at.y)) * (norm(at.x - x0) + norm(at.y))

    t, secants = 1.0, Secants()
    models = repeat(has_model(anchor, x0), MODELS)
    now = trial(np.zeros(blocks.size))
    least = now.size
    while True:
        size, pushed = now.size, norm(blocks.push(now.r))
        yield Estimate(now.x, max(now.largest, t * pushed))
        if t * pushed**2 > (1 + GAIN) * size**2:  # The step is too long for these sets.
            t, secants = min(t / 1.5, (size / pushed) ** 2), Secants()
            now = trial(now.y)
            continue
        step = direction(now)
        for share in SHARES if secants.pairs else ():
            change = step if share == 1 else share * step + (1 - share) * t * now.r
            if norm(change) > FARTHEST * size:
                continue
            new = trial(now.y + change)
            lack = now.merit + GAIN * t * new.size**2 - new.merit
            if lack <= 0 or new.size < least / 2 or lack <= rounding(now):
                break
        else:
            secants, new = Secants(), trial(now.y + t * now.r)
        secants.add(new.y - now.y, now.r - new.r)
        now, least = new, min(least, new.size)


class Lagrangian:
    """Σ weights (x − x0)²/2 + t Σ dist²(Gᵢx + yᵢ/t, Cᵢ)/2, as a function of x."""

    def __init__(self, blocks: Blocks, x0: Points, weights: Points, tol: float) -> None:
        self.blocks, self.x0, self.weights, self.tol = blocks, x0, weights, tol

    def at(self, x: Points, y: Points, t: float) -> tuple[Points, Points, Estimate]:
        """The gradient and the misses."""
        r, largest = self.blocks.misses(x, y, t)
        gradient = self.weights * (x - self.x0) + self.blocks.push(y + t * r)
        return gradient, r, Estimate(x, max(largest, norm(gradient)))

    def steps(self, x: Points, y: Points) -> Iterator[Estimate]:
        """The method of multipliers, whose growing penalty t finds the tip of a thin wedge."""
        t, before, secants = 2.0, np.inf, Secants()
        while True:
            g, r, estimate = self.at(x, y, t)
            yield estimate
            while norm(g) > max(self.tol / 2, INEXACT * np.sqrt(t) * norm(r)):
                following, r, estimate = self._search(x, y, t, g, -secants.times(g, 1 / t))
                secants.add(estimate.x - x, following - g)
                x, g = estimate.x, following
                yield estimate
            y = y + t * r
            if norm(r) > max(SLOW * before, self.tol / 2) and t < STIFFEST:
                t, secants = GROWTH * t, Secants()
            before = norm(r)

    def _search(
        self, x: Points, y: Points, t: float, g: Points, d: Points
    ) -> tuple[Points, Points, Estimate]:
        """Go along d by slopes alone. Values of the function lose their last digits too soon."""
        low, low_slope, high, high_slope, length = 0.0, float(g @ d), np.inf, 0.0, 1.0
        for _ in range(TRIALS):
            found = self.at(x + length * d, y, t)
            slope = float(found[0] @ d)
            if STEEP * (g @ d) <= slope <= -OVERSHOT * (g @ d):
                break
            if slope < 0:
                low, low_slope = length, slope
            else:
                high, high_slope = length, slope
            share = np.clip(low_slope / (low_slope - high_slope), 0.1, 0.9)
            length = 4 * length if high == np.inf else low + share * (high - low)
        return found
