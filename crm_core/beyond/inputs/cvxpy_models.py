"""Pose a CVXPY model as sets, and give its variables their values."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.arrays import Matrix, Points, as_points, row_lengths
from crm_core.beyond.handover.balancing import RowScaling, balancing
from crm_core.beyond.handover.cones import Cone, Lorentz, Orthant, Semidefinite, places
from crm_core.beyond.inputs.cvxpy_data import ConicData, checked_variables, conic_data
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.sets.convex import PSDCone
from crm_core.beyond.sets.derived import Copies, Graph
from crm_core.beyond.sets.rows import Slabs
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
        bounds = [each for v in self.variables for each in v.domain] if margin else []
        data = conic_data([*self.constraints, *bounds], self.variables)
        size = data.values.shape[0]
        self.shape = self.variables[0].shape if len(self.variables) == 1 else (size,)
        given = np.zeros(size) if x0 is None else as_points(np.ravel(x0), "x0")
        if given.size != size or (np.ndim(x0) > 1 and np.shape(x0) != self.shape):
            raise ValueError(f"x0 must have the variables' shape {self.shape}, not {np.shape(x0)}")

        # An entry that a symmetric variable holds twice must count twice in a distance.
        lengths = row_lengths(data.values.T.tocsr())
        self.measured = int(np.sum(lengths > 0))
        order = np.argsort(lengths == 0, kind="stable")
        isometry = sparse.diags_array(1 / np.where(lengths, lengths, 1), format="csr")[:, order]
        data = data._replace(G=data.G @ isometry, values=data.values @ isometry)
        data = data._replace(h=data.h - margin * _inwards(data))

        R, units = self._scaling(data, keeps_distances)
        G = sparse.csr_array(R @ data.G * units)
        self._values = data.values * units
        self.start = given @ data.values / units
        self._owners = data.owners
        self._pose(G, R @ data.h, data.cones)
        self.judges = [_Violations(self)]

        linear = self._first_rows[0]
        stretches = 1 / R.factors
        stretches[linear] *= row_lengths(G[linear])
        helpers = units.size - self.measured
        self.strictness = max(1 / stretches.max(initial=1) / (1 + helpers), LEAST_STRICTNESS)

    def _scaling(self, data: ConicData, keeps_distances: bool) -> tuple[RowScaling, Points]:
        m, n = data.G.shape
        if not data.cones[2:]:
            return RowScaling(sparse.eye_array(m), np.ones(m)), np.ones(n)
        R, units = balancing(data.G, data.h, data.cones)
        if keeps_distances:
            common = np.exp(np.log(units[: self.measured]).mean())
            R = RowScaling(R.axes, R.factors * common)
            units /= common
            units[: self.measured] = 1
        return R, units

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

    def assign(self, x: Points) -> None:
        """Give the variables their values, which then meet their attributes exactly."""
        ends = np.cumsum([variable.size for variable in self.variables])
        for variable, part in zip(self.variables, np.split(x.ravel(), ends[:-1]), strict=True):
            value = variable.project(part.reshape(variable.shape).copy())
            variable.save_value(value.toarray() if variable.attributes["diag"] else value)

    def origin(self, position: int, row: int | None) -> tuple[int, int | None] | None:
        if position >= len(self._first_rows):
            return None
        owner, entry = self._owners[self._first_rows[position][row]].tolist()
        if not 0 <= owner < len(self.constraints):
            return None
        return owner, entry if entry >= 0 else None

    def delivered(self, result: Result, tol: float) -> Result:
        self.assign(self.shown(result.x))
        path = None if result.path is None else self.shown(result.path)
        x = np.concatenate([np.ravel(v.value) for v in self.variables]).reshape(self.shape)
        message = result.message.replace("distance to the farthest set", "largest violation")
        if result.status == Status.CONVERGED:
            message = f"No constraint is violated by more than {tol:g}."
        elif result.status == Status.INFEASIBLE:
            message = message.replace("the origin.", "the origin, in the scaled conic form.")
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
        with np.errstate(all="ignore"):  # Outside a function's domain, the violation is NaN.
            worst = [np.max(each.violation(), initial=0) for each in self.problem.constraints]
        return np.nan_to_num(worst, nan=np.inf)


def _inwards(data: ConicData) -> Points:
    """What a margin of 1 takes from h. Rows that CVXPY added on its own lose nothing."""
    shift = np.zeros(data.h.size)
    for cone, at in zip(data.cones, places(data.cones), strict=True):
        if type(cone) is Orthant:
            shift[at] = row_lengths(data.G[at])
        else:
            shift[at] = np.tile(cone.unit(), cone.count)
            shift[at] *= math.sqrt(2) if isinstance(cone, Lorentz) else 1
    return shift * (data.owners[:, 0] >= 0)
