"""Tighten CVXPY's constraints by a margin, in CVXPY's own terms.

For a linear row the margin is a distance. For any other it is in the units of its values.
"""

import math
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from crm_core.arrays import Points, dense, row_lengths
from crm_core.solver.inputs.cvxpy_data import conic_data


def tightened(constraints: list[Any], variables: list[Any], margin: float) -> list[Any]:
    """The constraints less the margin, and then the variables' own bounds."""
    everything = with_bounds(constraints, variables)
    data = conic_data(everything, variables)
    is_loose = np.concatenate(list(map(_is_loose, variables))) @ data.values
    is_equal_bound = (data.owners[:, 0] >= len(constraints)) & (abs(data.G) @ is_loose == 0)
    rows = np.where(is_equal_bound, 0, row_lengths(data.G))

    lengths = [np.ones(each.size) for each in everything]
    for (owner, entry), length in zip(data.owners.tolist(), rows, strict=True):
        if owner >= 0 and (entry >= 0 or everything[owner].size == 1):
            lengths[owner][entry] = length
    return [_less(each, margin, size) for each, size in zip(everything, lengths, strict=True)]


def with_bounds(constraints: list[Any], variables: list[Any]) -> list[Any]:
    return [*constraints, *(each for variable in variables for each in variable.domain)]


def _is_loose(variable: Any) -> NDArray[np.bool_]:
    """For each entry, whether its bounds differ."""
    lower, upper = map(dense, variable.get_bounds())
    return np.broadcast_to(lower < upper, variable.shape).ravel()


def _less(constraint: Any, margin: float, lengths: Points) -> Any:
    match constraint:
        case cp.constraints.Equality() | cp.Zero():
            return constraint
        case cp.PSD():
            return constraint.expr >> margin * np.eye(constraint.shape[-1])
        case cp.SOC():
            t, X = constraint.args
            return cp.SOC(t - math.sqrt(2) * margin, X, axis=constraint.axis)
        case cp.NonNeg() | cp.NonPos() | cp.constraints.Inequality():
            excess = -constraint.expr if isinstance(constraint, cp.NonNeg) else constraint.expr
            units = lengths.reshape(excess.shape) if excess.is_affine() else 1
            return excess + margin * units <= 0
    raise ValueError(f"margin cannot shrink {constraint}")
