"""The benchmark problems, each with an accuracy check that uses no solver's code."""

import os
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import crm_core as crm
from crm_core.arrays import Matrix, Points
from crm_core.experiments import instances

TOL = 1e-6
NETLIB = Path(os.environ.get("CRM_NETLIB", Path(__file__).parents[2] / "shared/data/netlib"))


def _row_norms(A: Matrix) -> Points:
    norms = np.sqrt((A * A).sum(axis=1))
    return np.where(norms == 0, 1, norms)


class Polyhedron(NamedTuple):
    """Ax ≤ b."""

    name: str
    A: Matrix
    b: Points
    x0: Points

    def error(self, x: Points) -> float:
        return ((self.A @ x - self.b) / _row_norms(self.A)).max()


class ConeProblem(NamedTuple):
    """Ax = b in the second-order cone."""

    name: str
    A: Points
    b: Points
    x0: Points

    def error(self, x: Points) -> float:
        outside = (np.linalg.norm(x[1:]) - x[0]) / np.sqrt(2)
        return max(outside, (np.abs(self.A @ x - self.b) / _row_norms(self.A)).max())


class Program(NamedTuple):
    """lower ≤ Ax ≤ upper and low ≤ x ≤ high."""

    name: str
    A: Matrix
    lower: Points
    upper: Points
    low: Any
    high: Any

    def error(self, x: Points) -> float:
        rows = np.maximum(self.lower - self.A @ x, self.A @ x - self.upper) / _row_norms(self.A)
        return max(rows.max(), np.maximum(self.low - x, x - self.high).max())


def sparse_polyhedron(m: int, n: int, seed: int = 0) -> Polyhedron:
    """Ten Gaussian entries in each row, and slacks in (0, 0.1)."""
    rng = np.random.default_rng(seed)
    columns = rng.integers(0, n, 10 * m, dtype=np.int32)
    starts = np.arange(0, 10 * m + 1, 10, dtype=np.int32)
    A = sparse.csr_array((rng.standard_normal(10 * m), columns, starts), shape=(m, n))
    A.sum_duplicates()
    b = A @ rng.standard_normal(n) + 0.1 * rng.random(m)
    return Polyhedron(f"sparse {m:,}×{n:,}", A, b, np.zeros(n))


def _papers_polyhedron(m: int, n: int, seed: int) -> Polyhedron:
    rng = np.random.default_rng(seed)
    A, b, _ = instances.polyhedral_instance(rng, n, m)
    return Polyhedron(f"paper {m}×{n}", A, b, instances.random_start(rng, n))


def _gaussian(m: int, n: int, slack: float, seed: int) -> Polyhedron:
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    b = A @ rng.standard_normal(n) + slack * rng.random(m)
    return Polyhedron(f"Gaussian {m}×{n}", A, b, np.zeros(n))


def _cone(n: int, seed: int) -> ConeProblem:
    rng = np.random.default_rng(seed)
    A, b, _ = instances.cone_instance(rng, n, n // 2)
    return ConeProblem(f"cone n = {n}", A, b, instances.cone_start(rng, crm.Affine(A, b), n))


# Each takes a seed.
POLYHEDRA = [
    partial(_papers_polyhedron, 150, 200),
    partial(_papers_polyhedron, 1500, 2000),
    partial(_gaussian, 5000, 500, 1),
    partial(_gaussian, 1200, 500, 0.01),
    partial(sparse_polyhedron, 200_000, 50_000),
]
CONES = [partial(_cone, 200), partial(_cone, 2000)]


def program(path: Path, seed: int) -> Program:
    """A model file's constraints. Every seed but 0 shuffles their rows and columns."""
    rows, box = crm.read_lp(path)
    order = np.random.default_rng(seed).permutation if seed else np.arange
    i, j = map(order, rows.A.shape)
    A = rows.A[i][:, j].sorted_indices()
    return Program(path.stem, A, rows.lower[i], rows.upper[i], box.lower[j], box.upper[j])
