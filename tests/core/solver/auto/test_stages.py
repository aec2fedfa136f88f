import numpy as np
import pyproximal
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog

import crm_core as crm
from crm_core.experiments import random_sets
from crm_core.experiments.families import draw
from crm_core.experiments.nearest_solution import nearest_in_polyhedron
from crm_core.solver.auto.cuts import Cuts
from crm_core.solver.thresholds import RELAXATION

generators = st.integers(0, 2**32).map(np.random.default_rng)


@given(generators, st.integers(2, 30))
def test_converges_and_is_fejer_monotone_on_mixed_sets(rng, n):
    s = random_sets.random_solution(rng, n)
    sets = [random_sets.convex_through(rng, s, kind) for kind in rng.choice(random_sets.KINDS, 4)]
    sets += [random_sets.affine_through(rng, s)] * rng.integers(2)
    # As plain functions the sets hide that they are linear, so the variables are never scaled.
    for given_sets in sets, [X.project for X in sets]:
        result = crm.solve(given_sets, s + 5 * rng.standard_normal(n), keep_path=True)
        assert result.status == "converged"
        assert max(X.distance(result.x) for X in sets) <= 1e-6
    spent = (2 - RELAXATION) / RELAXATION * norm(np.diff(result.path, axis=0), axis=1) ** 2
    assert (np.diff(norm(result.path - s, axis=1) ** 2) + spent <= 1e-7).all()


@given(generators, st.integers(1, 8))
def test_the_deepest_cut_gives_the_projection_onto_all_cuts(rng, k):
    G, depths, cuts = rng.standard_normal((k, 10)), rng.standard_normal(k), Cuts(k, 10)
    G, depths[-1] = G / norm(G, axis=1, keepdims=True), 1
    for g, depth in zip(G, depths, strict=True):
        cuts.add(g, 1, depth, None)
    _, normal, depth = cuts.deepest()
    expected = nearest_in_polyhedron(G, -depths, np.zeros((1, 10)), np.zeros(1), np.zeros(10))
    assert_allclose(-depth / (normal @ normal) * normal, expected, atol=1e-7)


def test_memory_beats_plain_crm_on_a_thin_polyhedron(rng):
    A = rng.standard_normal((240, 100))
    sets = [crm.HalfSpaces(A, A @ rng.standard_normal(100) + 0.01 * rng.random(240))]
    assert 4 * crm.solve(sets).iterations < crm.solve(sets, method="crm-prod").iterations


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("two_sided", [False, True])
def test_steps_on_parts_of_a_large_matrix_are_fejer_monotone(rng, form, two_sided):
    A, s = rng.standard_normal((10_000, 100)), rng.standard_normal(100)
    upper = A @ s + rng.random(10_000)
    rows = crm.Slabs(form(A), upper - 2, upper) if two_sided else crm.HalfSpaces(form(A), upper)
    result = crm.solve([rows, crm.Box(s - 1, s + 1e-3)], keep_path=True)
    assert result.status == "converged"
    assert result.projections > 1.5 * rows.count * (result.iterations + 1)
    assert ((A @ result.x - upper) / norm(A, axis=1)).max() <= 1e-6
    assert (np.diff(norm(result.path - s, axis=1)) <= 0).all()


@given(generators, st.integers(1, 12), st.integers(1, 25))
def test_verdicts_on_small_programs_agree_with_highs(rng, n, m):
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.5)
    upper = rng.integers(-2, 12, m).astype(float)
    lower = upper - rng.choice([0, 9, np.inf], m, p=[0.1, 0.3, 0.6])
    low = rng.choice([0, -np.inf], n)
    G, h = np.vstack([A, -A[lower > -np.inf]]), np.append(upper, -lower[lower > -np.inf])
    expected = linprog(np.zeros(n), G, h, bounds=[(bound, None) for bound in low]).status
    rows, columns = 10.0 ** rng.integers(-8, 9, m), 10.0 ** rng.integers(-1, 2, n)
    rows[~A.any(axis=1)] = 1
    scaled = LinearConstraint(A * rows[:, None] * columns, lower * rows, upper * rows)
    assert crm.solve([scaled, Bounds(low)]).status == {0: "converged", 2: "infeasible"}[expected]


@pytest.mark.parametrize("method", ["auto", "crm-prod", "drm-prod"])
def test_other_libraries_constraints_mix_in_one_list(method):
    sets = [
        LinearConstraint(sparse.csr_matrix([[1, 1, 1]]), 1, 1),
        LinearConstraint([[1, -1, 0]], 0.1, np.inf),
        Bounds(0, 0.8),
        pyproximal.projection.EuclideanBallProj(np.zeros(3), 0.7),
        pyproximal.Box(-1, 0.6),
        lambda x: np.minimum(x, [9, 9, 0.3]),
    ]
    result = crm.solve(sets, [5, -3, 2], method, tol=1e-8)
    x = result.x
    assert result.status == "converged"
    assert max(abs(x.sum() - 1), 0.1 - x[0] + x[1], norm(x) - 0.7, x[2] - 0.3, -x.min()) < 2e-8


def test_what_is_not_a_set_is_named():
    with pytest.raises(TypeError, match=r"sets\[0\] is a bare matrix"):
        crm.solve([np.eye(2)], [1, 1])
    with pytest.raises(TypeError, match=r"sets\[0\] is L1, a function and not a set"):
        crm.solve([pyproximal.L1()], [5, 5])


def test_a_large_sparse_affine_set_stays_sparse(rng):
    m, n = 20_000, 100_000  # Dense, it would take 16 GB.
    A = sparse.csr_array(
        (rng.standard_normal(8 * m), (np.arange(8 * m) // 8, rng.integers(0, n, 8 * m))), (m, n)
    )
    b = A @ rng.random(n)
    result = crm.solve([crm.Affine(A, b), crm.Box(-1, 2)])
    assert result.status == "converged"
    assert np.abs(A @ result.x - b).max() < 1e-9


def test_an_iterate_that_cannot_fit_is_refused_with_its_size():
    n = 10**6
    with pytest.raises(MemoryError, match=r"8,000\.0 GB"):
        crm.solve([crm.HalfSpaces(sparse.eye_array(n), np.ones(n))], method="drm-prod")


def test_auto_does_not_creep_between_two_thin_ellipsoids():
    problems = draw("two-ellipsoids", 20, 8)
    assert max(crm.solve(sets, x0).iterations for sets, (x0,), _ in problems) < 25


@pytest.mark.parametrize("sign", [1, -1])
def test_one_row_that_misses_the_box_is_found_without_a_library(rng, sign):
    A = sign * rng.random((400, 200)) * (rng.random((400, 200)) < 0.5)
    values = A @ rng.random(200)
    values[7] = -0.011 * sign
    sets = [crm.Slabs(A, values - 0.01, values + 0.01), crm.Box(0, np.inf)]
    result = crm.solve(sets)
    assert (result.status, result.finished_by) == ("infeasible", "projections")
    assert np.flatnonzero(result.certificate.evidence[0]).tolist() == [7]


def test_the_message_names_the_first_step_in_scaled_variables(rng):
    A = rng.standard_normal((200, 150)) * np.geomspace(1, 1e4, 150)
    values = A @ rng.standard_normal(150)
    sets = [crm.Slabs(A, values - 1e-3, values + 1e-3)]
    message = crm.solve(sets, method="crm-memory", max_iter=500).message
    step = int(message.split("scaled from step ")[1].split(".")[0])
    assert "scaled" in crm.solve(sets, method="crm-memory", max_iter=step).message
    assert "scaled" not in crm.solve(sets, method="crm-memory", max_iter=step - 1).message


def test_plain_sweeps_solve_with_projections_that_are_coarser_than_tol():
    def rounded(K):
        return lambda x: K.project(x).round(5)

    for sets, (x0,), _ in draw("ball", n=6, count=4, depth=0.1):
        assert crm.solve(list(map(rounded, sets)), x0, max_iter=400).status == "converged"
