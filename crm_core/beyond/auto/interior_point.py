"""The projection onto a whole polyhedron, for when a few remembered cuts are too few."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

from crm_core.arrays import Matrix, Points, norm
from crm_core.beyond.auto.elimination import factorizer
from crm_core.sets.sparse_rows import Solver

MOST_ITERATIONS = 150  # Such methods need tens; one that needs more has broken down.
# An interior-point method recovers from a start that is too far inside, but not from the opposite.
START_SLACK, LEAST_SLACK, START_PRICE = 10, 1e-8, 1e4  # Slacks are 10 times the worst violation.
REFINEMENTS, SOLVED = 3, 1e-12  # The normal equations grow ill-conditioned towards the end.
FEW_CELLS = 40_000  # A dense product with so few is done before a sparse one has begun.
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
    factorize: Callable[[Points], Solver] | None = None,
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
    factorize, first_dual = factorize or factorizer(B), None
    B = B.toarray() if b.size * z.size <= FEW_CELLS else B
    transposed = B.T
    prices = START_PRICE * size * size / slacks

    def pushes(values: Points) -> Points:
        return np.bincount(index, sign * values, z.size).astype(float, copy=False)

    dual = pushes(prices)
    for _ in range(limit):
        weights = 1 / (costs + np.bincount(index, prices / slacks, z.size))
        try:
            solve = factorize(weights)
        except (RuntimeError, ValueError):  # The factorization broke down.
            return
        equations, bounds = B @ p - b, sign * p[index] + slacks - level
        products = slacks * prices
        target = -products
        for correcting in False, True:
            dp = -weights * (dual + pushes((target + prices * bounds) / slacks))
            dy, enough = np.zeros(b.size), 0.0
            for _ in range(REFINEMENTS if correcting else 1):
                if (left := norm(residual := B @ dp + equations)) <= enough:
                    break
                change, enough = solve(residual), enough or SOLVED * left
                dp, dy = dp - weights * (transposed @ change), dy + change
            d_slacks = -bounds - sign * dp[index]
            d_prices = (target - prices * d_slacks) / slacks
            step, price_step = _longest(slacks, d_slacks), _longest(prices, d_prices)
            if unmet < MET:  # Until then the prices may run ahead, as they must to a certificate.
                step = price_step = min(step, price_step)
            if not correcting:
                reached = (slacks + step * d_slacks) @ (prices + price_step * d_prices)
                total = slacks @ prices
                centre = (reached / total) ** 3 * total / index.size
                target = centre - products - d_slacks * d_prices
        p, y, unmet = p + step * dp, y + price_step * dy, unmet * (1 - step)
        slacks, prices = slacks + step * d_slacks, prices + price_step * d_prices
        first_dual = first_dual or norm(dual)
        dual = costs * (p - z) + transposed @ y + pushes(prices)
        is_met = unmet < MET and norm(dual) <= MET * first_dual
        if not (np.abs(y).max() < RANGE and slacks.min() > 1 / RANGE and np.isfinite(p).all()):
            return
        yield Estimate(p, y, bool(is_met and slacks @ prices <= FEJER * norm(p - z) ** 2))


def _longest(values: Points, changes: Points) -> float:
    """The longest step, up to 1, that keeps the values positive."""
    rates = changes / values
    return 1 / max(1, -rates.item(rates.argmin()) / TO_BOUNDARY)


def purified(y: Points, B: Matrix) -> Points:
    """Multipliers without their negligible ones, changed so that what almost cancels in yB does."""
    small = NEGLIGIBLE * abs(y).max()
    kept, pure = abs(y) > small, np.zeros(y.size)
    rows = B[kept]
    block = rows[:, abs(y[kept] @ rows) < 10 * small].T
    pure[kept] = y[kept] - lsqr(block, block @ y[kept], atol=0, btol=1e-12, iter_lim=POLISH)[0]
    return pure
