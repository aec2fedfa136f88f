"""Scale a matrix's rows and columns so that its entries are of one size."""

import numpy as np

from crm_core.arrays import Matrix, Points

PASSES = 10  # Of each kind. Both settle quickly, and the scaling need not be exact.
NEGLIGIBLE = 1e-14  # An entry at rounding level would drag the geometric means down with it.


def equilibrate(A: Matrix, passes: int = PASSES) -> tuple[Points, Points]:
    """Return r and c for diag(r) A diag(c), of a sparse A whose rows are at most one long.

    Geometric means even out the entries. Ruiz's passes then bring the largest entry of each row
    and column to one.
    """
    (m, n), A = A.shape, A.tocsr()
    keep = np.abs(A.data) > NEGLIGIBLE
    i, j = np.repeat(np.arange(m), np.diff(A.indptr))[keep], A.indices[keep].astype(np.intp)
    logs, r, c = np.log(np.abs(A.data[keep])), np.zeros(m), np.zeros(n)
    in_row, in_column = (np.bincount(k, minlength=size).clip(1) for k, size in ((i, m), (j, n)))
    for _ in range(passes):
        c = np.bincount(j, logs + r[i], n) / -in_column
        r = np.bincount(i, logs + c[j], m) / -in_row
    for _ in range(passes):
        scaled = logs + r[i] + c[j]
        for factors, index in (r, i), (c, j):
            largest = np.full(factors.size, -np.inf)
            np.maximum.at(largest, index, scaled)
            np.subtract(factors, largest / 2, out=factors, where=largest > -np.inf)
    return np.exp(r), np.exp(c)
