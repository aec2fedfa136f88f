"""Netlib's models carry no clear licence, so they are not in the repository."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import crm_core as crm
from crm_core.notebook.locations import NOTEBOOKS

SHARED = NOTEBOOKS.parents[1] / "shared" / "data"
NETLIB = Path(os.environ.get("CRM_NETLIB", SHARED / "netlib"))
pytestmark = pytest.mark.skipif(
    not NETLIB.is_dir(),
    reason="set CRM_NETLIB to a folder with feasible/ and infeasible/ MPS files",
)


def solved(path, variant):
    rows, box = crm.read_lp(path)
    A, lower, upper = rows.A, rows.lower, rows.upper
    if variant == "scaled":
        factors = 10.0 ** np.random.default_rng(0).choice([-8, 0, 8], len(lower))
        A, lower, upper = sparse.diags_array(factors) @ A, lower * factors, upper * factors
    if variant == "padded":
        A = sparse.vstack([A, A[::2], sparse.csr_array((2, A.shape[1]))], format="csr")
        lower, upper = np.r_[lower, lower[::2], 0, -1], np.r_[upper, upper[::2], 0, np.inf]
    result = crm.solve([LinearConstraint(A, lower, upper), Bounds(box.lower, box.upper)])
    return result, A, (lower, upper), (box.lower, box.upper)


def models(kind):
    paths = sorted(NETLIB.glob(f"{kind}/*.mps"))
    return pytest.mark.parametrize("path", paths or [None], ids=lambda path: path and path.stem)


variants = pytest.mark.parametrize("variant", ["original", "scaled", "padded"])


@variants
@models("feasible")
def test_feasible_models_converge(path, variant):
    result, A, (lower, upper), (low, high) = solved(path, variant)
    x, norms = result.x, sparse.linalg.norm(A, axis=1)
    assert result.status == "converged"
    assert (np.maximum(lower - A @ x, A @ x - upper) <= 1e-6 * norms).all()
    assert np.maximum(low - x, x - high).max() <= 1e-6


@models("feasible")
def test_the_solution_of_least_norm_is_found(path):
    tol = 1e-4 if path.stem == "vtpbase" else 1e-5  # Its multipliers reach 7e10.
    sets = crm.read_lp(path)
    result = crm.nearest(sets, np.zeros(sets[0].dim), tol=tol)
    assert result.status == "converged"

    # The nearest point x minimizes x·y over all feasible y, and HiGHS finds that minimum.
    rows, box = sets
    length = np.linalg.norm(result.x)
    constraints = LinearConstraint(rows.A, rows.lower, rows.upper)
    bounds = Bounds(np.maximum(box.lower, -2 * length), np.minimum(box.upper, 2 * length))
    least = milp(result.x / (length or 1), constraints=constraints, bounds=bounds).fun
    assert least == pytest.approx(length, rel=1e-6, abs=10 * tol)


@variants
@models("infeasible")
def test_infeasible_models_come_with_a_farkas_certificate(path, variant):
    result, A, row_bounds, bounds = solved(path, variant)
    if path.stem == "cplex2":  # It is infeasible by far less than the tolerance.
        assert result.status == "converged"
        return
    assert result.status == "infeasible"
    y, w = result.certificate.evidence
    level = sum(
        v[v > 0] @ upper[v > 0] + v[v < 0] @ lower[v < 0]
        for v, (lower, upper) in [(y, row_bounds), (w, bounds)]
    )
    assert level < -1e8 * np.linalg.norm(y @ A + w)


@models("feasible")
def test_scaled_variables_let_projections_alone_solve_the_small_models(path):
    if path.parent.parent != SHARED / "netlib":
        pytest.skip("only the twenty small models are known to yield")
    assert crm.solve(crm.read_lp(path), method="crm-memory", max_iter=5000).status == "converged"
