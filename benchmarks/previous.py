"""Today's `solve` and `nearest` beside those of the last release. This needs a git checkout."""

import json
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np

import crm_core as crm
from benchmarks import problems
from benchmarks.correlation import matrix
from benchmarks.peers import LIMIT, typical
from benchmarks.release import LAST_RELEASE, TODAY, python, released
from benchmarks.solvers import auto
from benchmarks.turns import SEEDS, in_turn, ratios, spread


def _solving(problem: object) -> float:
    return typical(auto, problem, LIMIT, budget=0.1)


def _repairing(C: np.ndarray) -> float:
    sets = [crm.PSDCone(), crm.On(crm.Box(1, 1), np.diag_indices(len(C)))]
    return median(timeit.repeat(partial(crm.nearest, sets, C), number=1, repeat=7))


def _families(seed: int) -> Iterator[tuple[str, Callable[..., float], list[object]]]:
    paths = sorted(problems.NETLIB.glob("feasible/*.mps"))
    if paths:
        yield "Netlib", _solving, [problems.program(path, seed) for path in paths]
    yield "Half-spaces", _solving, [draw(seed) for draw in problems.POLYHEDRA]
    yield "The cone", _solving, [draw(seed) for draw in problems.CONES]
    matrices = [matrix(kind, n, seed) for kind in ("perturbed", "uniform") for n in (100, 300)]
    yield "Correlation matrices", _repairing, list(matrices)


def seconds(seed: int) -> dict[str, float]:
    """Each family's geometric mean, with whichever `crm_core` this process finds first."""
    return {name: geometric_mean(map(timed, cases)) for name, timed, cases in _families(seed)}


def _in_process(root: Path, seed: int) -> dict[str, float]:
    code = f"import json, benchmarks.previous as p; print(json.dumps(p.seconds({seed})))"
    return json.loads(python(root, "-c", code))


def previous() -> None:
    with released(LAST_RELEASE) as release:
        roots = {"now": TODAY, "then": release}
        rounds = [
            in_turn({when: partial(_in_process, roots[when], seed) for when in roots}, seed)
            for seed in SEEDS
        ]
    print("\n| Problems | Today (ms) | Last release (ms) | Ratio |\n|---|--:|--:|--:|")
    for name in rounds[0]["now"]:
        now = [each["now"][name] for each in rounds]
        then = [each["then"][name] for each in rounds]
        times = f"{1e3 * median(now):.2f} | {1e3 * median(then):.2f}"
        print(f"| {name} | {times} | {spread(ratios(then, now))} |")
