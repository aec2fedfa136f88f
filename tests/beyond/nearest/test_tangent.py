import numpy as np
import pytest

import crm_core as crm
from crm_core.beyond.nearest import tangent


@pytest.mark.parametrize("shift", [-20, 0, 20])
def test_the_model_is_the_projection_to_first_order(shift):
    x, d = np.random.default_rng(0).normal(size=(2, 64))
    x += shift * np.eye(8).ravel()
    p, model = tangent.linearized(x)
    assert p == pytest.approx(crm.PSDCone(8).project(x), abs=1e-12)
    assert model(x + 1e-5 * d) == pytest.approx(crm.PSDCone(8).project(x + 1e-5 * d), abs=1e-9)


def diagonal(value):
    return lambda X: np.where(np.eye(len(X)), value, X)


@pytest.mark.parametrize("others", [[], [crm.Box(-0.3, 1)]])
def test_the_model_saves_steps_and_leaves_the_answer(others, monkeypatch):
    C = np.random.default_rng(1).uniform(-1, 1, (50, 50))
    sets = [crm.PSDCone(), diagonal(1), *others]
    modelled = crm.nearest(sets, C, tol=1e-9)
    monkeypatch.setattr(tangent, "MODEL_ORDER", 51)
    plain = crm.nearest(sets, C, tol=1e-9)
    assert modelled.status == plain.status == "converged"
    assert modelled.iterations < 0.7 * plain.iterations
    assert modelled.x == pytest.approx(plain.x, abs=1e-7)


def test_the_model_does_not_hide_that_the_sets_are_disjoint():
    assert crm.nearest([crm.PSDCone(), diagonal(-1)], np.zeros((50, 50))).status == "infeasible"
