"""Limited-memory BFGS directions. SciPy's own routine cannot be stepped, nor safeguarded."""

from typing import Any

import numpy as np

from crm_core.arrays import Points, norm

FEWEST, MOST, SMALL = 5, 40, 2e5  # Pairs to keep. Beyond the fewest, they hold so many numbers.
FLAT = 1e-8  # A pair whose cosine is smaller says nothing reliable about the curvature.


class Secants:
    """Recent steps s, with the changes u in the gradient of a convex function.

    Only coordinates that have ever changed are stored: for a unit diagonal, n of the n².
    """

    def __init__(self) -> None:
        self.pairs: list[tuple[Points, Points, float]] = []
        self._used: Any = None

    def add(self, s: Points, u: Points) -> None:
        used = (s != 0) | (u != 0)
        if self.pairs and (used > self._used).any():
            self._used, before = self._used | used, self._used
            self.pairs = [
                (*(self._widened(v, before[self._used]) for v in (a, b)), ab)  # type: ignore[misc]
                for a, b, ab in self.pairs
            ]
        elif not self.pairs:
            self._used = used
        s, u = s[self._used], u[self._used]
        if (su := s @ u) > FLAT * norm(s) * norm(u):
            self.pairs = [*self.pairs, (s, u, su)][-min(max(int(SMALL / s.size), FEWEST), MOST) :]

    @staticmethod
    def _widened(v: Points, places: Any) -> Points:
        wide = np.zeros(places.size)
        wide[places] = v
        return wide

    def times(self, v: Points, otherwise: float) -> Points:
        """The estimated inverse Hessian times v. Without pairs, it is `otherwise` times v."""
        if not self.pairs:
            return otherwise * v
        q, shares = v[self._used], []
        for s, u, su in reversed(self.pairs):
            shares.append(s @ q / su)
            q -= shares[-1] * u
        _, u, su = self.pairs[-1]
        q *= (scale := su / (u @ u))
        for s, u, su in self.pairs:
            q += (shares.pop() - u @ q / su) * s
        product = scale * v
        product[self._used] = q
        return product
