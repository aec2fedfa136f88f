"""Mehrotra's predictor and corrector on a homogeneous embedding, with dense linear algebra.

The embedding is that of Goulart and Chen (arXiv:2405.12762). Its iterates (x, s, z)/τ tend to a
solution if there is one. Otherwise τ tends to 0, and z to a proof that there is none.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dormqr, dtrtrs

from crm_core.arrays import Points
from crm_core.beyond.conic.cones import Orthant, places

MOST_ITERATIONS = 100  # Such methods need tens; one that needs more has broken down.
TO_BOUNDARY, SHORTEST = 0.95, 1e-6  # Shares of the way to the boundary, and of a whole step.
LEAST_GAP = 1e-40


class Embedding:
    """Minimize ‖Fx − f‖²/2 over h − Gx = s ∈ K. F may have no rows; [F; G] must have full rank."""

    def __init__(
        self, F: Points, f: Points, G: Points, h: Points, cones: Sequence[Orthant]
    ) -> None:
        self.F, self.q, self.G, self.h = F, -f @ F, G, h
        self.cones = list(zip(cones, places(cones), strict=True))
        self.unit = np.concatenate([cone.unit for cone in cones])
        self.x, self.s, self.z = np.zeros(G.shape[1]), self.unit, self.unit
        self.tau = self.kappa = 1.0

    def iterates(self) -> Iterator[tuple[Points, Points]]:
        """Yield x/τ and z/τ after each step, until rounding ends the progress."""
        for _ in range(MOST_ITERATIONS):
            try:
                with np.errstate(all="raise", under="ignore"):
                    if self._step() < SHORTEST or self.s @ self.z < LEAST_GAP:
                        return
            except (np.linalg.LinAlgError, FloatingPointError):
                return
            yield self.x / self.tau, self.z / self.tau

    def _each(self, action: str, *vectors: Points) -> Any:
        """Let each cone act on its part of the vectors."""
        parts = [getattr(K, action)(*(v[..., at] for v in vectors)) for K, at in self.cones]
        return max(parts) if action == "speed" else np.concatenate(parts, axis=-1)

    def _solve(self, a: Points, b: Points) -> tuple[Points, Points]:
        """FᵀF dx + Gᵀ dz = a and G dx − WᵀW dz = Wᵀb. Returns dx and W dz."""
        k, n = self.F.shape
        (factors, reflectors), R = self._qr
        v = dormqr("L", "T", factors, reflectors, np.append(np.zeros(k), b)[:, None], 1)[0]
        u = dtrtrs(R, a, trans=1)[0]
        dx = dtrtrs(R, u + v[:n, 0])[0]
        v[:n, 0], v[n:] = u, -v[n:]
        return dx, dormqr("L", "N", factors, reflectors, v, 1)[0][k:, 0]

    def _step(self) -> float:
        F, q, G, h, tau, kappa = self.F, self.q, self.G, self.h, self.tau, self.kappa
        point = self._each("rescale", self.s, self.z)
        # The normal equations would square the condition number, and lose the last digits.
        stack = np.hstack([F.T, self._each("down", G.T)]).T
        self._qr = linalg.qr(stack, overwrite_a=True, mode="raw", check_finite=False)
        Fx, scaled_h = F @ self.x / tau, self._each("down", h)
        dual, primal = tau * (Fx @ F + q) + self.z @ G, G @ self.x + self.s - tau * h
        gap = kappa + q @ self.x + h @ self.z + tau * (Fx @ Fx)
        x1, z1 = self._solve(-q, scaled_h)
        pivot = kappa / tau + np.sum((F @ x1 - Fx) ** 2) + z1 @ z1
        mean = (point @ point + tau * kappa) / (self.unit @ self.unit + 1)

        share, miss, last_miss = 1.0, point, tau * kappa
        for is_corrector in False, True:
            x2, z2 = self._solve(-share * dual, miss - share * self._each("down", primal))
            d_tau = (share * gap - last_miss / tau + (2 * Fx @ F + q) @ x2 + scaled_h @ z2) / pivot
            dx, dz, d_kappa = x2 + d_tau * x1, z2 + d_tau * z1, -(last_miss + kappa * d_tau) / tau
            ds = d_tau * h - G @ dx - share * primal
            scaled_ds = self._each("down", ds)
            speeds = [self._each("speed", v) for v in (scaled_ds, dz)]
            length = 1 / max(1, max(*speeds, -d_tau / tau, -d_kappa / kappa) / TO_BOUNDARY)
            if not is_corrector:
                centring = (1 - length) ** 3
                second_order = self._each("product", scaled_ds, dz) - centring * mean * self.unit
                share, miss = 1 - centring, point + self._each("divide", second_order)
                last_miss += d_tau * d_kappa - centring * mean
        self.x, self.s = self.x + length * dx, self.s + length * ds
        self.z = self.z + length * self._each("up", dz)
        self.tau, self.kappa = tau + length * d_tau, kappa + length * d_kappa
        return length
