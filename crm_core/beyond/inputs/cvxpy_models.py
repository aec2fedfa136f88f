"""Pose a CVXPY model as sets, and give its variables their values."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.arrays import Matrix, Points, dense, row_lengths
from crm_core.beyond.handover.balancing import RowScaling, balancing
from crm_core.beyond.handover.cones import Cone, Semidefinite, places
from crm_core.beyond.inputs.cvxpy_data import ConicData, checked_variables, conic_data, degree
from crm_core.beyond.inputs.cvxpy_margins import tightened, with_bounds
from crm_core.beyond.inputs.cvxpy_start import joined_shape, start_of
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.sets.convex import PSDCone
from crm_core.beyond.sets.derived import Copies, Graph
from crm_core.beyond.sets.rows import Slabs
from crm_core.loop import largest_distance
from crm_core.result import Result, Status
from crm_core.sets import ClosedSet, Constraint, SecondOrderCone

LEAST_STRICTNESS = 1e-5


class CvxpyProblem(Problem):
    """The unknowns are the caller's variables, CVXPY's own, and a slack for each row of a cone.

    With `keeps_distances`, the caller's variables are not scaled against each other.
    """

    def __init__(self, sets: Any, x0: Any, margin: float, keeps_distances: bool) -> None:
        self.constraints = list(sets) if isinstance(sets, Sequence) else [sets]
        self.variables = checked_variables(self.constraints)
        self.shape = joined_shape(self.variables)
        given = start_of(x0, self.variables)
        if keeps_distances and not given.counts.any():
            raise ValueError("x0 is empty: give a value for at least one variable")
        self.x0 = given

        if margin:
            self.judged = tightened(self.constraints, self.variables, margin)
        else:
            self.judged = with_bounds(self.constraints, self.variables)
        data = conic_data(self.judged if margin else self.constraints, self.variables)

        counts = given.counts @ data.values > 0
        self.measured = int(counts.sum())
        order = np.argsort(~counts, kind="stable")
        data = data._replace(G=data.G[:, order], values=data.values[:, order])

        R, typical = _balanced(data)
        units = typical
        if keeps_distances:
            common = np.exp(np.log(typical[: self.measured]).mean())
            R = RowScaling(R.axes, R.factors * common)
            units = np.append(np.ones(self.measured), typical[self.measured :] / common)
        G = sparse.csr_array(R @ data.G * units)
        self._values = data.values * units
        self.start = given.values @ data.values / units
        self._owners = data.owners
        self._pose(G, R @ data.h, data.cones)
        self.judges = [_Violations(self)]

        # CVXPY's own variables, and the slacks, may be as large as a power of the caller's.
        self._degree = max(map(degree, self.constraints))
        self._smallest_variable = (data.values * typical).data.min()
        self._largest_unknown = (typical / units).max()
        if isinstance(self.sets[-1], Graph):
            excess = max(largest_distance(self.sets, 0 * self.start) / self._largest_unknown, 1)
            with np.errstate(over="ignore"):
                growth = np.power(excess, max(self._degree, 2))
                self.sets[-1].plausible = self._largest_unknown * growth

        linear = self._first_rows[0]
        stretches = 1 / R.factors
        stretches[linear] *= row_lengths(G[linear])
        helpers = units.size - self.measured
        self.strictness = max(1 / stretches.max(initial=1) / (1 + helpers), LEAST_STRICTNESS)

    def _pose(self, G: Matrix, h: Points, cones: Sequence[Cone]) -> None:
        """The sets are the linear rows, each group of cones, and the slacks' definition."""
        m = cones[0].size + cones[1].size
        n = first = G.shape[1]
        self._first_rows = [np.arange(m)]
        sets: list[Constraint] = []
        blocks = []
        for cone, at in zip(cones[2:], places(cones)[2:], strict=True):
            is_matrix = isinstance(cone, Semidefinite)
            block = cone.unfolding() if isinstance(cone, Semidefinite) else sparse.eye(cone.dim)
            index = first + np.arange(cone.count * block.shape[0]).reshape(cone.count, -1)
            sets.append(Copies(PSDCone() if is_matrix else SecondOrderCone(), index))
            blocks.append(cone.repeated(block))
            self._first_rows.append(np.arange(at.start, at.stop, cone.dim))
            first += index.size
        if blocks:
            unfolding = sparse.csr_array(sparse.block_diag(blocks))
            graph = Graph(unfolding @ G[m:], unfolding @ h[m:])
            sets.append(graph)
            self.start = graph.point(self.start)
        A = sparse.hstack([G[:m], sparse.csr_array((m, first - n))])
        lower = np.where(np.arange(m) < cones[0].size, h[:m], -np.inf)
        self.sets = [Slabs(A, lower, h[:m]), *sets]

    def shown(self, x: Points) -> Points:
        values = x[..., : self._values.shape[1]] @ self._values.T
        return values.reshape((*x.shape[:-1], *self.shape))

    def assign(self, x: Points) -> Points:
        """Give the variables values that meet their attributes, and return those values."""
        values = []
        ends = np.cumsum([variable.size for variable in self.variables])
        for variable, part in zip(self.variables, np.split(x.ravel(), ends[:-1]), strict=True):
            value = part.reshape(variable.shape).copy()
            if not variable.attributes["sparsity"]:
                # CVXPY's own projection does nothing for a variable with several attributes.
                value = dense(variable.project(np.clip(value, *variable.get_bounds())))
            variable.save_value(value)
            values.append(np.ravel(value))
        return np.concatenate(values).reshape(self.shape)

    def origin(self, position: int, row: int | None) -> tuple[int, int | None] | None:
        if position >= len(self._first_rows):
            return None
        owner, entry = self._owners[self._first_rows[position][row]].tolist()
        if not 0 <= owner < len(self.constraints):
            return None
        return owner, entry if entry >= 0 else None

    def delivered(self, result: Result, tol: float) -> Result:
        x = self.assign(self.shown(result.x))
        path = None if result.path is None else self.shown(result.path)
        message = result.message.replace("distance to the farthest set", "largest violation")
        if result.status == Status.CONVERGED:
            claim = f"No constraint is violated by more than {tol:g}"
            message = re.sub(r"^x is within .*? set", claim, message)
        elif result.certificate:
            growth = result.certificate.radius / self._largest_unknown
            size = self._smallest_variable * growth ** (1 / self._degree)
            claim = f"No values of the variables under about {size:.0e} satisfy the constraints"
            message = re.sub(r"^No common point .*? origin", claim, message)
            for variable in self.variables:
                variable.value = None
        return replace(result, x=x, path=path, message=message)


class _Violations(ClosedSet):
    """Stands in for the sets when the loop judges a point, and lets CVXPY do the measuring."""

    def __init__(self, problem: CvxpyProblem) -> None:
        self.problem = problem

    def nearest(self, x: Points) -> Points:
        raise TypeError("CVXPY's constraints have violations, and no projections")

    def distances(self, x: Any) -> Points:
        self.problem.assign(self.problem.shown(x))
        with warnings.catch_warnings(action="ignore"):  # Outside a function's domain, it is NaN.
            worst = list(map(_violation, self.problem.judged))
        return np.nan_to_num(worst, nan=np.inf)


def _balanced(data: ConicData) -> tuple[RowScaling, Points]:
    """The rows' scaling, and each unknown's typical size. A linear model is left as it is."""
    m, n = data.G.shape
    if data.cones[2:]:
        return balancing(data.G, data.h, data.cones)
    return RowScaling(sparse.eye_array(m), np.ones(m)), np.ones(n)


def _violation(constraint: Any) -> float:
    import cvxpy as cp

    if isinstance(constraint, cp.NonNeg | cp.NonPos):  # Their `violation` fails for a scalar.
        return float(np.linalg.norm(constraint.residual))
    return np.max(constraint.violation(), initial=0)
