import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from scipy import sparse
from scipy.optimize import linprog

import crm_core as crm
from crm_core.beyond.auto.elimination import factorizer
from crm_core.beyond.auto.propagation import propagated

generators = st.integers(0, 2**32).map(np.random.default_rng)


def random_rows(rng, m, n, k):
    where = np.arange(k * m) // k, rng.integers(0, n, k * m)
    return sparse.csr_array((rng.standard_normal(k * m), where), (m, n))


@pytest.mark.parametrize(
    ("n", "k", "equations", "dense_column"),
    [(40, 8, 0, 0), (200, 6, 60, 0), (1200, 8, 400, 0), (1500, 2, 300, 1)],
)
@pytest.mark.parametrize("m", [450, 700])
def test_elimination_solves_the_normal_equations(rng, m, n, k, equations, dense_column):
    slacks = sparse.eye_array(m, format="csc")[:, equations:]
    B = sparse.hstack([random_rows(rng, m, n, k), slacks, np.ones((m, dense_column))], "csr")
    weights = 10 ** rng.uniform(-9, 0, B.shape[1])
    gram = B @ sparse.diags_array(weights) @ B.T
    r = gram @ rng.standard_normal(m)
    assert norm(gram @ factorizer(B)(weights)(r) - r) < 1e-7 * norm(r)


@pytest.mark.parametrize(("miss", "status"), [(0.01, "infeasible"), (-0.01, "converged")])
def test_many_more_rows_than_columns(rng, miss, status):
    A, x, y = random_rows(rng, 6000, 60, 6), rng.random(60), rng.random(40)
    b = A @ x + rng.random(6000) * (np.arange(6000) >= 40)
    clash = crm.HalfSpace(-y @ A[:40], -y @ b[:40] - miss)
    assert crm.solve([crm.HalfSpaces(A, b), clash], max_iter=600).status == status


@pytest.mark.parametrize(("links", "most_entries"), [(0, 100), (0, 0.4), (8, 100)])
def test_a_chain_of_bounds_leads_to_a_row_that_misses_the_box(monkeypatch, links, most_entries):
    monkeypatch.setattr("crm_core.beyond.auto.propagation.MOST_ENTRIES", most_entries)
    doubling = np.eye(links, links + 1, 1) - 2 * np.eye(links, links + 1)
    for least, is_empty in (1.001, True), (1, False):
        sets = [
            crm.HalfSpaces(doubling, np.zeros(links)),
            crm.Slabs(np.eye(1, links + 1, links), least * 2**links, None),
            crm.Box(None, [1] + [None] * links),
            crm.Ball(np.zeros(links + 1), 1e3),
        ]
        certificate = propagated(sets, np.zeros(links + 1), 1e-6)
        assert certificate.check(sets) > 1e8 if is_empty else certificate is None


@given(generators)
def test_propagation_proves_only_what_highs_confirms(rng):
    A, b = rng.integers(-3, 4, (8, 5)) * (rng.random((8, 5)) < 0.4), rng.integers(-3, 9, 8)
    if propagated([crm.Slabs(A, None, b), crm.Box(0, None)], np.zeros(5), 1e-6):
        assert linprog(np.zeros(5), A, b).status == 2
