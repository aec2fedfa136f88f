"""Each thing to try in notebooks/beyond, done as a reader would, against its answer."""

from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import linprog
from scipy.stats import norm as gaussian

import crm_core as crm
from crm_core.solver.rivals import cadra_step, cydrm_step


def type_lines(reader, code):
    return reader.type(dedent(code))


def run_down_to(reader, code):
    """Run from the top, as far as the one cell that has this code."""
    (last,) = (i for i, cell in enumerate(reader.cells) if code in cell)
    reader.run_from(0, last + 1)


def test_contest_1(reader):
    assert 0 < reader.type('(atlas["crm"] < atlas["drm-early"])["completion"].mean()') < 1 / 5


def test_contest_2(reader):
    first, second, z = reader["X1"], reader["X2"], reader["start"]
    once = crm.drm_step(first, second, z)
    cyclic = cydrm_step([first, second], z)
    assert cadra_step([first, second], z) == pytest.approx(once)
    assert cyclic == pytest.approx(crm.drm_step(second, first, once))
    assert cyclic != pytest.approx(crm.drm_step(first, second, once), abs=1e-3)


def test_contest_3(reader):
    def unsolved_by_drm():
        runs = reader["off_the_shelf"][2].query("family == 'l1_ball' and method == 'drm-early'")
        return (runs["status"] != "converged").mean()

    assert unsolved_by_drm() > 0.5
    reader.edit_parameters("tol = 1e-2")
    run_down_to(reader, "def large_ball")
    assert unsolved_by_drm() == 0


def steps_on_the_thin_polyhedron(reader, memory):
    """Without relaxation, and with it."""
    return [len(reader["runs"][factor, memory]) - 1 for factor in (1, reader["omega"])]


def test_crm_with_memory_1(reader):
    factors = np.linspace(0, 2, 201)
    assert factors[np.argmax(factors * (2 - factors))] == pytest.approx(1)
    plain, relaxed = steps_on_the_thin_polyhedron(reader, memory=0)
    assert relaxed < plain


def test_crm_with_memory_2(reader):
    reader.set("slack = 0")
    for memory, saves_steps in (0, True), (1, True), (10, False):
        plain, relaxed = steps_on_the_thin_polyhedron(reader, memory)
        assert (relaxed < plain) == saves_steps


def test_crm_with_memory_3(reader):
    path, gaps = type_lines(
        reader,
        """
        axis = crm.Hyperplane([0, 1], 0)
        crm_with_memory(away_from([axis]), np.array([3.0, 1]), memory=0, omega=2, steps=4)
        """,
    )
    assert np.allclose(path, [[3, 1], [3, -1], [3, 1], [3, -1], [3, 1]])
    assert gaps == pytest.approx(1)


def test_exact_proofs_1(reader):
    fall = type_lines(
        reader,
        """
        omega = sp.Symbol("omega")
        relaxed = z + omega * (C - z)
        fall = squared(z - s) - squared(relaxed - s)
        sp.factor(fall.subs(c, c_by_margin))
        """,
    )
    a, b, g, t, omega = (reader[name] for name in ("a", "b", "g", "t", "omega"))
    assert sp.cancel(fall - omega * t * (2 * g + (2 - omega) * (a + b))) == 0
    for factor in 0, 1, 2:
        assert sp.factor(fall.subs(omega, factor)).is_nonnegative
    for factor in sp.Rational(-1, 100), sp.Rational(201, 100):
        assert sp.factor(fall.subs({omega: factor, g: 0})).is_negative


def test_exact_proofs_2(reader):
    slack = type_lines(
        reader,
        """
        map_slack = squared(z - s) - squared(z - z_map) - squared(z_map - s)
        sp.factor(map_slack.subs(c, c_by_margin))
        """,
    )
    assert sp.cancel(slack - 2 * (reader["g"] + reader["b"])) == 0


def test_exact_proofs_3(reader):
    with pytest.raises(AssertionError) as failure:
        reader.change('g = sp.Symbol("g", nonnegative=True)', 'g = sp.Symbol("g", real=True)', 2)
    (cell,) = (cell for cell in reader.cells if "assert identical(lemma_5" in cell)
    place = failure.traceback[-1]
    assert place.frame.code.raw.co_filename == "cell"
    assert "is_nonnegative" in cell.splitlines()[place.lineno]


def test_nearest_point_1(reader):
    assert "CRM's limit passes the test." in reader.set("start = [3, 0]")
    assert [X.contains([3, 0]) for X in reader["sets"]] == [False, True]
    assert reader["run"].x == pytest.approx(reader["best"].x, abs=1e-5)


def test_nearest_point_2(reader):
    assert "converged: the sides" in reader.set("margin = 0.76")
    assert "infeasible: the sides" in reader.set("margin = 0.77")
    A, b = reader["A"], reader["b"]
    largest_disc = linprog([0, 0, -1], np.column_stack([A, np.linalg.norm(A, axis=1)]), b)
    assert -largest_disc.fun == pytest.approx(3 - np.sqrt(5))


def test_nonconvex_1(reader):
    assert reader.type('positions("crm", 6.6)')[-1] == pytest.approx(0, abs=1e-6)
    assert reader.type('positions("crm", 6.7)') == pytest.approx(np.resize([6.7, 4 - 4 / 2.7], 21))
    for t in 4.1, 5, 20 / 3 - 1e-3, 20 / 3 + 1e-3, 10, 100:
        path = reader["positions"]("crm", t)
        assert path[1] == pytest.approx(4 - 4 / (t - 4))
        assert (abs(path[-1]) < 1e-6) == (t < 20 / 3)


def test_nonconvex_2(reader):
    K, line, z = reader["K"], reader["line"], reader["z"]
    with pytest.raises(crm.NoCircumcenter):
        crm.crm_step(K, line, z(4))
    assert K.contains(z(0)) and line.contains(z(0))


def test_nonconvex_3(reader):
    early = reader["runs"].query("recovered and iterations <= 30")["method"].value_counts()
    assert list(early.index) == ["crm", "map", "drm"]
    assert "Most recoveries: **CRM**" in reader.set("max_iter = 30")
    assert reader["recovered"].idxmin() == "drm"


def test_rates_1(reader):
    steps = type_lines(
        reader,
        """
        first, second, u = subspaces(30, 30, np.random.default_rng(seed))
        crm.solve([first, second], u.sum(axis=0), "crm").iterations
        """,
    )
    assert steps == 1


def test_rates_2(reader):
    ball, U = reader["ball"], reader["U"]
    assert len(reader["run"]("crm", ball, 1, floor=1e-3)) - 1 == 10

    # Each step of MAP adds 1 to 1/x², which must go from 1 to 10⁶.
    x = np.geomspace(1, 1e-3, 50)
    after = crm.map_step(ball, U, np.column_stack([x, np.zeros_like(x)]))[:, 0]
    assert after**-2 - x**-2 == pytest.approx(1)


def test_rates_3(reader):
    code = dedent(
        """
        lowered = crm.Ball([0, 0.8], 1)
        errors = crm.solve([lowered, U], [1, 0], "map", keep_path=True).path[:, 0] - 0.6
        errors[1:] / errors[:-1]
        """
    )
    assert reader.type(code)[-5:] == pytest.approx(0.64, abs=1e-3)
    reader.run(code.replace('"map"', '"crm"'))
    factors = reader.last_value
    assert len(factors) >= 3 and (np.diff(factors) < 0).all() and 0 <= factors[-1] < 1e-2


def test_replication_1(reader):
    reader.set("factor = 1.1")
    share = reader["close"] / len(reader["table1"])
    assert share["crm_mean"] > 0.95
    assert share["drm_mean"] < 0.5 and share["map_mean"] < 0.5


def test_replication_2(reader):
    sizes = reader["sizes"]
    largest = sizes["n"].max()
    counts = sizes[sizes["n"] == largest].groupby("family")[["crm", "drm", "map"]].median()

    def times(family, labels):
        per_step = reader["per_step"]["microseconds"][family, largest]
        return counts.loc[family].to_numpy() * per_step[labels].to_numpy()

    by_crm, by_drm, by_map = times("polyhedral", ["CRM-prod", "DRM-prod", "MAP-prod"])
    assert 100 * by_crm < by_drm < by_map < 3 * by_drm
    by_crm, by_drm, by_map = times("cone", ["CRM", "DRM", "MAP"])
    assert 0.8 < by_drm / by_crm < 1.25 and max(by_crm, by_drm) < by_map


def test_tomography_1(reader):
    usual = reader["runs"] | reader["longer"]
    type_lines(
        reader,
        """
        wide = constraints(A, b, 5 * eps)
        safe = race(wide, ["cyclic"], work) | race(wide, ["crm-prod", "crm-memory"], 10 * work)
        show(images(safe) | {"FBP": fbp})
        """,
    )
    for method in "cyclic", "crm-prod", "crm-memory":
        safe = reader["safe"][method]
        assert safe.farthest[-1] < usual[method].farthest[-1]
        assert usual[method].errors[-1] < reader["errors"]["FBP"] < safe.errors[-1]


def test_tomography_2(reader):
    def errors():
        longer = [reader["longer"][method].errors[-1] for method in ("crm-prod", "crm-memory")]
        return np.array([*longer, reader["errors"]["FBP"]])

    before = errors()
    reader.edit_parameters("angles = 15")
    run_down_to(reader, "longer = race(")
    after = errors()
    assert after / before == pytest.approx(2, abs=0.4)
    assert after[:2] / after[2] == pytest.approx(0.5, abs=0.1)


def test_tomography_3(reader):
    miss = 2 * gaussian.sf(3)
    assert f"probability {miss:.4f}" in reader.instructions
    assert f"10^{{{np.log10((1 - miss) ** 5000):.0f}}}" in reader.instructions


def test_your_own_problem_1(reader):
    reader.set("max_iter = 1", 'output_dir = "bakery"')
    point = Path("bakery", "bakery.not-a-solution.csv")
    assert "max_iter" in point.read_text("utf-8").splitlines()[0]
    plots = set(Path("bakery").iterdir()) - {point}
    assert {plot.stem for plot in plots} == {"bakery.not-a-solution.gaps"}


def test_your_own_problem_2(reader):
    rows, bounds = reader["overbooked"]
    A = dict(zip(rows.names, rows.A.toarray(), strict=True))
    limits = np.column_stack([bounds.lower, bounds.upper])
    least_butter = linprog(A["butter_kg"], [-A["hotel"]], [-24], bounds=limits)
    croissants = bounds.names.index("croissants")
    assert least_butter.x[croissants] == pytest.approx(19)
    assert 19 * A["butter_kg"][croissants] == pytest.approx(22.8)
    assert rows.upper[rows.names.index("butter_kg")] == 18
