"""What a result's message adds to its status. Each sentence claims only what was checked."""

from collections.abc import Iterator

from crm_core.beyond.handover.libraries import CLARABEL, HIGHS
from crm_core.beyond.inputs.problem import Problem
from crm_core.beyond.running import Request
from crm_core.beyond.sets.opaque import is_opaque
from crm_core.result import Result, Status


def remarks(result: Result, problem: Problem, request: Request, margin: float) -> Iterator[str]:
    for library in HIGHS, CLARABEL:
        if library.key == result.finished_by:
            yield f"{library.name} found this, and we checked it."
    if result.status != Status.CONVERGED:
        if margin:
            yield f"The sets were shrunk by the margin of {margin:g}."
        return

    if margin:
        kept = f"It keeps the margin of {margin:g}{'' if problem.spare else ', but only to tol'}"
        unshrunk = _named([is_opaque(entry) and not entry.is_affine for entry in problem.sets])
        yield f"{kept}, except in {unshrunk}, which tested as affine." if unshrunk else f"{kept}."
    if request.is_nearest:
        yield f"It is the nearest point once x0 and the sets are shifted by about {request.tol:g}."
        unknown = _named([entry.is_convex is None for entry in problem.sets])
        if unknown:
            yield f"That needs {unknown} to be convex, which was not checked."


def _named(chosen: list[bool]) -> str:
    return " and ".join(f"sets[{i}]" for i, is_chosen in enumerate(chosen) if is_chosen)
