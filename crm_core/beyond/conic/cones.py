"""The three symmetric cones, as an interior-point method uses them.

`rescale(s, z)` finds Nesterov and Todd's scaling W, for which W⁻ᵀs = Wz = λ. The formulas are in
L. Vandenberghe, "The CVXOPT linear and quadratic cone program solvers" (2010).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.arrays import Matrix, Points, norm


class Orthant:
    """The vectors without a negative entry. It also defines what the other cones can do."""

    def __init__(self, size: int) -> None:
        self.size, self.unit = size, np.ones(size)

    def symmetries(self) -> Matrix:
        """A matrix E such that multiplying the entries by exp(Eρ) keeps the cone, for any ρ."""
        return sparse.eye_array(self.size)

    def rescale(self, s: Points, z: Points) -> Points:
        """Find W, and return λ."""
        self._inverse, self._point = np.sqrt(z / s), np.sqrt(s * z)
        return self._point

    def down(self, v: Points) -> Points:
        """W⁻ᵀv, also for a stack."""
        return v * self._inverse

    def up(self, v: Points) -> Points:
        """W⁻¹v."""
        return self.down(v)

    def product(self, u: Points, v: Points) -> Points:
        """Jordan's product u ∘ v."""
        return u * v

    def divide(self, v: Points) -> Points:
        """The u with λ ∘ u = v."""
        return v / self._point

    def speed(self, v: Points) -> float:
        """1/α for the largest α that keeps λ + αv in the cone. At most 0 if there is no largest."""
        return (-v / self._point).max(initial=0)


class Zero(Orthant):
    """The origin, which stands for equations. They are solved before the iteration begins."""


class Lorentz(Orthant):
    """The second-order cone."""

    def __init__(self, size: int) -> None:
        self.size, self.unit = size, np.eye(1, size)[0]
        self._sign = 2 * self.unit - 1

    def symmetries(self) -> Matrix:
        return sparse.csr_array(np.ones((self.size, 1)))

    def rescale(self, s: Points, z: Points) -> Points:
        a, b = (np.sqrt((v[0] - norm(v[1:])) * (v[0] + norm(v[1:]))) for v in (s, z))
        w = (self._sign * s / a + z / b) / np.sqrt(2 + 2 * (s @ z) / (a * b))
        self._axis = (w + self.unit) / np.sqrt(1 + w[0])
        self._inverse, self._root = np.sqrt(b / a), np.sqrt(a * b)
        self._point = self.down(s)
        return self._point

    def down(self, v: Points) -> Points:
        return self._inverse * ((v @ self._axis)[..., None] * self._axis - self._sign * v)

    def product(self, u: Points, v: Points) -> Points:
        return np.append(u @ v, u[0] * v[1:] + v[0] * u[1:])

    def divide(self, v: Points) -> Points:
        head = (self._sign * self._point) @ v / self._root**2
        return np.append(head, (v[1:] - head * self._point[1:]) / self._point[0])

    def speed(self, v: Points) -> float:
        point = self._point / self._root
        head = (self._sign * point) @ v
        return (norm(v[1:] - (head + v[0]) / (point[0] + 1) * point[1:]) - head) / self._root


class Semidefinite(Orthant):
    """A matrix is its upper triangle, row by row, with √2 times each entry off the diagonal."""

    def __init__(self, order: int) -> None:
        self.order, (self.i, self.j) = order, np.triu_indices(order)
        self.size, self.unit = self.i.size, 1.0 * (self.i == self.j)
        self._weights = np.where(self.unit, 1, math.sqrt(2))
        self._places = np.empty((order, order), dtype=int)
        self._places[self.i, self.j] = self._places[self.j, self.i] = np.arange(self.size)

    def unfolding(self) -> Matrix:
        """The isometry from triangles to flattened matrices."""
        return sparse.diags_array(1 / self._weights, format="csr")[self._places.ravel()]

    def symmetries(self) -> Matrix:
        identity = sparse.eye_array(self.order, format="csr")
        return (identity[self.i] + identity[self.j]) / 2

    def _matrix(self, v: Points) -> Points:
        return (v / self._weights)[..., self._places]

    def _triangle(self, V: Points) -> Points:
        return V[..., self.i, self.j] * self._weights

    def rescale(self, s: Points, z: Points) -> Points:
        S, Z = (np.linalg.cholesky(self._matrix(v)) for v in (s, z))
        left, self._values, _ = np.linalg.svd(Z.T @ S)
        self._inverse = (Z @ left / np.sqrt(self._values)).T
        return self.unit * self._values[self.i]

    def down(self, v: Points) -> Points:
        return self._triangle(self._inverse @ self._matrix(v) @ self._inverse.T)

    def up(self, v: Points) -> Points:
        return self._triangle(self._inverse.T @ self._matrix(v) @ self._inverse)

    def product(self, u: Points, v: Points) -> Points:
        UV = self._matrix(u) @ self._matrix(v)
        return self._triangle(UV + UV.T) / 2

    def divide(self, v: Points) -> Points:
        return 2 * v / (self._values[self.i] + self._values[self.j])

    def speed(self, v: Points) -> float:
        roots = np.sqrt(self._values)
        return -np.linalg.eigvalsh(self._matrix(v) / np.outer(roots, roots))[0]


def places(cones: Sequence[Orthant]) -> list[Any]:
    """The slice that each cone takes, when they are laid end to end."""
    ends = np.cumsum([cone.size for cone in cones], dtype=int)
    return [slice(end - cone.size, end) for cone, end in zip(cones, ends, strict=True)]
