"""A cut that also weighs the rows that are almost violated, so that the step spares them.

CRM weighs each row by its violation. Any other weights w ≥ 0 give a cut too, and ours are the
violations of rows that have been moved inwards. The cut itself adds up the rows as they are.

Without it, a thin Gaussian polyhedron of 1200 × 500 takes about 1.3 times as long. The four large
half-space problems of docs/benchmarks.md then lose their mean lead of 1.2 over the compiled loop.
"""

import numpy as np
from scipy.linalg.blas import dasum, dnrm2

from crm_core.beyond.auto.iterate import Cut, Iterate
from crm_core.sets import HalfSpaces

INWARDS = 0.6  # Of a typical violation. The rows move so far for the weights of a wide cut.
SAFE_RANGE = 1e12  # Of the violations, within which their squares are computed as they are.
LEAST_NORMAL = 1e-5  # Of the violations. Where they cancel further, a proof may be near.
WIDEST = 3  # Those weights may be so many times as long as CRM's, which keeps a share of its gain.


def wide_cut(now: Iterate) -> Cut | None:
    """None if CRM's own cut is the safer one."""
    rows, *others = now.task.sets
    if others or type(rows) is not HalfSpaces or type(rows.A) is not np.ndarray:
        return None
    length = now.violations.length
    if not 1 / SAFE_RANGE < length < SAFE_RANGE:
        return None
    signed = now.violations.values[rows] - rows.b
    signed *= rows.scale
    shift = INWARDS * length**2 / dasum(np.maximum(signed, 0))
    weights = np.maximum(signed, -shift, out=signed) + shift
    level = float(weights.dot(signed))
    if level < length**2 / 2 or dnrm2(weights) > WIDEST * length:
        return None
    weights *= rows.scale
    normal = weights.dot(rows.A)
    size = dnrm2(normal)
    return Cut(normal, size, level / size) if size > LEAST_NORMAL * length else None
