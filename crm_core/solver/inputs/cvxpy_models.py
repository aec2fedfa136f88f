"""Pose a CVXPY model as sets, and give its variables their values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.arrays import Matrix, Points, row_lengths
from crm_core.paper.loop import largest_distance
from crm_core.sets import ClosedSet, Constraint, SecondOrderCone
from crm_core.sets.convex import PSDCone
from crm_core.sets.derived import Copies
from crm_core.sets.graph import Graph
from crm_core.sets.rows import Slabs
from crm_core.solver.conic.balancing import RowScaling, balancing, no_scaling
from crm_core.solver.conic.cones import Cone, Semidefinite, places
from crm_core.solver.inputs.cvxpy_data import (
    ConicData,
    as_constraints,
    checked_variables,
    conic_data,
    degree,
)
from crm_core.solver.inputs.cvxpy_margins import tightened, with_bounds
from crm_core.solver.inputs.cvxpy_values import (
    joined_shape,
    sizes_at_zero,
    start_of,
    values_of,
    violations_at,
)
from crm_core.solver.inputs.problem import Problem
from crm_core.solver.result import Result
from crm_core.solver.tolerances import LEAST_STRICTNESS


class CvxpyProblem(Problem):
    """The unknowns are the caller's variables, CVXPY's own, and a slack for each row of a cone.

    With `keeps_distances`, the caller's variables are not scaled against each other.
    """

    distance_name = "largest violation"

    def __init__(
        self,
        sets: Any,
        x0: Any,
        tol: float | None,
        margin: float,
        has_spare: bool,
        keeps_distances: bool,
    ) -> None:
        self.constraints = as_constraints(sets)
        self.variables = checked_variables(self.constraints)
        self.shape = joined_shape(self.variables)
        self.x0 = start_of(x0, self.variables)
        if keeps_distances and not self.x0.counts.any():
            raise ValueError("x0 is empty: give a value for at least one variable")
        self._set_accuracy(
            tol, margin, has_spare, sizes_at_zero(self.constraints, self.variables, self.x0.values)
        )
        self.original_sets = [_Violations(self)]

        data = self._compile(margin + self.spare)
        R, units, typical = self._scaling(data, keeps_distances)
        G = sparse.csr_array(R @ data.G * units)
        self._values = data.values * units
        self._owners = data.owners
        self.start = self.x0.values @ data.values / units
        self._pose(G, R @ data.h, data.cones)
        if isinstance(graph := self.sets[-1], Graph):
            graph.scaling = R.factors, units
        self.helpers = self.start.size - self._counted
        self._estimate_sizes(data, units, typical)
        self.strictness = self._strictness(G, R)

    def _compile(self, margin: float) -> ConicData:
        """CVXPY's conic form, with the unknowns that count in the distance first."""
        if margin:
            self.tested = tightened(self.constraints, self.variables, margin)
        else:
            self.tested = with_bounds(self.constraints, self.variables)
        size = float(abs(self.x0.values).max())
        data = conic_data(self.tested if margin else self.constraints, self.variables, size)
        counts = self.x0.counts @ data.values > 0
        self._counted = int(counts.sum())
        order = np.argsort(~counts, kind="stable")
        return data._replace(G=data.G[:, order], values=data.values[:, order])

    def _scaling(self, data: ConicData, keeps_distances: bool) -> tuple[RowScaling, Points, Points]:
        """That of the rows, the unknowns' units, and their typical sizes. Only cones need it."""
        R, typical = balancing(data.G, data.h, data.cones) if data.cones[2:] else no_scaling(data.G)
        if not keeps_distances:
            return R, typical, typical
        common = np.exp(np.log(typical[: self._counted]).mean())
        units = np.append(np.ones(self._counted), typical[self._counted :] / common)
        return RowScaling(R.axes, R.factors * common), units, typical

    def _estimate_sizes(self, data: ConicData, units: Points, typical: Points) -> None:
        """CVXPY's own variables, and the slacks, may be as large as a power of the caller's."""
        self._degree = max(map(degree, self.constraints))
        self._smallest_variable = (data.values * typical).data.min()
        self._largest_unknown = (typical / units).max()
        if isinstance(self.sets[-1], Graph):
            excess = max(largest_distance(self.sets, 0 * self.start) / self._largest_unknown, 1)
            with np.errstate(over="ignore"):
                growth = np.power(excess, max(self._degree, 2))
                self.sets[-1].plausible = self._largest_unknown * growth

    def _strictness(self, G: Matrix, R: RowScaling) -> float:
        """A distance grows into a violation by its row's scale, and each helper may add its own."""
        linear = self._first_rows[0]
        stretches = 1 / R.factors
        stretches[linear] *= row_lengths(G[linear])
        helpers = G.shape[1] - self._counted
        return max(1 / stretches.max(initial=1) / (1 + helpers), LEAST_STRICTNESS)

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
        self.sets = [Slabs(A, lower, h[:m], copy=False), *sets]

    def shown(self, x: Points) -> Points:
        values = x[..., : self._values.shape[1]] @ self._values.T
        return values.reshape((*x.shape[:-1], *self.shape))

    def origin(self, position: int, row: int | None) -> tuple[int, int | None] | None:
        if position >= len(self._first_rows):
            return None
        owner, entry = self._owners[self._first_rows[position][row]].tolist()
        if not 0 <= owner < len(self.constraints):
            return None
        return owner, entry if entry >= 0 else None

    def solved(self) -> str:
        return f"No constraint is violated by more than {self.tol:g}."

    def no_solution(self, radius: float) -> str:
        size = self._smallest_variable * (radius / self._largest_unknown) ** (1 / self._degree)
        return f"No values of the variables under about {size:.0e} satisfy the constraints."

    def delivered(self, result: Result) -> Result:
        self.original_sets[0].distances(result.x)  # It gives the variables their values.
        x = values_of(self.variables).reshape(self.shape)
        if result.certificate:
            for variable in self.variables:
                variable.value = None
        return replace(result, x=x, path=None if result.path is None else self.shown(result.path))


class _Violations(ClosedSet, trusted=True):
    """Stands in for the sets when the loop tests a point, and lets CVXPY do the measuring."""

    def __init__(self, problem: CvxpyProblem) -> None:
        self.problem = problem

    def nearest(self, x: Points) -> Points:
        raise TypeError("CVXPY's constraints have violations, and no projections")

    def distances(self, x: Any) -> Points:
        return violations_at(self.problem.shown(x), self.problem.variables, self.problem.tested)
