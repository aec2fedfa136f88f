"""The front door. A call goes: check the arguments, pose the problem, run, and report.

What the default method does, and when it hands over, is the table in beyond/auto/stages.py.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from crm_core.arrays import as_count, as_number
from crm_core.beyond.auto.stages import auto
from crm_core.beyond.inputs.cvxpy_data import is_cvxpy
from crm_core.beyond.inputs.cvxpy_models import CvxpyProblem
from crm_core.beyond.inputs.problem import Problem, listed
from crm_core.beyond.methods import LATER
from crm_core.beyond.nearest.stages import nearest_scheme
from crm_core.beyond.progress import Progress, StopConditions
from crm_core.beyond.proof.conflict import conflict
from crm_core.beyond.remarks import remarks
from crm_core.beyond.running import Request, run, run_on
from crm_core.beyond.thresholds import TRIAL_STEPS
from crm_core.result import Result, Status
from crm_core.schemes import PAPER, Builder
from crm_core.sets import Constraint

METHODS: dict[str, Builder] = LATER | PAPER

# So that x keeps its whole margin, a run aims deeper by one share of tol, and comes within another.
SPARE = 0.5
TIGHTER = 0.4


def solve(
    sets: Iterable[Any],
    x0: ArrayLike | Mapping[Any, ArrayLike] | None = None,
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
            For CVXPY it may be a dictionary {variable: value}.
        method: "map", "drm" or "crm" for two sets, the first applied first; "map-prod",
            "drm-prod" or "crm-prod" for any number; "crm-serial" or "crm-averaged" if the last
            set is affine. "crm-memory" is CRM with memory. "auto" is the same, but if it stalls
            it asks HiGHS or Clarabel, and checks their answer.
        tol: The accuracy, as a Euclidean distance.
        margin: How far inside each inequality, bound, ball and cone x must lie.
        max_iter: The most steps to take.
        stop: "gap" ends when the gap is under `tol` (Section 4). "step" ends after the first
            step shorter than `tol` (Figure 1). Under either, x must also be in every set.
        keep_path: Whether to return every iterate.
        callback: Called after each step with a `Progress`. A true result stops the run.
        time_limit: Seconds after which to stop. It is checked after each step, and passed on to
            HiGHS and Clarabel.
        progress: Whether to show a progress bar.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}; not {method!r}")
    if stop not in ("gap", "step"):
        raise ValueError(f"stop must be 'gap' or 'step', not {stop!r}")
    conditions = StopConditions(callback, time_limit, progress)
    request = Request(tol, max_iter, keep_path, conditions, stop)
    return _answer(sets, x0, margin, lambda _: METHODS[method], request)


def nearest(
    sets: Iterable[Any],
    x0: ArrayLike | Mapping[Any, ArrayLike],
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
    is the exact answer once `x0` and each set are shifted by about `tol` or less. If `x0` is a
    dictionary of CVXPY's variables, only those count in the distance.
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
    return _answer(sets, x0, margin, method, request)


def _answer(
    sets: Any, x0: Any, margin: float, method: Callable[[Problem], Builder], request: Request
) -> Result:
    # Check.
    if as_number(request.tol, "tol") <= 0:
        raise ValueError(f"tol must be positive, not {request.tol!r}")
    request = request._replace(max_iter=as_count(request.max_iter, "max_iter"))
    margin = as_number(margin, "margin", 0)
    sets = listed(sets)

    # Pose and run. If a margin leaves nothing to spare, the run goes on without.
    spare = SPARE * request.tol if margin else 0
    problem = _posed(sets, x0, margin, request.is_nearest, spare)
    with closing(request.conditions):
        result = run(
            problem, method(problem), request._replace(share=TIGHTER) if spare else request
        )
        if spare and result.status in (Status.INFEASIBLE, Status.STALLED):
            spare = 0
            problem = _posed(sets, problem.x0, margin, request.is_nearest)
            result = run_on(result, problem, method(problem), request)

    # Report.
    if result.certificate:
        result = _with_its_sets(result, problem, margin, request)
    result = problem.delivered(result, request.tol)
    said = [result.message, *remarks(result, problem, request, margin, spare)]
    return replace(result, message=" ".join(said))


def _posed(sets: Any, x0: Any, margin: float, is_nearest: bool, spare: float = 0) -> Problem:
    if is_cvxpy(sets):
        return CvxpyProblem(sets, x0, margin + spare, is_nearest)
    return Problem(sets, x0, margin, spare)


def _with_its_sets(result: Result, problem: Problem, margin: float, request: Request) -> Result:
    """Let the certificate pose the caller's sets again, and search them for a conflict."""

    def is_infeasible(sets: list[Constraint], seconds: float) -> bool:
        part = Problem(sets, problem.start)
        part.strictness = problem.strictness
        trial = Request(request.tol, TRIAL_STEPS, False, StopConditions(None, seconds, False))
        return run(part, auto, trial).status == Status.INFEASIBLE

    evidence = result.certificate.evidence
    certificate = replace(
        result.certificate,
        _pose=partial(_sets_of, problem.x0, margin, request.is_nearest),
        _narrow=partial(conflict, problem, evidence, request.tol, is_infeasible),
    )
    return replace(result, certificate=certificate)


def _sets_of(x0: Any, margin: float, is_nearest: bool, sets: Any) -> Sequence[Constraint]:
    return _posed(listed(sets), x0, margin, is_nearest).sets
