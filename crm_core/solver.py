"""The front door: check the input, pick a method, and call the loop."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.methods import LATER
from crm_core.beyond.nearest.stages import nearest_scheme
from crm_core.beyond.running import Request, answer
from crm_core.beyond.stopping import Progress, StopConditions
from crm_core.result import Result, Status
from crm_core.schemes import PAPER, Builder

METHODS: dict[str, Builder] = LATER | PAPER


def solve(
    sets: Iterable[Any],
    x0: ArrayLike | None = None,
    method: str = "auto",
    *,
    tol: float = 1e-6,
    margin: float = 0,
    max_iter: int = 20_000,
    stop: Literal["gap", "step"] = "gap",
    keep_path: bool = False,
    callback: Callable[[Progress], Any] | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Result:
    """Find a point that is within `tol` of every set. For the one nearest to x0, see `nearest`.

    Args:
        sets: The sets. A plain function from point to point counts as a projection.
            SciPy's `LinearConstraint` and `Bounds`, and PyProximal's projections, are sets too.
            So is a whole list of CVXPY constraints.
        x0: The start, which is never changed. It may be a matrix, and defaults to the origin.
        method: "map", "drm" or "crm" for two sets, the first applied first; "map-prod",
            "drm-prod" or "crm-prod" for any number; "crm-serial" or "crm-averaged" if the last
            set is affine. "auto" is the best method that is proven to converge.
        tol: The accuracy, as a Euclidean distance.
        margin: How far inside each inequality, bound, ball and cone x must lie.
        max_iter: The most steps to take.
        stop: "gap" ends when the gap is under `tol` (Section 4). "step" ends after the first
            step shorter than `tol` (Figure 1). Under either, x must also be in every set.
        keep_path: Whether to return every iterate.
        callback: Called after each step with a `Progress`. A true result stops the run.
        time_limit: Seconds after which to stop, checked after each step.
        progress: Whether to show a progress bar.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}; not {method!r}")
    if stop not in ("gap", "step"):
        raise ValueError(f"stop must be 'gap' or 'step', not {stop!r}")
    request = Request(
        tol, max_iter, keep_path, StopConditions(callback, time_limit, progress), stop
    )
    return answer(sets, x0, margin, lambda _: METHODS[method], request)


def nearest(
    sets: Iterable[Any],
    x0: ArrayLike,
    *,
    tol: float = 1e-6,
    margin: float = 0,
    max_iter: int = 20_000,
    keep_path: bool = False,
    callback: Callable[[Progress], Any] | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Result:
    """Find the common point of convex sets that is nearest to `x0`. This is not in the paper.

    The arguments are those of `solve`. "converged" means that x is within `tol` of every set, and
    is the exact answer once `x0` and each set are shifted by about `tol` or less.
    """
    if x0 is None:
        raise ValueError("x0 is needed: it is the point to be near to")

    def method(problem: Problem) -> Builder:
        for i, entry in enumerate(problem.sets):
            if entry.is_convex is False:
                raise ValueError(f"sets[{i}] is not convex, and nearest needs convex sets")
        return partial(nearest_scheme, measured=problem.measured)

    conditions = StopConditions(callback, time_limit, progress)
    request = Request(tol, max_iter, keep_path, conditions, is_nearest=True)
    result = answer(sets, x0, margin, method, request)
    if result.status != Status.CONVERGED:
        return result
    return replace(result, message=f"{result.message} It is the nearest such point, to {tol:g}.")
