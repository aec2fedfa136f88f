"""Section 4.2's methods as the script computes them.

Its projection onto W gives every set the first block: P(z) = (P₁z₁, …, P_m z₁), and its reflection
likewise. On the diagonal D those are the true P_W and R_W. Off D they are not, so they stay here,
out of `solve`.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.experiments.trials import Problem
from crm_core.sets import HalfSpaces
from crm_core.solver.result import Result, Status

_ROUNDING = 1e-9  # A row with this share of room is satisfied, in whatever order it is added up.
_HUGE = 1e290  # With smaller distances, no sum of the script's overflows.
_COINCIDE = 1e-13
"""The script takes two points this close for one, and then steps to a midpoint."""


def _crm_prod(halfspaces: HalfSpaces, x: Points, goes_on: Callable[[float], bool]) -> Points:
    """The last iterate's first block, with each circumcenter from a 2×2 Gram system.

    The count depends on every rounding error. So nothing that shapes z goes through BLAS, whose
    order of adding depends on the processor. The blocks of the sets that have never been violated
    are equal to the last bit, so they are stored once: block i is z[place[i]].
    """
    A, b = halfspaces.A, halfspaces.b
    squares, z, place = (A * A).sum(axis=1), x[None], np.zeros(len(A), dtype=int)
    room, room_for_x = _ROUNDING * abs(b), _ROUNDING * np.sqrt(squares)

    def dot(p: Points, q: Points) -> float:
        return (p * q).sum(axis=1)[place].sum()

    while True:
        x = z[place[0]]
        (near,) = (b - A @ x < room + room_for_x * norm(x)).nonzero()
        shifts = ((A[near] * x).sum(axis=1) - b[near]) / squares[near]
        outside, shifts = near[shifts > 0], shifts[shifts > 0]
        if (new := outside[place[outside] == 0]).size:
            place[new] = len(z) + np.arange(new.size)
            z = np.vstack([z, z[[0] * new.size]])
        moved, projected = place[outside], x - shifts[:, None] * A[outside]
        once = np.empty_like(z)
        once[:] = x
        once[moved] = 2 * projected - x
        u = once - z
        # Where x lies in a set, its projection is its reflection. The gap does not shape z.
        misses, miss = (u * u).sum(axis=1), z[moved] - projected
        uu = misses[place].sum()
        misses[moved] = np.vecdot(miss, miss)
        if not goes_on(math.sqrt(misses[place].sum())):
            return x.copy()

        twice = 2 * (np.add.reduce(once.take(place, axis=0)) / len(A)) - once
        v = twice - z
        uv, vv = dot(u, v), dot(v, v)
        ww = uu - 2 * uv + vv
        if ww < _ROUNDING * uu:  # It has lost its digits.
            ww = dot(twice - once, twice - once)
        if min(uu, ww) < _COINCIDE**2:
            z = (z + twice) / 2
        else:
            divisor = 2 * (uu * vv - uv * uv)
            u *= vv * (uu - uv) / divisor
            v *= uu * (vv - uv) / divisor
            u += z
            z = np.add(u, v, out=u)  # In place, since new arrays would take as long as the sums.


def _drm_prod(halfspaces: HalfSpaces, x0: Points, goes_on: Callable[[float], bool]) -> Points:
    """The same for z ← (z + R_D R z)/2, computed with m numbers in place of the m blocks.

    With unit normals aᵢ, and tᵢ the distance from the first block x to Xᵢ, a step adds
    t₁a₁ − 2Σtᵢaᵢ/m to x. Block i is always x + sᵢaᵢ − s₁a₁, where s ← s/2 + t. So its part of the
    gap is (sᵢ + tᵢ)aᵢ − s₁a₁.
    """
    m, normals = halfspaces.count, halfspaces.A * halfspaces.scale[:, None]
    cosines = normals @ normals[0]
    sines = norm((normals[0] - cosines[:, None] * normals).ravel())
    moves = -2 / m * normals
    moves[0] += normals[0]
    values, effects = halfspaces.A @ x0, moves @ halfspaces.A.T
    s, total = np.zeros((2, m))
    t = halfspaces.excess(values)
    while goes_on(math.hypot(norm(s + t - s[0] * cosines), s[0] * sines)):
        # The script adds up the m reflections before it divides, and that sum overflows first.
        if t[0] > _HUGE and not np.isfinite(m * (x0 + total @ moves) - 2 * t @ normals).all():
            t = t * np.nan
        s, total = s / 2 + t, total + t
        values += t @ effects
        t = halfspaces.excess(values)
    return x0 + total @ moves


_METHODS = {"crm-prod": _crm_prod, "drm-prod": _drm_prod}


def solve_as_script(
    sets: Sequence[HalfSpaces], x0: Points, method: str, *, tol: float = 1e-6, max_iter: int = 5000
) -> Result:
    """Iterate while ‖z − P(z)‖ > tol. A gap that is NaN ends the run too, as "diverged".

    `x` is the first block. MAP-prod never leaves D, so for that method use `solve` itself.
    """
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(_METHODS)}; not {method!r}")
    (halfspaces,) = sets
    gaps: list[float] = []

    def goes_on(gap: float) -> bool:
        gaps.append(gap)
        return gap > tol and len(gaps) <= max_iter

    with np.errstate(all="ignore"):
        x = _METHODS[method](halfspaces, x0, goes_on)
    gap = gaps[-1]
    status = Status.CONVERGED if gap <= tol else Status.MAX_ITER if gap > tol else Status.DIVERGED
    return Result(
        x=x,
        status=status,
        iterations=len(gaps) - 1,
        gaps=np.array(gaps),
        path=None,
        method=method,
        message=f"The last gap is {gap:.3g}.",
        projections=(len(gaps) - 1) * halfspaces.count,
        tol=tol,
    )


def rotated(problem: Problem, places: int) -> Problem:
    """The same polyhedron and starts, with the coordinates moved round by so many places.

    Exact arithmetic would not notice. In floating point, each sum is added up in another order.
    """
    (halfspaces,) = problem.sets
    if not isinstance(halfspaces, HalfSpaces):
        raise TypeError(f"the problem must hold HalfSpaces, not {type(halfspaces).__name__}")
    sets = [HalfSpaces(np.roll(halfspaces.A, places, axis=1), halfspaces.b)]
    return Problem(sets, [np.roll(x0, places) for x0 in problem.starts], problem.facts)
