"""A cut that also weighs the rows that are almost violated, so that the step spares them.

CRM weighs each row by its violation. Any other weights w ≥ 0 give a cut too, and ours are the
violations of rows that have been moved inwards. The cut itself adds up the rows as they are.
"""

import numpy as np
from scipy.linalg.blas import dasum, dnrm2

from crm_core.beyond.auto.iterate import CANCELLED, Cut, Iterate
from crm_core.sets import HalfSpaces

INWARDS = 0.6  # Of a typical violation.
# The weights must stay this near to CRM's in length and in depth, so that its guarantee holds.
LONGEST, SHALLOWEST = 3, 0.5


def lone_rows(now: Iterate) -> HalfSpaces | None:
    """The problem's only set, if it is a dense matrix of half-spaces. Sparse ones gain little."""
    rows, *others = now.task.sets
    return rows if type(rows) is HalfSpaces and not others and type(rows.A) is np.ndarray else None


def wide_cut(rows: HalfSpaces, now: Iterate) -> Cut | None:
    """None if CRM's own cut is the safer one."""
    length = now.violations.length
    if not 1e-100 < length < 1e100:  # Its square must be a float.
        return None
    signed = now.violations.values[id(rows)] - rows.b
    signed *= rows.scale
    shift = INWARDS * length * length / dasum(now.violations.parts[0][1])
    weights = np.maximum(signed, -shift, out=signed) + shift
    level = weights.dot(signed)
    if level < SHALLOWEST * length * length or dnrm2(weights) > LONGEST * length:
        return None
    weights *= rows.scale
    size = dnrm2(normal := weights.dot(rows.A))
    return Cut(normal, size, float(level) / size) if size > CANCELLED * length else None
