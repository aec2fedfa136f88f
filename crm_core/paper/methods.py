"""One step of each method in the paper. Every step also takes a stack of points."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crm_core.arrays import EPS, Points, as_points, as_vector, norm
from crm_core.paper.circumcenter import NoCircumcenter, circumcenter
from crm_core.sets import Constraint, Diagonal, Product
from crm_core.sets.base import AFFINE_HINT, Pull
from crm_core.sets.lists import SetLike, as_set, as_sets, common_dim, members_of

NOISE = 1e-10
"""A projection may move a point by this share of its length through rounding alone."""


class NoDirection(NoCircumcenter):
    """The way from z to K is perpendicular to U. If K is convex, it does not meet U."""


def map_step(first: SetLike, second: SetLike, z: Points) -> Points:
    """Project onto one set and then onto the other: P₂P₁z."""
    first, second = as_set(first, "first"), as_set(second, "second")
    return second.project(first.project(z))


def drm_step(first: SetLike, second: SetLike, z: Points) -> Points:
    """Go halfway from z to its double reflection: (z + R₂R₁z) / 2."""
    first, second = as_set(first, "first"), as_set(second, "second")
    return (second.reflect(first.reflect(z)) + z) / 2


def reflections(sets: Iterable[SetLike], z: ArrayLike) -> Points:
    """The points z, R₁z, R₂R₁z, … of Definition 1, along a new first axis.

    Two that differ by a projection's rounding errors alone are made equal. The edge between them
    would point anywhere, and however short it is, it would steer the circumcenter.
    """
    found = [as_points(z, "z")]
    for Y in members_of(sets):
        found.append(Y.reflect(found[-1]))
    points = np.array(found)
    # Near a solution all edges are tiny, so noise must also be short beside the others.
    reach = norm(points - points[0]).max(axis=0)
    noise = np.minimum(NOISE * norm(points).max(axis=0), reach / 1000)
    for i, point in enumerate(points[:-1]):
        later = points[i + 1 :]
        np.copyto(later, point, where=(norm(later - point) <= noise)[..., None])
    return points


def literal_crm_step(first: SetLike, second: SetLike, z: Points) -> Points:
    """CRM as the paper defines it: circumcenter{z, R₁z, R₂R₁z}, for any two sets."""
    return circumcenter(reflections([as_set(first, "first"), as_set(second, "second")], z))


def crm_step(K: SetLike, U: SetLike, z: Points) -> Points:
    """CRM in the closed form of Lemma 3, for z in an affine U: C(z) = z + (‖v‖²/‖d‖²) d.

    Here v = P_K(z) − z, and d is the part of v that is parallel to U. A race charges for those
    two projections, and not for checking z or for removing the rounding that leaves U.
    """
    K, U = as_set(K, "K"), as_set(U, "U")
    if not U.is_affine:
        raise TypeError(f"U must be affine; literal_crm_step takes any two sets. {AFFINE_HINT}")
    if not np.all(U.unmetered.contains(z, tol=1e-6)):
        raise ValueError("z must lie in U; project it first, or use literal_crm_step")
    v = K.project(z) - z
    # Writing d as P_U(P_K z) − z would feed z's own rounding error into the long step.
    d = U.parallel(v)
    return U.unmetered.project(z + _stretch(d, norm(v), z))


def _stretch(d: Points, length: Any, z: Points) -> Points:
    """Multiply d by (length/‖d‖)². If d vanishes and length is mere rounding, stay put."""
    short = norm(d)
    vanishes = short <= 8 * EPS * length
    if np.any(vanishes & (length > NOISE * norm(np.asarray(z, dtype=float)))):
        raise NoDirection("z and its two reflections lie on a line, so they have no circumcenter")
    ratio = (length / np.where(vanishes, np.inf, short))[..., None]
    return ratio * (ratio * d)


def serial_crm_step(sets: Iterable[SetLike], U: SetLike, z: Points) -> Points:
    """Corollary 1: one CRM step for each of K₁, …, K_N in turn."""
    for K in members_of(sets):
        z = crm_step(K, U, z)
    return z


def averaged_crm_step(
    sets: Iterable[SetLike], U: SetLike, z: Points, weights: ArrayLike | None = None
) -> Points:
    """Remark 2: the convex combination Σ ωᵢ C_(Kᵢ,U)(z). The weights default to equal ones."""
    sets = members_of(sets)
    equal = np.full(len(sets), 1 / len(sets))
    omega = equal if weights is None else as_vector(weights, "weights", len(sets))
    if (omega <= 0).any() or abs(omega.sum() - 1) > 1e-9:
        raise ValueError("weights must be positive and sum to 1")
    return np.tensordot(omega, [crm_step(K, U, z) for K in sets], axes=1)


def pull(sets: Iterable[SetLike], x: ArrayLike) -> Pull:
    """Σvᵢ and √Σ‖vᵢ‖² over all the sets, where vᵢ = Pᵢ(x) − x."""
    checked = as_sets(sets)
    return summed_pull(checked, as_points(x, "x", common_dim(checked)))


def summed_pull(sets: Sequence[Constraint], x: Points) -> Pull:
    """`pull`, for input that is already checked."""
    total, length = sets[0].pull(x)
    for entry in sets[1:]:
        more = entry.pull(x)
        total, length = total + more.total, np.hypot(length, more.length)
    return Pull(total, length)


def map_prod_step(sets: Iterable[SetLike], x: Points) -> Points:
    """P_D P_W at (x, …, x), given and returned as x: the mean of the m projections."""
    checked = as_sets(sets)
    x = as_points(x, "x", common_dim(checked))
    return x + summed_pull(checked, x).total / sum(entry.count for entry in checked)


def crm_prod_step(sets: Iterable[SetLike], x: Points) -> Points:
    """Theorem 3's step at (x, …, x), given and returned as x: x + (Σ‖vᵢ‖²/‖Σvᵢ‖²) Σvᵢ."""
    total, length = pull(sets, x)
    return x + _stretch(total, length, x)


def drm_prod_step(sets: Iterable[SetLike], z: Points) -> Points:
    """DRM for W and D, whose iterates leave D, so that z holds all m blocks.

    With v = P_W z − z, the step (z + R_D R_W z) / 2 is P_D(z + 2v) − v.
    """
    W = Product(sets)
    z = as_points(z, "z", W.dim)
    v = W.nearest(z) - z
    return Diagonal(W.m).nearest(z + 2 * v) - v
