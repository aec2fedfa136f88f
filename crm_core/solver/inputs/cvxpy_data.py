"""Check a list of CVXPY's constraints, and read the conic form that it writes for Clarabel."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from crm_core.arrays import Matrix, Points, row_lengths
from crm_core.solver.conic.cones import Cone, Lorentz, Orthant, Semidefinite, Zero
from crm_core.solver.inputs.huge_bounds import NO_BOUND, ORDINARY_SIZE

MISSING = {"exp": "the exponential cone", "p3d": "the power cone", "pnd": "the power cone"}
_QUADRATIC = "quad_over_lin", "quadform", "matrixfrac", "huber"
OLDEST_CVXPY = "1.9"
"""Earlier ones count the rows of a semidefinite constraint in another way."""


class ConicData(NamedTuple):
    """h − Gu lies in the cones. The first two are those of the equations and the inequalities."""

    G: Matrix
    h: Points
    cones: list[Cone]
    values: Matrix
    """Takes u to the entries of the caller's variables, and keeps their lengths."""
    owners: NDArray[np.intp]
    """For each row, the position of its constraint and the entry within it. Either may be −1."""


def as_constraints(sets: Any) -> list[Any]:
    """As in CVXPY, a comparison of plain numbers stands for a constraint that it fixes."""
    entries = sets if isinstance(sets, Sequence) else [sets]
    return [
        cp.Constant(1) <= 2 * int(entry) if isinstance(entry, bool | np.bool_) else entry
        for entry in entries
    ]


def checked_variables(constraints: list[Any]) -> list[Any]:
    if _release(cp.__version__) < _release(OLDEST_CVXPY):
        raise ValueError(
            f"CVXPY {cp.__version__} is too old: "
            f'python -m pip install "cvxpy>={OLDEST_CVXPY}", and restart Python'
        )
    for i, entry in enumerate(constraints):
        if not isinstance(entry, cp.Constraint):
            advice = "pass its .constraints" if isinstance(entry, cp.Problem) else "they do not mix"
            kind = type(entry).__name__
            raise TypeError(f"sets[{i}] is {kind}, where a CVXPY constraint is due: {advice}")
        if isinstance(entry, cp.FiniteSet):
            raise ValueError(f"sets[{i}] is a FiniteSet, which needs integer variables")
        if not entry.is_dcp():
            raise ValueError(f"sets[{i}] is not convex by CVXPY's rules: {entry}")
        for leaf in entry.parameters():
            if leaf.value is None:
                raise ValueError(f"the parameter {leaf.name()} in sets[{i}] has no value")
        for leaf in entry.variables():
            for kind in "integer", "boolean", "complex", "imag", "hermitian":
                if leaf.attributes[kind] is not False:
                    raise ValueError(
                        f"the variable {leaf.name()} in sets[{i}] is {kind}; "
                        "only real, continuous variables are supported"
                    )
    variables = cp.Problem(cp.Minimize(0), constraints).variables()
    if not variables:
        raise ValueError("the constraints have no variables")
    return variables


def _release(version: str) -> list[int]:
    return [int(number) for number in version.split(".")[:2]]


def conic_data(constraints: list[Any], variables: list[Any], size: float = math.inf) -> ConicData:
    """`size` is the start's. If it and the data are of an ordinary one, huge bounds are dropped."""
    # The rows of this equation show where CVXPY has put the variables' entries.
    marker = cp.hstack([cp.vec(variable, order="C") for variable in variables]) == 0
    try:
        data, _, inverses = _compiled([*constraints, marker])
    except cp.SolverError:
        data = None
    if data is None or any(getattr(data["dims"], kind, 0) for kind in MISSING):
        _refuse(constraints)
    G = sparse.csr_array(data["A"])
    h = data["b"]
    owners = _owners([*constraints, marker], data, inverses)
    is_marker = owners[:, 0] == len(constraints)
    place = np.arange(h.size) - data["dims"].zero
    lengths = row_lengths(G)
    size = max(size, (abs(h) / np.where(lengths, lengths, 1))[h < NO_BOUND].max())
    is_ordinary = size < ORDINARY_SIZE ** (1 / max(map(degree, constraints)))
    is_free = (
        (h >= (NO_BOUND if is_ordinary else np.inf)) & (place >= 0) & (place < data["dims"].nonneg)
    )
    if not np.isfinite(G.data).all() or not np.isfinite(h[~is_free]).all():
        raise ValueError("the constraints contain NaN, or an infinity that is not a loose bound")
    cones, order = _grouped(data["dims"], marker.size, is_free.sum())
    order = order[~(is_marker | is_free)[order]]

    # An entry that a symmetric variable holds twice must count twice in a distance.
    values = abs(G[is_marker])
    lengths = row_lengths(values.T.tocsr())
    isometry = sparse.diags_array(1 / np.where(lengths, lengths, 1), format="csr")
    return ConicData(G[order] @ isometry, h[order], cones, values @ isometry, owners[order])


def degree(entry: Any) -> float:
    """The highest power of the variables that a constraint or an expression may hold."""
    # CVXPY turns some of its classes into functions of the same name, so go by the classes' names.
    kinds = [kind.__name__.lower() for kind in type(entry).__mro__]
    own = 1.0
    if "power" in kinds:
        exponent = abs(float(entry.p.value)) or 1
        own = max(exponent, 1 / exponent)
    elif any(kind.startswith(_QUADRATIC) for kind in kinds):
        own = 2.0
    return own * max(map(degree, entry.args), default=1)


def _compiled(constraints: list[Any]) -> Any:
    return cp.Problem(cp.Minimize(0), constraints).get_problem_data(cp.CLARABEL, ignore_dpp=True)


def _owners(constraints: list[Any], data: Any, inverses: Any) -> NDArray[np.intp]:
    positions = {each.id: i for i, each in enumerate(constraints)}
    for inverse in inverses:  # Some reductions give a constraint a new id.
        renamed = getattr(inverse, "cons_id_map", {})
        positions |= {new: positions[old] for old, new in renamed.items() if old in positions}
    owners = []
    for each in data["param_prob"].constraints:
        i = positions.get(each.id, -1)
        entries = np.full(each.size, -1)
        if i >= 0 and isinstance(each, cp.Zero | cp.NonNeg) and each.size > 1:
            entries = np.arange(each.size).reshape(constraints[i].shape).ravel("F")
        owners.append(np.c_[np.full(each.size, i), entries])
    return np.vstack(owners)


def _grouped(dims: Any, markers: int, free: int) -> tuple[list[Cone], NDArray[np.intp]]:
    """An order of the rows that brings equal cones together, so that one call projects onto all."""
    cones = [Zero(dims.zero - markers), Orthant(dims.nonneg - free)]
    groups = [np.zeros(dims.zero + dims.nonneg)]
    for kind, sizes in (Lorentz, dims.soc), (Semidefinite, dims.psd):
        unique = np.unique_all(np.array(sizes, dtype=int))
        found = list(map(kind, unique.values, unique.counts))
        rows = np.array([cone.dim for cone in found], dtype=int)[unique.inverse_indices]
        groups.append(np.repeat(len(cones) + unique.inverse_indices, rows))
        cones += found
    return cones, np.argsort(np.concatenate(groups), kind="stable")


def _refuse(constraints: list[Any]) -> None:
    for i, entry in enumerate(constraints):
        try:
            dims = _compiled([entry])[0]["dims"]
            needs = [name for kind, name in MISSING.items() if getattr(dims, kind, 0)]
        except cp.SolverError:
            needs = [type(entry).__name__]
        if needs:
            raise ValueError(
                f"sets[{i}], {entry}, needs {needs[0]}; only linear, second-order and "
                "semidefinite constraints are supported"
            )
    raise ValueError("CVXPY cannot write these constraints in conic form")
