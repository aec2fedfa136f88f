"""The authors' own instances and starts, drawn from their seeds in the script's order."""

from collections.abc import Iterator

import numpy as np

from crm_core.arrays import Points
from crm_core.experiments.instances import cone_solution
from crm_core.experiments.published import CONE_SETTING, POLYHEDRAL_SETTING
from crm_core.experiments.replay.julia import JuliaRandom
from crm_core.experiments.trials import Problem
from crm_core.sets import Affine, HalfSpaces, SecondOrderCone

CONE_SEED, POLYHEDRON_SEED = 10, 1


def _length(x: Points) -> float:
    # BLAS adds in an order that depends on the processor, and Table 2's CRM row would show it.
    return np.sqrt((x * x).sum())


def _start(julia: JuliaRandom, n: int) -> Points:
    direction = julia.normal(n)
    return (5 + 10 * julia.uniform()) * direction / _length(direction)


def authors_cones() -> Iterator[Problem]:
    """Table 1's hundred instances, each with its ten starts."""
    julia, K, n = JuliaRandom(CONE_SEED), SecondOrderCone(), int(CONE_SETTING["n"])
    for _ in range(int(CONE_SETTING["instances"])):
        m = julia.integer(1, n - 1)
        A = julia.normal(m, n)
        U = Affine(A, A @ cone_solution(A, julia.normal(m)))
        starts: list[Points] = []
        while len(starts) < CONE_SETTING["starts"]:
            if not K.contains(z := U.project(_start(julia, n))):
                starts.append(z)
        yield Problem([K, U], starts, {"m": m})


def authors_polyhedron() -> Problem:
    """Table 2's instance, with its twenty starts."""
    julia, least = JuliaRandom(POLYHEDRON_SEED), int(POLYHEDRAL_SETTING["n"])
    n = julia.integer(least, 2 * least)
    m = julia.integer(1, n - 1)
    spare_rows = julia.integer(1, n - 1 - m)
    A = julia.normal(m, n)
    julia.normal(spare_rows, n)  # A second matrix, which the script draws and does not use.
    b = (A * _start(julia, n)).sum(axis=1)

    p = julia.integer(1, m)
    rows = sorted(julia.integer(0, m - 1) for _ in range(p))
    reach = _length(b[rows])
    # A row may be drawn more than once, and then its last shift counts.
    for row, shift in {row: reach * julia.uniform() for row in rows}.items():
        b[row] += shift
    starts = [_start(julia, n) for _ in range(int(POLYHEDRAL_SETTING["starts"]))]
    return Problem([HalfSpaces(A, b)], starts, {"n": n, "m": m, "p": p})
