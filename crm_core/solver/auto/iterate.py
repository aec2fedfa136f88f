"""Where a run of CRM with memory stands, and the cut that it sees from there.

The error model. The library's own projections are exact to rounding. A caller's function may not
be, so `roughness` tests it near x, and we take its error δ to be `SAFETY` times the largest that
was seen. A cut's normal d is a sum of the vᵢ = Pᵢ(z) − z, and so may be wrong by about δ. Its
direction may then be wrong by the angle δ/‖d‖.

CRM's step has the length Σ‖vᵢ‖²/‖d‖, which is long just where the vᵢ nearly cancel and ‖d‖ is
small. So if ‖d‖ < δ, the direction says nothing, and we step only as far as plain projections do.
memory.py uses the same angle: after a move of length L, an old cut may be wrong by Lδ/‖d‖, and is
moved back by that much. An error may depend on the place, so δ is measured again now and then.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.solver.auto.variables import GivenVariables, ScaledVariables
from crm_core.solver.handover.libraries import patience
from crm_core.solver.opaque import is_opaque, roughness
from crm_core.solver.proof.certificate import Certificate
from crm_core.solver.proof.evidence import SAFETY
from crm_core.solver.staging import Estimate, NoProgress, Notes
from crm_core.solver.task import Task
from crm_core.solver.thresholds import DOUBTFUL, NEAR_ERROR, NOISE, THIN

EAGER_PROOFS = 8  # After each so many failures, the wait between attempts grows by a step.
RETEST_STEPS = 50  # A caller's projection is tested again after so many steps,
RETEST_GROWTH = 3  # or once ‖x‖ has grown by this factor.


class Cut(NamedTuple):
    """Every solution s has normal·(s − z)/size + depth ≤ 0, where size = ‖normal‖."""

    normal: Points
    size: float
    depth: float


class Iterate:
    """z lies in the U of the current variables, and x is z in the caller's terms."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.notes = Notes()
        self.steps = 0
        self.opaque = list(filter(is_opaque, task.sets))
        self._cost = sum(entry.count for entry in task.sets)
        self._error = 0.0
        self._next_test = 0
        self._tested_to = 0.0
        self._proofs = 0
        self._next_proof = 0
        self.variables: GivenVariables | ScaledVariables = GivenVariables(task.sets, task.tol)
        self.go(self.variables.lift(task.x0))

    @cached_property
    def patience(self) -> float:
        return patience(self.task)

    def go(self, z: Points) -> Estimate:
        """Stand at z, and measure the distance to every set."""
        self.z = z
        self.x = self.variables.lower(z)
        self.violations = self.variables.violations(z)
        self.estimate = Estimate(self.x, self.violations.farthest)
        self.task.meter.asked += self._cost
        return self.estimate

    def move(self, change: Points | float) -> Estimate:
        """Add a change to z, and remove the rounding that has left U."""
        self.steps += 1
        z = self.z + change
        U = self.variables.U
        return self.go(z if U is None else U.nearest(z))

    def cut(self) -> Cut | Certificate | NoProgress:
        """Lemma 3's half-space within U."""
        if not self.violations.farthest:
            return NoProgress("No set is violated.")
        normal, length = self.variables.cut(self.z, self.violations)
        U = self.variables.U
        if U is not None:
            normal = U.parallel(normal)
            if norm(normal) < DOUBTFUL * length:  # It has lost digits.
                normal = U.parallel(normal)
        size = float(norm(normal))
        if size < THIN * length:
            certificate = self.try_proof(self.z[None], np.ones(1))
            if certificate:
                return certificate
        if (size < DOUBTFUL * length or self._error) and 0 < size < self.normal_error_bound():
            return Cut(normal, size, size)  # No farther than plain projections go.
        if size <= NOISE * length:
            return NoProgress("The pulls cancel.")
        return Cut(normal, size, length * (length / size))

    def try_proof(self, points: Points, weights: Points) -> Certificate | None:
        """Add up the cuts made at some points. Attempts that keep failing grow rarer."""
        if self.steps < self._next_proof:
            return None
        self._proofs += 1
        self._next_proof = self.steps + self._proofs // EAGER_PROOFS
        return self.variables.certify(points, weights)

    def normal_error_bound(self) -> float:
        """δ, in the present variables. It is 0 if no set is a caller's function."""
        if self.opaque and (self.steps >= self._next_test or norm(self.x) > self._tested_to):
            self._error = max(roughness(entry, self.x) for entry in self.opaque)
            self._next_test = self.steps + RETEST_STEPS
            self._tested_to = RETEST_GROWTH * norm(self.x)
        return SAFETY * self._error * self.variables.stretch

    def is_rough(self) -> bool:
        """Whether rounding or a projection's errors come near to the tolerance."""
        self.normal_error_bound()  # It measures the error anew, if that is due.
        return NEAR_ERROR * max(self._error, EPS * norm(self.x)) > self.task.tol
