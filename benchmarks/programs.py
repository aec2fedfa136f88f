"""Feasible linear programs of a few thousand rows, in four shapes that planning models have."""

from functools import partial

import numpy as np
from scipy import sparse

from benchmarks.problems import Program


def flows(nodes: int, goods: int, seed: int) -> Program:
    """Several goods cross one network, whose arcs have little capacity to spare."""
    rng = np.random.default_rng(seed)
    tails = np.repeat(np.arange(nodes), 3)
    heads = (tails + rng.integers(1, 20, tails.size)) % nodes
    node = sparse.eye_array(nodes, format="csc")
    incidence = node[:, tails] - node[:, heads]
    balance = sparse.block_diag([incidence] * goods)
    load = sparse.hstack([sparse.eye_array(tails.size)] * goods)
    size = tails.size * goods
    flow = 10 ** rng.uniform(0, 3, size) * (rng.random(size) < 0.25)
    lower = np.append(balance @ flow, np.full(tails.size, -np.inf))
    upper = np.append(balance @ flow, 1.02 * (load @ flow))
    return _program("flows", sparse.vstack([balance, load]), lower, upper, np.inf)


def production(products: int, weeks: int, seed: int) -> Program:
    """Production and stock meet each week's demand, on machines that are almost fully booked."""
    rng = np.random.default_rng(seed)
    size = products * weeks
    carried = sparse.eye_array(size, k=-products) - sparse.eye_array(size)
    balance = sparse.hstack([sparse.eye_array(size), carried])
    hours = 10 ** rng.uniform(-2, 1, (8, products)) * (rng.random((8, products)) < 0.3)
    machines = sparse.block_diag([sparse.csr_array(hours)] * weeks)
    load = sparse.hstack([machines, sparse.csr_array(machines.shape)])
    made = 10 ** rng.uniform(1, 4, size) * (rng.random(size) < 0.5)
    demand = np.append(np.zeros(products), made[:-products])
    lower = np.append(demand, np.full(load.shape[0], -np.inf))
    upper = np.append(demand, 1.02 * (machines @ made))
    return _program("production", sparse.vstack([balance, load]), lower, upper, np.inf)


def crews(flights: int, pairings: int, seed: int) -> Program:
    """Each flight is covered exactly once, by shares of pairings of six flights."""
    rng = np.random.default_rng(seed)
    planted = np.arange(flights)
    firsts = np.repeat(rng.integers(0, flights, pairings), 6)
    drawn = (firsts + np.cumsum(rng.integers(1, 12, (pairings, 6)), axis=1).ravel()) % flights
    rows = np.append(planted, drawn)
    A = sparse.csr_array((np.ones(rows.size), (rows, np.arange(rows.size) // 6)))
    A = A[:, rng.permutation(A.shape[1])].minimum(1)
    return _program("crews", A, np.ones(flights), np.ones(flights), 1)


def staircase(m: int, n: int, seed: int) -> Program:
    """A band of badly scaled rows. Most of them hold with equality at a known point."""
    rng = np.random.default_rng(seed)
    i = np.repeat(np.arange(m), 5)
    j = (i * n // m + rng.integers(0, 60, i.size)) % n
    sizes = 10 ** rng.uniform(-1, 1, i.size) * 10 ** rng.uniform(-1, 1, n)[j]
    A = sparse.csr_array((rng.standard_normal(i.size) * sizes, (i, j)), (m, n))
    values = A @ (100 * rng.random(n) * (rng.random(n) < 0.5))
    is_equation = rng.random(m) < 0.5
    has_room = ~is_equation & (rng.random(m) < 0.6)
    lower = np.where(is_equation, values, -np.inf)
    return _program("staircase", A, lower, values + rng.random(m) * has_room, np.inf)


def _program(
    name: str, A: sparse.sparray, lower: np.ndarray, upper: np.ndarray, high: float
) -> Program:
    m, n = A.shape
    title = f"{name} {m:,}×{n:,}"
    return Program(title, sparse.csr_array(A), lower, upper, np.zeros(n), np.full(n, high))


# Each takes a seed.
LARGE = [
    partial(flows, 200, 6),
    partial(flows, 500, 10),
    partial(production, 40, 52),
    partial(production, 150, 52),
    partial(crews, 1200, 8000),
    partial(staircase, 2000, 3000),
    partial(staircase, 8000, 12_000),
]
