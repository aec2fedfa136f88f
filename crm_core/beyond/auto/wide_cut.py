"""A cut that also weighs the rows that are almost violated, so that the step spares them.

CRM weighs each row by its violation. Any other weights w ≥ 0 give a cut too, and ours are the
violations of rows that have been moved inwards. The cut itself adds up the rows as they are.
"""

import numpy as np
from scipy.linalg.blas import dasum, dnrm2

from crm_core.beyond.auto.iterate import Cut, Iterate
from crm_core.sets import HalfSpaces


def wide_cut(now: Iterate) -> Cut | None:
    """None if CRM's own cut is the safer one."""
    rows, *others = now.task.sets
    if others or type(rows) is not HalfSpaces or type(rows.A) is not np.ndarray:
        return None
    length = now.violations.length
    if not 1e-100 < length < 1e100:  # Its square must be a float.
        return None
    signed = now.violations.values[rows] - rows.b
    signed *= rows.scale
    shift = 0.6 * length * length / dasum(now.violations._parts[0][1])
    weights = np.maximum(signed, -shift, out=signed) + shift
    level = weights.dot(signed)
    if level < 0.5 * length * length or dnrm2(weights) > 3 * length:
        return None
    weights *= rows.scale
    size = dnrm2(normal := weights.dot(rows.A))
    return Cut(normal, size, float(level) / size) if size > 1e-4 * length else None
