"""Where a run of `auto` stands, the cut that it sees from there, and how long it has idled."""

from typing import NamedTuple

import numpy as np

from crm_core.arrays import Points, norm
from crm_core.beyond.auto.variables import GivenVariables, ScaledVariables
from crm_core.beyond.certificate import prove
from crm_core.schemes import Task

PATIENCE = 100  # A run that needs this many steps for one digit has stalled.
# Shares of the violations' length that are left of a cut's normal, along U:
CANCELLED = 1e-4  # Below this it has lost four digits, so it is projected once more.
THIN = 1e-6  # Below this the sets may have no common point, so a proof is tried.
NOISE = 1e-13  # Below this it is rounding error, and gives no direction.


class Cut(NamedTuple):
    """Every solution s has normal·(s − z)/size + depth ≤ 0, where size = ‖normal‖."""

    normal: Points
    size: float
    depth: float


class Iterate:
    """z lies in the U of the current variables, and x is z in the caller's terms.

    `idle` counts the steps since the gap last gained a digit. A sign of trouble adds to it.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.steps, self.x = task, 0, task.x0
        self.cost = sum(entry.count for entry in task.sets)
        self.aim = task.tol / 2  # For inner iterations, so that rounding cannot undo their result.
        self.change_variables(GivenVariables(task.sets))

    def change_variables(self, variables: GivenVariables | ScaledVariables) -> None:
        """Go to the point of the new U that is nearest to x."""
        self.variables = variables
        self.go(variables.lift(self.x))
        self.idle, self._gap_to_beat = 0, self.violations.farthest / 10

    def go(self, z: Points) -> None:
        """Stand at z, and measure the distance to every set."""
        self.z, self.x = z, self.variables.lower(z)
        self.violations = self.variables.violations(z)
        self._cut: Cut | None = None
        self.task.meter.projections += self.cost

    def move(self, change: Points | None) -> None:
        """Add a change to z, if there is one, and remove the rounding that has left U."""
        z, U = self.z if change is None else self.z + change, self.variables.U
        self.go(z if U is None else U.nearest(z))

    def count_step(self) -> None:
        self.steps, self.idle = self.steps + 1, self.idle + 1
        if self.violations.farthest < self._gap_to_beat:
            self.idle, self._gap_to_beat = 0, self.violations.farthest / 10

    def cut(self) -> Cut | None:
        """Lemma 3's half-space within U, or None if z gives none."""
        if self._cut or not self.violations.farthest:
            return self._cut
        U, (away, length) = self.variables.U, self.variables.cut(self.z, self.violations)
        d = away if U is None else U.parallel(away)
        size = float(norm(d))
        if U is not None:
            self.task.meter.projections += 1  # U is used for the direction and for the point.
            if size < CANCELLED * length:
                size = norm(d := U.parallel(d))
        if size < THIN * length:
            prove(self.variables.certify(self.z[None], np.ones(1)))
        if size > NOISE * length:
            self._cut = Cut(d, size, length * (length / size))
        else:
            self.idle += PATIENCE
        return self._cut
