"""Look for one row that no point of a box satisfies.

One impossible reading in a large scan is such a row. Cuts mix it with thousands of others, and
find no proof, while interval arithmetic finds it in one pass.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from crm_core.arrays import Points
from crm_core.sets import Box, HalfSpaces
from crm_core.solver.auto.iterate import Iterate
from crm_core.solver.proof.certificate import Certificate, certify


def lone_row(state: Iterate) -> Iterator[Certificate]:
    sets = state.task.sets
    box = next((entry for entry in sets if isinstance(entry, Box)), None)
    for rows in sets:
        if box and isinstance(rows, HalfSpaces) and rows.count:
            y = _worst_row(rows, box)
            evidence = [y if entry is rows else None for entry in sets]
            certificate = certify(sets, evidence, state.x, tol=state.task.tol) if y.any() else None
            if certificate:
                yield certificate


def _worst_row(rows: HalfSpaces, box: Box) -> Points:
    """Multipliers that take only the row that misses the box by most, if one does."""
    A = sparse.csr_array(rows.A)
    low = np.broadcast_to(box.lower, A.shape[1])
    high = np.broadcast_to(box.upper, A.shape[1])
    rising = A.maximum(0)
    falling = A.minimum(0)
    above = rising @ low + falling @ high - rows.upper
    below = rows.lower - (rising @ high + falling @ low)
    distances = np.maximum(above, below) * rows.scale
    worst = distances.argmax()
    y = np.zeros(rows.count)
    if distances[worst] > 0:
        y[worst] = 1 if above[worst] > 0 else -1
    return y
