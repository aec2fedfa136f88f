import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import crm_core as crm


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_matrix])
@pytest.mark.parametrize("method", ["map-prod", "drm-prod", "crm-prod"])
def test_one_matrix_stands_for_all_its_rows(rng, form, method):
    A = rng.standard_normal((7, 4)) * np.logspace(-170, 170, 7)[:, None]
    A[3] = 0
    b, x0, ball = A @ rng.standard_normal(4), np.full(4, 9.0), crm.Ball(np.zeros(4), 5)
    together, apart = (
        crm.solve([ball, *sets], x0, method, max_iter=8, keep_path=True)
        for sets in ([crm.HalfSpaces(form(A), b)], map(crm.HalfSpace, A, b))
    )
    assert_allclose(together.path, apart.path, atol=1e-9)
    assert_allclose(together.gaps, apart.gaps, atol=1e-9)
    assert together.projections == apart.projections


def test_two_rows_are_two_sets():
    assert_allclose(crm.solve([crm.HalfSpaces(np.eye(2), [0, 0])], [1, 2], "map").x, [0, 0])


def test_repeated_sparse_entries_add_up_and_the_input_is_kept():
    A = sparse.csr_array(([1.0, 2.0, 4.0], [0, 0, 1], [0, 3]), shape=(1, 2))
    assert_allclose(crm.HalfSpaces(A, [0]).distances([3, 4]), [5])
    assert A.nnz == 3


def test_an_empty_half_space_is_named():
    with pytest.raises(ValueError, match="row 1"):
        crm.HalfSpaces([[1, 0], [0, 0]], [0, -1])


def test_b_is_the_bound_in_use_and_slabs_have_none():
    rows = crm.HalfSpaces([[1.0]], [5])
    rows.b = np.array([1.0])
    assert rows.distances([3]).tolist() == [2]
    assert not hasattr(crm.Slabs([[1.0]], 0, 1), "b")
