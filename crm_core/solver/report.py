"""Put a result in the caller's terms. Each sentence of its message claims only what was checked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from crm_core.sets import Constraint
from crm_core.sets.lists import listed
from crm_core.solver.inputs.posing import pose
from crm_core.solver.inputs.problem import Problem
from crm_core.solver.opaque import is_opaque
from crm_core.solver.progress import Options
from crm_core.solver.result import Result, Status
from crm_core.solver.staging import LIBRARY_NAMES

if TYPE_CHECKING:
    from crm_core.solver.proof.certificate import Certificate


def report(result: Result, problem: Problem, options: Options) -> Result:
    if result.certificate:
        result = replace(result, certificate=_with_its_sets(result.certificate, problem, options))
    if remarks := list(_remarks(result, problem, options)):
        result = replace(result, message=" ".join([result.message, *remarks]))
    return problem.delivered(result)


def _with_its_sets(certificate: "Certificate", problem: Problem, options: Options) -> "Certificate":
    """Let the certificate pose the caller's sets again, and search them for a conflict."""
    from crm_core.solver.conflict import conflict

    return replace(
        certificate,
        _pose=partial(_sets_of, problem.x0, problem.tol, problem.margin, options.is_nearest),
        _narrow=partial(conflict, problem, certificate.evidence),
    )


def _sets_of(
    x0: Any, tol: float, margin: float, is_nearest: bool, sets: Any
) -> Sequence[Constraint]:
    return pose(listed(sets), x0, tol, margin, is_nearest).sets


def _remarks(result: Result, problem: Problem, options: Options) -> Iterator[str]:
    margin = problem.margin
    if result.finished_by in LIBRARY_NAMES:
        yield f"{LIBRARY_NAMES[result.finished_by]} found this, and we checked it."
    if result.status != Status.CONVERGED:
        if margin:
            yield f"The sets were shrunk by the margin of {margin:g}."
        return

    if margin:
        kept = f"It keeps the margin of {margin:g}{'' if problem.spare else ', but only to tol'}"
        unshrunk = _named([is_opaque(entry) and not entry.is_affine for entry in problem.sets])
        yield f"{kept}, except in {unshrunk}, which tested as affine." if unshrunk else f"{kept}."
    if options.is_nearest:
        yield f"It is the nearest point once x0 and the sets are shifted by about {problem.tol:g}."
        unknown = _named([entry.is_convex is None for entry in problem.sets])
        if unknown:
            yield f"That needs {unknown} to be convex, which was not checked."


def _named(chosen: list[bool]) -> str:
    return " and ".join(f"sets[{i}]" for i, is_chosen in enumerate(chosen) if is_chosen)
