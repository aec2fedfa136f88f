"""Take CVXPY's constraints, by way of the conic form that it writes for SCS."""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.arrays import Matrix, Points, as_points, row_lengths
from crm_core.beyond.conic.cones import Lorentz, Orthant, Semidefinite, Zero, places
from crm_core.beyond.conic.form import balancing
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.sets.convex import PSDCone
from crm_core.beyond.sets.derived import Graph, On
from crm_core.beyond.sets.rows import Slabs
from crm_core.result import Result, Status
from crm_core.sets import ClosedSet, Constraint, SecondOrderCone

MISSING = {"exp": "the exponential cone", "p3d": "the power cone", "pnd": "the power cone"}
LEAST_STRICTNESS = 1e-5
OLDEST_CVXPY = "1.9"
"""Earlier ones count the rows of a semidefinite constraint in another way."""


def is_cvxpy(sets: Any) -> bool:
    """Whether any of the sets is CVXPY's. None can be, unless the caller has imported it."""
    if not (cp := sys.modules.get("cvxpy")):
        return False
    entries = sets if isinstance(sets, Sequence) else [sets]
    return any(isinstance(entry, cp.Constraint | cp.Problem) for entry in entries)


class CvxpyProblem(Problem):
    """The unknowns are the caller's variables, CVXPY's own, and a slack for each row of a cone.

    With `keeps_distances`, the caller's variables are not scaled against each other.
    """

    def __init__(self, sets: Any, x0: Any, margin: float, keeps_distances: bool) -> None:
        _check_version()
        self.constraints = list(sets) if isinstance(sets, Sequence) else [sets]
        self.variables = _checked_variables(self.constraints)
        bounds = [each for v in self.variables for each in v.domain] if margin else []
        G, h, cones, values, self._owners = _reduced([*self.constraints, *bounds], self.variables)
        self.shape = self.variables[0].shape if len(self.variables) == 1 else (values.shape[0],)
        given = np.zeros(values.shape[0]) if x0 is None else as_points(np.ravel(x0), "x0")
        if given.size != values.shape[0] or (np.ndim(x0) > 1 and np.shape(x0) != self.shape):
            raise ValueError(f"x0 must have the variables' shape {self.shape}, not {np.shape(x0)}")

        # An entry that a symmetric variable holds twice must count twice in a distance.
        lengths = row_lengths(values.T.tocsr())
        order, self.measured = np.argsort(lengths == 0, kind="stable"), int(np.sum(lengths > 0))
        isometry = sparse.diags_array(1 / np.where(lengths, lengths, 1), format="csr")[:, order]
        G, values, n = G @ isometry, values @ isometry, lengths.size
        m, equations = cones[0].size + cones[1].size, cones[0].size
        for cone, at in zip(cones[1:], places(cones)[1:], strict=True):
            unit = row_lengths(G[at]) if type(cone) is Orthant else cone.unit
            root = math.sqrt(2) if isinstance(cone, Lorentz) else 1
            h[at] -= margin * root * unit * (self._owners[at, 0] >= 0)

        r, c = balancing(G, h, cones) if m < h.size else (np.ones(m), np.ones(n))
        if keeps_distances and m < h.size:
            common = np.exp(np.log(c[: self.measured]).mean())
            r, c = r * common, c / common
            c[: self.measured] = 1
        G, h = sparse.csr_array(G * r[:, None] * c), r * h
        largest = max(1, (np.append(row_lengths(G[:m]), np.ones(h.size - m)) / r).max(initial=0))
        self.strictness = max(1 / largest / (1 + n - self.measured), LEAST_STRICTNESS)
        self._values, self.start = values * c, given @ values / c

        self.sets, self._first_rows = [], [at.start for at in places(cones)[2:]]
        if m < h.size:
            self._add_cones(G[m:], h[m:], cones[2:])
        A = sparse.hstack([G[:m], sparse.csr_array((m, self.start.size - n))])
        self.sets = [
            Slabs(A, np.where(np.arange(m) < equations, h[:m], -np.inf), h[:m]),
            *self.sets,
        ]
        self.judges = [_Violations(self)]

    def _add_cones(self, G: Matrix, h: Points, cones: Sequence[Orthant]) -> None:
        sets, blocks, first = list[Constraint](), [], G.shape[1]
        for cone in cones:
            is_matrix = isinstance(cone, Semidefinite)
            block = cone.unfolding() if isinstance(cone, Semidefinite) else sparse.eye(cone.size)
            index = first + np.arange(block.shape[0])
            sets.append(On(PSDCone() if is_matrix else SecondOrderCone(), index))
            blocks.append(block)
            first += index.size
        unfolding = sparse.csr_array(sparse.block_diag(blocks))
        graph = Graph(unfolding @ G, unfolding @ h)
        self.sets, self.start = [*sets, graph], graph.lift[0] @ self.start + graph.lift[1]

    def shown(self, x: Points) -> Points:
        values = x[..., : self._values.shape[1]] @ self._values.T
        return values.reshape((*x.shape[:-1], *self.shape))

    def assign(self, x: Points) -> None:
        """Give the variables their values, which then meet their attributes exactly."""
        ends = np.cumsum([variable.size for variable in self.variables])
        for variable, part in zip(self.variables, np.split(x.ravel(), ends[:-1]), strict=True):
            value = variable.project(part.reshape(variable.shape).copy())
            variable.save_value(value.toarray() if variable.attributes["diag"] else value)

    def origin(self, position: int, row: int | None) -> tuple[int, int | None] | None:
        if position > len(self._first_rows):
            return None
        owner, entry = self._owners[self._first_rows[position - 1] if position else row].tolist()
        return (
            (owner, entry if entry >= 0 else None) if 0 <= owner < len(self.constraints) else None
        )

    def delivered(self, result: Result, tol: float) -> Result:
        self.assign(result.x)
        x = np.concatenate([np.ravel(v.value) for v in self.variables]).reshape(self.shape)
        message = result.message.replace("distance to the farthest set", "largest violation")
        if result.status == Status.CONVERGED:
            message = f"No constraint is violated by more than {tol:g}."
        elif result.status == Status.INFEASIBLE:
            message = message.replace("the origin.", "the origin, in the scaled conic form.")
            for variable in self.variables:
                variable.value = None
        return replace(result, x=x, message=message)


class _Violations(ClosedSet):
    """Stands in for the sets when the loop judges a point, and lets CVXPY do the measuring."""

    def __init__(self, problem: CvxpyProblem) -> None:
        self.problem = problem

    def nearest(self, x: Points) -> Points:
        raise TypeError("CVXPY's constraints have violations, and no projections")

    def distances(self, x: Any) -> Points:
        self.problem.assign(self.problem.shown(x))
        with np.errstate(all="ignore"):  # Outside a function's domain, the violation is NaN.
            worst = [np.max(each.violation(), initial=0) for each in self.problem.constraints]
        return np.nan_to_num(worst, nan=np.inf)


def _check_version() -> None:
    found = sys.modules["cvxpy"].__version__
    if _release(found) < _release(OLDEST_CVXPY):
        raise ValueError(
            f"CVXPY {found} is too old: "
            f'python -m pip install "cvxpy>={OLDEST_CVXPY}", and restart Python'
        )


def _release(version: str) -> list[int]:
    return [int(number) for number in version.split(".")[:2]]


def _checked_variables(constraints: list[Any]) -> list[Any]:
    import cvxpy as cp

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
    if not (variables := cp.Problem(cp.Minimize(0), constraints).variables()):
        raise ValueError("the constraints have no variables")
    return variables


def _conic_data(constraints: list[Any]) -> Any:
    import cvxpy as cp

    return cp.Problem(cp.Minimize(0), constraints).get_problem_data(cp.SCS, ignore_dpp=True)


def _reduced(
    constraints: list[Any], variables: list[Any]
) -> tuple[Matrix, Points, list[Orthant], Matrix, Any]:
    """G, h and the cones; the matrix that gives the variables' values; and each row's origin."""
    import cvxpy as cp

    marker = cp.hstack([cp.vec(variable, order="C") for variable in variables]) == 0
    try:
        data, _, inverses = _conic_data([*constraints, marker])
    except cp.SolverError:
        data = None
    if data is None or any(getattr(data["dims"], kind, 0) for kind in MISSING):
        _refuse(constraints)
    positions = {each.id: i for i, each in enumerate([*constraints, marker])}
    for inverse in inverses:  # Some reductions give a constraint a new id.
        renamed = getattr(inverse, "cons_id_map", {})
        positions |= {new: positions[old] for old, new in renamed.items() if old in positions}
    owners = []
    for each in data["param_prob"].constraints:
        i, rows = positions.get(each.id, -1), np.full(each.size, -1)
        if 0 <= i < len(constraints) and isinstance(each, cp.Zero | cp.NonNeg) and each.size > 1:
            rows = np.arange(each.size).reshape(constraints[i].shape).ravel("F")
        owners.append(np.c_[np.full(each.size, i), rows])
    owner, G, dims = np.vstack(owners), sparse.csr_array(data["A"]), data["dims"]
    kept = owner[:, 0] != len(constraints)
    if not np.isfinite(G.data).all() or not (data["b"] > -np.inf).all():
        raise ValueError("the constraints contain NaN or infinity")
    cones = [Zero(dims.zero - marker.size), Orthant(dims.nonneg), *map(Lorentz, dims.soc)]
    values = abs(G[~kept])
    return G[kept], data["b"][kept], [*cones, *map(Semidefinite, dims.psd)], values, owner[kept]


def _refuse(constraints: list[Any]) -> None:
    import cvxpy as cp

    for i, entry in enumerate(constraints):
        try:
            dims = _conic_data([entry])[0]["dims"]
            needs = [name for kind, name in MISSING.items() if getattr(dims, kind, 0)]
        except cp.SolverError:
            needs = [type(entry).__name__]
        if needs:
            raise ValueError(
                f"sets[{i}], {entry}, needs {needs[0]}; only linear, second-order and "
                "semidefinite constraints are supported"
            )
    raise ValueError("CVXPY cannot write these constraints in conic form")
