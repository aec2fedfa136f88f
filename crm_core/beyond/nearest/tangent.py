"""The PSD cone's projection with its derivative, which needs no further eigendecomposition."""

import math
from collections.abc import Callable

import numpy as np

from crm_core.arrays import TINY, Points
from crm_core.beyond.sets.convex import PSDCone
from crm_core.beyond.thresholds import MODEL_ORDER


def has_model(entry: object, x: Points) -> bool:
    """Whether `linearized` stands for this set's projection, and pays."""
    side = math.isqrt(x.size)
    return type(entry) is PSDCone and side >= MODEL_ORDER and side * side == x.size


def linearized(x: Points) -> tuple[Points, Callable[[Points], Points]]:
    """P(x), and the function z ↦ P(x) + P′(x)(z − x), which is P′(x)z since P is homogeneous.

    In the basis of x's eigenvectors, P′ multiplies entry (i, j) by (λᵢ⁺ − λⱼ⁺)/(λᵢ − λⱼ).
    """
    side = math.isqrt(x.size)
    X = x.reshape(side, side)
    values, Q = np.linalg.eigh(X + X.T)
    k = int(np.searchsorted(values, 0, "right"))
    kept = Q[:, k:]
    plus = values[k:]
    # The columns of the positive eigenvalues. The transpose supplies the other half.
    slopes = np.full((side, side - k), 1 / 4)
    slopes[:k] = plus / np.maximum(2 * (plus - values[:k, None]), TINY)

    def whole(left: Points) -> Points:
        half = left @ kept.T
        return (half + half.T).ravel()

    def model(z: Points) -> Points:
        Z = z.reshape(side, side)
        return whole(Q @ (slopes * (Q.T @ ((Z + Z.T) @ kept))))

    return whole(kept * (plus / 4)), model
