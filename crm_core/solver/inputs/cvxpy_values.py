"""The values of CVXPY's variables: read them from `x0`, assign them, and measure the violations."""

import warnings
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from crm_core.arrays import Points, as_points, dense, norm, row_lengths
from crm_core.solver.inputs.huge_bounds import NO_BOUND


class Start(NamedTuple):
    """The variables' entries, flattened and joined in the order of their first use."""

    values: Points
    counts: NDArray[np.bool_]
    """Whether an entry counts in the distance that `nearest` measures."""


def joined_shape(variables: list[Any]) -> tuple[int, ...]:
    return variables[0].shape if len(variables) == 1 else (sum(v.size for v in variables),)


def start_of(x0: Any, variables: list[Any]) -> Start:
    if isinstance(x0, Start):
        return x0
    if isinstance(x0, Mapping):
        return _by_variable(x0, variables)
    if x0 is not None and len(variables) > 1:
        names = ", ".join(variable.name() for variable in variables)
        raise ValueError(
            f"x0 does not say which of its entries belong to which of the variables {names}: "
            "write x0={variable: value, …}"
        )
    shape = joined_shape(variables)
    size = sum(variable.size for variable in variables)
    values = np.zeros(size) if x0 is None else as_points(np.ravel(x0), "x0")
    if values.size != size or (np.ndim(x0) > 1 and np.shape(x0) != shape):
        raise ValueError(f"x0 must have the variable's shape {shape}, not {np.shape(x0)}")
    return Start(values, np.ones(size, dtype=bool))


def _by_variable(x0: Mapping[Any, Any], variables: list[Any]) -> Start:
    """A variable without a value starts at zero, and does not count."""
    known = set(variables)
    for key in x0:
        if key not in known:
            names = ", ".join(variable.name() for variable in variables)
            raise ValueError(f"x0 has the key {key}, which is not one of the variables {names}")
    values = [_entries(x0.get(variable, 0), variable) for variable in variables]
    counts = [np.full(variable.size, variable in x0) for variable in variables]
    return Start(np.concatenate(values), np.concatenate(counts))


def _entries(value: Any, variable: Any) -> Points:
    name = f"x0[{variable.name()}]"
    value = dense(value)
    entries = as_points(np.ravel(value), name)
    if np.ndim(value) == 0:
        return np.repeat(entries, variable.size)
    if np.squeeze(value).shape != tuple(length for length in variable.shape if length != 1):
        raise ValueError(f"{name} must have the shape {variable.shape}, not {np.shape(value)}")
    return entries


def violations_at(x: Points, variables: list[Any], constraints: list[Any]) -> Points:
    """Assign x, flattened and joined, to the variables. Return each constraint's violation."""
    ends = np.cumsum([variable.size for variable in variables])
    for variable, part in zip(variables, np.split(x.ravel(), ends[:-1]), strict=True):
        _assign(variable, part.reshape(variable.shape))
    with warnings.catch_warnings(action="ignore"):  # Outside a function's domain, it is NaN.
        found = np.array(list(map(_violation, constraints)))
        if np.isnan(found).any():
            for i in np.flatnonzero(np.isnan(found)):
                _enter_domains(constraints[i])
            found = np.array(list(map(_violation, constraints)))
    return np.nan_to_num(found, nan=np.inf)


def values_of(variables: list[Any]) -> Points:
    return np.concatenate([np.ravel(dense(_stored(variable))) for variable in variables])


def sizes_at_zero(constraints: list[Any], variables: list[Any], start: Points) -> Iterator[float]:
    """The start's norm, and the size of each side of a constraint when all variables are zero."""
    yield norm(start)
    zeros = {id(variable): cp.Constant(np.zeros(variable.shape)) for variable in variables}
    for constraint in chain(constraints, *(variable.domain for variable in variables)):
        for side in constraint.args:
            with warnings.catch_warnings(action="ignore"):  # Zero may lie outside a domain.
                value = abs(dense(side.tree_copy(id_objects=zeros).value))
            yield float(np.max(value, initial=0, where=value < NO_BOUND))


def _stored(variable: Any) -> Any:
    return variable.value_sparse if variable.attributes["sparsity"] else variable.value


def _assign(variable: Any, value: Points) -> None:
    """The value that it gets meets its attributes."""
    value = value.copy()
    if not variable.attributes["sparsity"]:
        # CVXPY's own projection does nothing for a variable with several attributes.
        value = dense(variable.project(np.clip(value, *variable.get_bounds())))
    variable.save_value(value)


def _violation(constraint: Any) -> float:
    # CVXPY's own `violation` fails for these with sparse data, and for a scalar `NonNeg`.
    match constraint:
        case cp.constraints.Inequality():
            return np.max(dense(constraint.expr.value), initial=0)
        case cp.constraints.Equality() | cp.Zero():
            return np.max(np.abs(dense(constraint.expr.value)), initial=0)
        case cp.NonNeg():
            return float(np.linalg.norm(np.minimum(dense(constraint.expr.value), 0)))
        case cp.NonPos():
            return float(np.linalg.norm(np.maximum(dense(constraint.expr.value), 0)))
    return np.max(constraint.violation(), initial=0)


def _enter_domains(constraint: Any) -> None:
    """Reflect the values through each linear bound of a domain that they violate.

    A model may force an argument of `sqrt` to be 0, and rounding then makes it −5e-16.
    """
    for bound in (bound for side in constraint.args for bound in side.domain):
        if not (isinstance(bound, cp.constraints.Inequality) and bound.expr.is_affine()):
            continue
        excess = np.maximum(np.ravel(dense(bound.expr.value), order="F"), 0)
        if not excess.any():
            continue
        gradients = {
            variable: sparse.csr_array(gradient if np.ndim(gradient) else [[gradient]])
            for variable, gradient in bound.expr.grad.items()
        }
        lengths = row_lengths(sparse.vstack(list(gradients.values())).T.tocsr())
        steps = 2 * excess / np.where(lengths, lengths, 1) ** 2
        for variable, gradient in gradients.items():
            change = (gradient @ steps).reshape(variable.shape, order="F")
            _assign(variable, dense(_stored(variable)) - change)
