"""`solve` and `nearest`: pose the problem, run the loop, and report.

The heavy parts are imported where they are first needed, so that a method of the paper's starts
quickly. They are the default method, the hand-over, the proofs and CVXPY's models.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any, Literal

from numpy.typing import ArrayLike

from crm_core.arrays import as_number, as_positive
from crm_core.sets.lists import listed
from crm_core.solver.inputs.posing import pose
from crm_core.solver.methods import builder
from crm_core.solver.own_method import MethodLike
from crm_core.solver.progress import Options, Progress
from crm_core.solver.report import report
from crm_core.solver.result import Result, Status
from crm_core.solver.running import retry_without_spare, run
from crm_core.solver.task import Builder


def solve(
    sets: Iterable[Any],
    x0: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    method: MethodLike = "auto",
    *,
    tol: float | None = None,
    margin: float = 0,
    max_iter: int = 20_000,
    stop: Literal["gap", "step", "solution"] = "gap",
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
            For CVXPY it may be a dictionary {variable: value}.
        method: "map", "drm" or "crm" for two sets, the first applied first; "map-prod",
            "drm-prod" or "crm-prod" for any number; "crm-serial" or "crm-averaged" if the last
            set is affine. "crm-memory" is CRM with memory. "auto" is the same, but if it stalls
            it asks HiGHS or Clarabel, and checks their answer. The rivals from outside the paper
            are "cyclic", "cyclic-relaxed", "cydrm", "cadra", "carm", "crm-relaxed", "drm-relaxed"
            and "drm-memory", and for two sets "ccrm", "drm-early" and "map-relaxed". A function
            `step(sets, z)`, a generator of iterates or a `Method` is a method of your own.
        tol: The accuracy, as a Euclidean distance. The default is 1e-6, and less in proportion
            where x0 and all the sets' data are smaller than 1.
        margin: How far inside each inequality, bound, ball and cone x must lie.
        max_iter: The most steps to take.
        stop: "gap" ends when the gap is under `tol` (Section 4). "step" ends after the first
            step shorter than `tol` (Figure 1). Under either, x must also be in every set.
            "solution" ends once the iterate, or a point that a step has computed, is in every set.
        keep_path: Whether to return every iterate.
        callback: Called after each step with a `Progress`. A true result stops the run.
        time_limit: Seconds after which to stop. It is checked after each step, and passed on to
            HiGHS and Clarabel.
        progress: Whether to show a progress bar.

    Returns:
        A `Result`. Its point `x` is a solution if its `status` is "converged".
    """
    options = Options(max_iter, time_limit, callback, progress, keep_path, stop)
    return _pose_run_report(listed(sets), x0, tol, margin, builder(method), options)


def nearest(
    sets: Iterable[Any],
    x0: ArrayLike | Mapping[Any, ArrayLike],
    *,
    tol: float | None = None,
    margin: float = 0,
    max_iter: int = 20_000,
    keep_path: bool = False,
    callback: Callable[[Progress], Any] | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Result:
    """Find the common point of convex sets that is nearest to `x0`. This is not in the paper.

    The arguments are those of `solve`. "converged" means that x is within `tol` of every set, and
    is the exact answer once `x0` and each set are shifted by about `tol` or less. If `x0` is a
    dictionary of CVXPY's variables, only those count in the distance.
    """
    from crm_core.solver.nearest.stages import nearest_scheme

    if x0 is None:
        raise ValueError("x0 is needed: it is the point to be near to")
    options = Options(max_iter, time_limit, callback, progress, keep_path, is_nearest=True)
    return _pose_run_report(listed(sets), x0, tol, margin, nearest_scheme, options)


def _pose_run_report(
    sets: Any, x0: Any, tol: float | None, margin: float, build: Builder, options: Options
) -> Result:
    tol = None if tol is None else as_positive(tol, "tol")
    margin = as_number(margin, "margin", 0)
    problem = pose(sets, x0, tol, margin, options.is_nearest, has_spare=True)
    with closing(options):
        result = run(problem, build, options)
        if problem.spare and result.status in (Status.INFEASIBLE, Status.STALLED):
            problem = pose(sets, problem.x0, problem.tol, margin, options.is_nearest)
            result = retry_without_spare(result, problem, build, options)
    return report(result, problem, options)
