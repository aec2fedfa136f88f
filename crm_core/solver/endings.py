"""Take the loop through its steps, and say how the run has ended: status, message and point."""

from typing import TYPE_CHECKING, NamedTuple

from crm_core.arrays import Points
from crm_core.paper.circumcenter import NoCircumcenter
from crm_core.paper.loop import Diverged, Run
from crm_core.paper.methods import NoDirection
from crm_core.sets.lists import all_convex
from crm_core.solver.inputs.problem import Problem
from crm_core.solver.progress import Options
from crm_core.solver.result import Status
from crm_core.solver.staging import Infeasible, ShortProof, StagedScheme
from crm_core.solver.task import Task
from crm_core.solver.thresholds import POOR_GAP
from crm_core.solver.watch import StagedWatch, Watch, why_hopeless

if TYPE_CHECKING:
    from crm_core.solver.proof.certificate import Certificate

AT_BEST = "x is the best point so far."


class Ending(NamedTuple):
    """Why a run has ended, and the iterate whose answer it returns."""

    status: Status
    message: str
    z: Points
    certificate: "Certificate | None" = None


class Supervisor:
    """Of one run, which a stall, a certificate or the caller may also end."""

    def __init__(self, run: Run, task: Task, problem: Problem, options: Options) -> None:
        self.run = run
        self.task = task
        self.problem = problem
        self.options = options
        self.max_iter = options.max_iter - options.steps_before
        kind = StagedWatch if isinstance(run.scheme, StagedScheme) else Watch
        self.watch = kind(run, self.max_iter)

    def finish(self) -> Ending:
        """Whatever ended it, a run whose last or best answer is a solution has converged."""
        ending = self._iterate()
        # A common point need not be the nearest one.
        if self.options.is_nearest or ending.status in (Status.CONVERGED, Status.INFEASIBLE):
            return ending
        for z in self.run.z, self.watch.best:
            if self.run.distance(z) <= self.run.tol:
                solved = self.problem.solved()
                return Ending(Status.CONVERGED, f"{solved} The stopping rule was not met.", z)
        return ending

    def _iterate(self) -> Ending:
        run = self.run
        try:
            for _ in run.steps(self.task.x0, self.max_iter):
                ending = self._review()
                if ending and not run.has_converged:
                    return ending
        except Diverged as error:
            message = f"Step {run.iterations + 1} went {error.size:.3g} away from the origin."
            return self._unfinished(Status.DIVERGED, message)
        except NoCircumcenter as error:
            return self._without_step(error)
        except Infeasible as proof:
            message = f"{self.problem.no_solution(proof.certificate.radius)} {AT_BEST}"
            return Ending(Status.INFEASIBLE, message, self.watch.best, proof.certificate)
        except ShortProof as proof:
            return self._unconfirmed(proof)
        except KeyboardInterrupt:
            if not self.options.is_watched:  # Ctrl-C must still end a loop over many solves.
                raise
            return Ending(Status.STOPPED, f"The run was interrupted. {AT_BEST}", self.watch.best)
        if run.has_converged:
            return Ending(Status.CONVERGED, self.problem.solved(), run.z)
        return self._unfinished(Status.MAX_ITER, f"max_iter = {self.options.max_iter} was reached.")

    def _review(self) -> Ending | None:
        """After a step: whether the caller wants to stop, or more steps are of no use."""
        run, options = self.run, self.options
        stall = self.watch.stall()
        if options.is_watched:
            reason = options.reason_to_stop(run.iterations, self._answer, run.gaps[-1])
            if reason:
                return self._at_best(Status.STOPPED, reason)
        cause = stall and why_hopeless(run, stall, self.task, self.problem.tol, options.is_nearest)
        return self._at_best(Status.STALLED, cause) if cause else None

    def _answer(self) -> Points:
        return self.problem.shown(self.run.scheme.answer(self.run.z))

    def _without_step(self, error: NoCircumcenter) -> Ending:
        z, task = self.run.z, self.task
        if isinstance(error, NoDirection) and all_convex(task.sets) is not False:
            from crm_core.solver.proof.certificate import certify_at

            if certificate := certify_at(task.sets, z, task.tol):
                message = self.problem.no_solution(certificate.radius)
                return Ending(Status.INFEASIBLE, message, z, certificate)
        return Ending(Status.UNDEFINED, f"Step {self.run.iterations + 1} is undefined: {error}.", z)

    def _unconfirmed(self, proof: ShortProof) -> Ending:
        doubt = "We could not confirm that."
        if proof.radius:
            doubt = "We could confirm only this, which is too little for a certificate: "
            doubt += self.problem.no_solution(proof.radius)
        return self._at_best(Status.STALLED, f"{proof.library} found no solution. {doubt}")

    def _at_best(self, status: Status, message: str) -> Ending:
        """End at the best iterate. If that is poor, `nearest` prefers any common point."""
        run = self.run
        distance = run.distance(self.watch.best)
        if isinstance(run.scheme, StagedScheme) and distance > POOR_GAP * run.tol:
            point = run.scheme.notes.common_point
            if point is not None and run.distance(point) <= run.tol:
                remark = "x is a common point, and may be far from the nearest."
                return Ending(status, f"{message} {remark}", point)
        remark = f"Its {self.problem.distance_name} is {distance:.3g}."
        return Ending(status, f"{message} {AT_BEST} {remark}", self.watch.best)

    def _unfinished(self, status: Status, message: str) -> Ending:
        """A named method returns its last iterate, as its definition says."""
        if isinstance(self.run.scheme, StagedScheme):
            return self._at_best(status, message)
        return Ending(status, message, self.run.z)
