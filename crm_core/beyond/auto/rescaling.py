"""The stages for linear rows beside a plain function, which no library can take whole."""

from collections.abc import Iterator

import numpy as np

from crm_core.arrays import norm
from crm_core.beyond.auto.iterate import Iterate
from crm_core.beyond.auto.variables import ScaledVariables
from crm_core.beyond.handover.audit import nearest_candidate
from crm_core.beyond.sets.rows import Slabs, as_rows
from crm_core.beyond.staging import NoProgress, Outcome
from crm_core.beyond.thresholds import MOST_PRODUCTS, NOISE
from crm_core.sets import Box


def can_scale(now: Iterate) -> bool:
    """Whether there are linear rows, and few enough of them to factorize."""
    in_column = np.zeros(now.x.size)
    for entry in now.task.sets:
        rows = as_rows(entry, now.x.size)
        if rows and not isinstance(entry, Box):
            in_column += (rows.A != 0).sum(axis=0)
    return bool(0 < in_column @ in_column <= MOST_PRODUCTS)


def scale(now: Iterate) -> Iterator[Outcome]:
    """Go on in scaled variables, in which all linear rows are part of U."""
    scaled = ScaledVariables(now.task.sets, now.x.size, now.task.tol)
    now.variables = scaled
    now.go(scaled.lift(now.x))
    now.remarks.append("The variables were scaled on the way.")
    certificate = None
    # If the equations have no solution, the multipliers of a projection blow up along a proof.
    if norm(scaled.U.B @ now.z - scaled.U.b) > NOISE * norm(now.z):
        y = scaled.U.split(now.z, scaled.U.b)[1]
        certificate = scaled.certify_multipliers(y / (norm(y) or 1), now.z[None], np.zeros(1))
    yield certificate or now.estimate


def all_rows_at_once(now: Iterate) -> Iterator[Outcome]:
    """Let Clarabel project onto the whole polyhedron, which is a Fejér monotone step too."""
    scaled = now.variables
    assert isinstance(scaled, ScaledVariables)
    if scaled.farthest(now.x) < now.task.tol:
        return
    polyhedron = [Slabs(scaled.U.B, scaled.U.b, scaled.U.b), Box(scaled.low, scaled.high)]
    found = nearest_candidate(now.task._replace(sets=polyhedron, x0=now.z), np.ones(now.z.size))
    if isinstance(found, NoProgress):
        yield found
    elif scaled.farthest(scaled.lower(found.x)) < scaled.farthest(now.x):
        yield now.move(found.x - now.z)
        remark = "Clarabel projected onto the linear rows on the way."
        if remark not in now.remarks:
            now.remarks.append(remark)
