from itertools import islice

import numpy as np
import pytest

import crm_core as crm
from crm_core.experiments import stacked, tables
from crm_core.experiments.published import TABLE_1
from crm_core.experiments.replay.instances import authors_cones, authors_polyhedron
from crm_core.experiments.trials import Problem, cone_problem, polyhedral_problem, run_trials
from crm_core.paper.loop import largest_distance


def compare(sets, starts, method, **limits):
    results = list(stacked.solve_each(sets, starts, method, **limits))
    for x0, result in zip(starts, results, strict=True):
        alone = crm.solve(sets, x0, method, **limits)
        for name in "status", "iterations", "projections", "method":
            assert getattr(result, name) == getattr(alone, name)
        assert np.allclose(result.gaps, alone.gaps, rtol=1e-6, atol=1e-10)
        if limits.get("stop") == "solution" and result.status == "converged":
            # Rounding chooses among the solutions that one step finds.
            assert largest_distance(sets, result.x) <= limits["tol"]
        else:
            assert np.allclose(result.x, alone.x, rtol=0, atol=1e-9)
    return {result.status for result in results}


@pytest.mark.parametrize("method", ["crm", "drm", "map"])
def test_table_1s_counts_are_those_of_solve_run_by_run(method, monkeypatch):
    monkeypatch.delattr(stacked, "solve")  # Every result must come from the stack.
    for sets, starts, _ in [*islice(authors_cones(), 10), cone_problem(0, 0)]:
        assert compare(sets, starts, method, tol=1e-6, max_iter=5000) == {"converged"}


@pytest.mark.parametrize("method", ["crm-prod", "map-prod"])
def test_so_are_table_2s_with_their_capped_runs(method, monkeypatch):
    monkeypatch.delattr(stacked, "solve")
    sets, starts, _ = polyhedral_problem(0, 0, 20, 6, m=12, p=3)
    assert compare(sets, starts, method, tol=1e-6, max_iter=5000) == {"converged"}
    assert compare(sets, starts, method, tol=1e-6, max_iter=2) == {"max_iter"}


@pytest.mark.parametrize("method", ["crm", "drm", "map", "crm-prod", "map-prod"])
def test_so_are_the_counts_up_to_the_first_solution(method, monkeypatch):
    monkeypatch.delattr(stacked, "solve")
    for i in range(5):
        draw = cone_problem if method in TABLE_1 else polyhedral_problem
        sets, starts, _ = draw(0, i, 20, 6)
        assert "converged" in compare(
            sets, starts, method, tol=1e-6, max_iter=5000, stop="solution"
        )


@pytest.mark.parametrize("stop", ["gap", "solution"])
@pytest.mark.parametrize("method", ["drm-prod", "map-prod"])
def test_a_run_in_the_row_space_is_that_of_solve(method, stop, monkeypatch):
    sizes = []

    def solve(sets, x0, *arguments, **options):
        sizes.append(len(x0))
        return crm.solve(sets, x0, *arguments, **options)

    monkeypatch.setattr(stacked, "solve", solve)
    (rows,), starts, _ = polyhedral_problem(0, 0, 20, 6, m=7, p=3)
    dependent = crm.HalfSpaces(np.vstack([rows.A, 3 * rows.A[:2]]), [*rows.b, *3 * rows.b[:2]])
    for sets in [rows], [dependent]:
        assert compare(sets, starts, method, tol=1e-6, max_iter=5000, stop=stop) == {"converged"}
    assert 20 not in sizes


@pytest.mark.parametrize("method", ["drm-prod", "map-prod"])
def test_half_spaces_without_a_common_point_do_not_converge_in_the_row_space(method):
    sets = [crm.HalfSpaces([[1, 1, 0], [-1, -1, 0]], [-1, -1])]
    results = stacked.solve_each(sets, [[0, 0, 0], [5, 1, 2]], method, tol=1e-6, max_iter=300)
    assert [result.status in ("stalled", "max_iter") for result in results] == [True, True]


@pytest.mark.parametrize("method", ["crm", "drm", "map", "crm-prod", "drm-prod", "map-prod"])
def test_a_step_that_is_three_percent_short_changes_its_table(method, monkeypatch):
    if method in TABLE_1:
        problems = list(islice(authors_cones(), 10))
    else:
        sets, starts, facts = authors_polyhedron()
        problems = [Problem(sets, starts[:2], facts)]
    before = tables.rows(run_trials(problems, [method]))

    name = f"{method.replace('-', '_')}_step"
    exact = getattr(crm.methods, name)

    def short(*arguments):
        z = arguments[-1]
        return z + 0.97 * (exact(*arguments) - z)

    monkeypatch.setattr(crm.methods, name, short)
    assert tables.rows(run_trials(problems, [method]))[method]["mean"] != before[method]["mean"]


@pytest.mark.parametrize(("method", "status"), [("map", "stalled"), ("crm", "infeasible")])
def test_disjoint_sets_get_the_verdict_of_solve(method, status):
    sets = [crm.SecondOrderCone(), crm.Affine([[1, 0]], [-1])]
    assert status in compare(sets, [[-1, 0], [-1, 3]], method, tol=1e-6, max_iter=1000)


def test_other_sets_and_methods_go_to_solve():
    sets, starts, _ = cone_problem(0, 0, 8, 2)
    limits = {"tol": 1e-6, "max_iter": 50}
    assert compare(sets, starts, "auto", **limits) == {"converged"}
    assert compare([sets[0].project, sets[1]], starts, "crm", **limits) == {"converged"}
