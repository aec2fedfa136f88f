"""The one loop that runs every method, and owns stopping, counting and status."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from crm_core.arrays import EPS, Points, norm
from crm_core.circumcenter import NoCircumcenter
from crm_core.result import Result, Status
from crm_core.schemes import Scheme, Task
from crm_core.sets.base import Constraint, all_convex

ESCAPE = 1e8
"""A method without a guarantee has diverged once it is this many problem sizes away."""

REVIEW = 25
Review: TypeAlias = Callable[[Points, Points, list[float]], None]
"""Sees the iterate, the best one and the gaps every `REVIEW` steps. It may raise `Stalled`."""

StopCheck: TypeAlias = Callable[[int, Callable[[], Points], float], str]
"""Takes the step's number, a way to get its point, and its gap. Returns why to stop, or nothing."""


class Infeasible(Exception):
    """Raised by a step that has found a certificate that the sets do not meet."""

    def __init__(self, certificate: Any) -> None:
        super().__init__(certificate)
        self.certificate = certificate


class Stalled(Exception):
    """Raised by a review, with the reason why further steps are of no use."""


def run(
    scheme: Scheme,
    task: Task,
    max_iter: int,
    stop: str,
    keep_path: bool,
    check: StopCheck | None,
    review: Review | None = None,
) -> Result:
    """Step until the point is within `task.tol` of every set, or something ends the run."""
    sets, tol = task.sets, task.tol
    guaranteed = scheme.proven and all_convex(sets) is not False
    z, moved, reason, certificate = scheme.start, math.inf, "", None
    gaps, path = [scheme.gap(z)], [scheme.trace(z)]
    best, least = z, gaps[0]
    escape = math.inf if guaranteed else ESCAPE * (norm(z) + largest_distance(sets, task.x0))

    def farthest() -> float:
        return gaps[-1] if scheme.gap_is_farthest else largest_distance(sets, scheme.answer(z))

    try:
        while True:
            small = (gaps[-1] if stop == "gap" else moved) < tol
            if small and farthest() <= tol:
                status, message = Status.CONVERGED, f"x is within {tol:g} of every set."
                break
            if reason:
                status, message = Status.STOPPED, f"{reason}."
                break
            if len(gaps) > max_iter:
                status, message = Status.MAX_ITER, f"max_iter = {max_iter} was reached."
                break
            if (
                review
                and len(gaps) >= REVIEW
                and (len(gaps) % REVIEW == 0 or len(gaps) == max_iter)
            ):
                review(z, best, gaps)
            following = scheme.step(z)
            size = norm(following)
            if not math.isfinite(size) or size > escape:
                status = Status.DIVERGED
                message = f"Step {len(gaps)} went {size:.3g} away from the origin."
                break
            if stop == "step":
                moved = norm(following - z)
            z = following
            gaps.append(scheme.gap(z))
            if gaps[-1] < least:
                best, least = z, gaps[-1]
            if keep_path:
                path.append(scheme.trace(z))
            if check:
                reason = check(len(gaps) - 1, partial(scheme.answer, z), gaps[-1])
    except Infeasible as proof:
        status, certificate = Status.INFEASIBLE, proof.certificate
        message = f"No common point lies within {certificate.radius:.1e} of the origin."
    except Stalled as stall:
        status, message = Status.STALLED, str(stall)
    except NoCircumcenter as error:
        status, message = Status.UNDEFINED, f"Step {len(gaps)} is undefined: {error}."
    except KeyboardInterrupt:
        if not check:  # Ctrl-C must still end a caller's loop over many solves.
            raise
        status, message = Status.STOPPED, "The run was interrupted."

    ends_early = status in (Status.STOPPED, Status.STALLED)
    if ends_early or (scheme.keeps_best and status != Status.CONVERGED):
        z, message = best, f"{message} x is the best point so far."
        if status in (Status.STALLED, Status.MAX_ITER) or reason:
            distance = largest_distance(sets, scheme.answer(z))
            message += f" Its distance to the farthest set is {distance:.3g}."
    x = scheme.answer(z)
    if status == Status.CONVERGED and (rounding := EPS * norm(x)) > tol:
        message += f" That is as computed: tol is below rounding, about {rounding:.0e} at x's size."
    if not guaranteed:
        cause = "a set is not convex" if scheme.proven else "the second set is not affine"
        message += f" No convergence guarantee applies, because {cause}."
    is_decided = status in (Status.CONVERGED, Status.INFEASIBLE)
    return Result(
        x=x,
        status=status,
        iterations=len(gaps) - 1,
        gaps=np.array(gaps),
        path=np.array(path) if keep_path else None,
        method=scheme.name,
        message=" ".join([message, *dict.fromkeys(scheme.remarks)]),
        projections=task.meter.projections,
        certificate=certificate,
        finished_by=scheme.finished_by() if is_decided else "projections",
    )


def largest_distance(sets: Sequence[Constraint], x: Points) -> float:
    """The largest distance from x to a set, measured afresh on the caller's own sets."""
    return max(entry.distances(x).max(initial=0) for entry in sets)
