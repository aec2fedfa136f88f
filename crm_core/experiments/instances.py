"""The paper's two families of random problems, and their starting points."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from crm_core.arrays import Points, as_count, norm
from crm_core.sets import ClosedSet, SecondOrderCone


class Instance(NamedTuple):
    """The data of Ax = b or Ax ≤ b, with the solution that it was built around."""

    A: Points
    b: Points
    solution: Points


def _row_count(rng: Generator, n: int, m: int | None) -> int:
    as_count(n, "n", 2)
    return int(rng.integers(1, n)) if m is None else as_count(m, "m", 1)


def cone_solution(A: Points, c: Points) -> Points:
    """The shortest solution of Ax = c, moved along the cone's axis onto its boundary.

    A must have independent rows, as a Gaussian one does. `Affine` copes with any, but takes
    several times as long.
    """
    gram = A @ A.T
    x = np.linalg.solve(gram, c) @ A
    x += np.linalg.solve(gram, c - A @ x) @ A  # Regains the digits that AAᵀ has cost.
    x[0] = norm(x[1:])
    return x


def cone_instance(rng: Generator, n: int = 200, m: int | None = None) -> Instance:
    """Section 4.1: a Gaussian Ax = b that meets the second-order cone. m defaults to 1 … n − 1.

    The paper asks only for "a suitable b". As in the authors' script, b = Ax for the
    `cone_solution` x of a Gaussian right-hand side.
    """
    m = _row_count(rng, n, m)
    if m >= n:
        raise ValueError(f"m must be less than n = {n}, not {m}")
    A = rng.standard_normal((m, n))
    x = cone_solution(A, rng.standard_normal(m))
    return Instance(A, A @ x, x)


def polyhedral_instance(
    rng: Generator, n: int = 200, m: int | None = None, p: int | None = None
) -> Instance:
    """Section 4.2: m Gaussian half-spaces through one point, of which p are then moved outwards.

    m defaults to a draw from 1 … n − 1, and p to one from 1 … m.
    """
    m = _row_count(rng, n, m)
    p = int(rng.integers(1, m + 1)) if p is None else as_count(p, "p")
    if p > m:
        raise ValueError(f"p must be at most m = {m}, not {p}")
    A, x = rng.standard_normal((m, n)), rng.standard_normal(n)
    b = A @ x
    b[rng.choice(m, p, replace=False)] += norm(b) * rng.random()
    return Instance(A, b, x)


def random_start(rng: Generator, n: int) -> Points:
    """A point in a random direction, with a norm that is uniform between 5 and 15."""
    direction = rng.standard_normal(n)
    return direction * (rng.uniform(5, 15) / norm(direction))


def cone_start(rng: Generator, U: ClosedSet, n: int) -> Points:
    """Section 4.1: a random start projected onto U, redrawn while it lies in the cone."""
    return cone_starts(rng, U, n, 1)[0]


def cone_starts(rng: Generator, U: ClosedSet, n: int, count: int) -> list[Points]:
    """So many calls of `cone_start`, with the projections done as a stack."""
    starts: list[Points] = []
    for _ in range(1000):
        z = U.project([random_start(rng, n) for _ in range(count - len(starts))])
        starts.extend(z[~SecondOrderCone().contains(z)])
        if len(starts) == count:
            return starts
    raise ValueError(
        "after 1000 draws a start on U still lay in the cone; try another seed or a larger n"
    )
