"""The projection onto a whole polyhedron, for when a few remembered cuts are too few."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

from crm_core.arrays import Matrix, Points, norm
from crm_core.beyond.auto.elimination import factorizer

MOST_ITERATIONS = 150  # Such methods need tens; one that needs more has broken down.
# An interior-point method recovers from a start that is too far inside, but not from the opposite.
START_SLACK, LEAST_SLACK, START_PRICE = 10, 1e-8, 1e4  # Slacks are 10 times the worst violation.
REFINEMENTS = 3  # The normal equations grow ill-conditioned towards the end.
TO_BOUNDARY = 0.995  # A step stops this far on its way to a zero slack or price.
RANGE = 1e100  # Beyond this, products of three numbers would leave the range of floats.
MET = 1e-9  # The linear conditions hold once this share of their first residual is left.
NEGLIGIBLE, POLISH = 1e-5, 200  # A share of the largest multiplier; iterations of least squares.
FEJER = 1 / 4  # Of ‖p − z‖². Fejér monotonicity needs at most 1/2, and this leaves a margin.


class Estimate(NamedTuple):
    """One iterate on the way to the projection."""

    point: Points
    multipliers: Points
    """Of the equations. If the polyhedron is empty, they grow along a certificate."""
    is_fejer: bool
    """Whether the point, once it is in the polyhedron, is nearer than z to all of it."""


def projecting(
    z: Points,
    B: Matrix,
    b: Points,
    low: Points,
    high: Points,
    limit: int = MOST_ITERATIONS,
    costs: Points | float = 1.0,
) -> Iterator[Estimate]:
    """Minimize Σ costs (p − z)²/2 over Bp = b and low ≤ p ≤ high, by Mehrotra's method.

    Each finite bound is sign·p[index] + slack = level, with a slack and a price that stay positive.
    Once the linear conditions of optimality hold, (z − p)·(s − p) ≤ slacks·prices for every s in
    the polyhedron. So p is Fejér monotone long before it is the exact projection.
    """
    index = np.concatenate([np.flatnonzero(np.isfinite(bound)) for bound in (low, high)])
    sign = np.where(np.arange(index.size) < np.isfinite(low).sum(), -1.0, 1.0)
    level = sign * np.where(sign < 0, low[index], high[index])
    if not index.size:
        return
    p, y, unmet = z, np.zeros(b.size), 1.0
    room = level - sign * p[index]
    worst = max(-room.min(), abs(B @ z - b).max(initial=0))
    size = max(START_SLACK * worst, norm(z) / np.sqrt(z.size), LEAST_SLACK)
    slacks = np.maximum(room, size)
    factorize, first_dual = factorizer(B), None
    prices = START_PRICE * size * size / slacks

    def pushes(values: Points) -> Points:
        return np.bincount(index, sign * values, z.size).astype(float, copy=False)

    for _ in range(limit):
        weights = 1 / (costs + np.bincount(index, prices / slacks, z.size))
        try:
            solve = factorize(weights)
        except (RuntimeError, ValueError):  # The factorization broke down.
            return
        dual = costs * (p - z) + y @ B + pushes(prices)
        equations, bounds = B @ p - b, sign * p[index] + slacks - level
        products = slacks * prices
        target = -products
        for correcting in False, True:
            dp = -weights * (dual + pushes((target + prices * bounds) / slacks))
            dy = np.zeros(b.size)
            for _ in range(REFINEMENTS):
                change = solve(B @ dp + equations)
                dp, dy = dp - weights * (change @ B), dy + change
            d_slacks = -bounds - sign * dp[index]
            d_prices = (target - prices * d_slacks) / slacks
            step = 1 / max(1, (-d_slacks / slacks).max() / TO_BOUNDARY)
            price_step = 1 / max(1, (-d_prices / prices).max() / TO_BOUNDARY)
            if unmet < MET:  # Until then the prices may run ahead, as they must to a certificate.
                step = price_step = min(step, price_step)
            if not correcting:
                reached = (slacks + step * d_slacks) @ (prices + price_step * d_prices)
                centre = (reached / products.sum()) ** 3 * products.mean()
                target = centre - products - d_slacks * d_prices
        p, y, unmet = p + step * dp, y + price_step * dy, unmet * (1 - step)
        slacks, prices = slacks + step * d_slacks, prices + price_step * d_prices
        first_dual = first_dual or norm(dual)
        is_met = unmet < MET and norm(p - z + y @ B + pushes(prices)) <= MET * first_dual
        if not (np.abs(y).max() < RANGE and slacks.min() > 1 / RANGE and np.isfinite(p).all()):
            return
        yield Estimate(p, y, bool(is_met and slacks @ prices <= FEJER * norm(p - z) ** 2))


def purified(y: Points, B: Matrix) -> Points:
    """Multipliers without their negligible ones, changed so that what almost cancels in yB does."""
    small = NEGLIGIBLE * abs(y).max()
    kept, pure = abs(y) > small, np.zeros(y.size)
    rows = B[kept]
    block = rows[:, abs(y[kept] @ rows) < 10 * small].T
    pure[kept] = y[kept] - lsqr(block, block @ y[kept], atol=0, btol=1e-12, iter_lim=POLISH)[0]
    return pure
