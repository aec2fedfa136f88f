"""The uniform, whole and normal random numbers of Julia 1.0 to 1.4, from one seed."""

import math
from decimal import Decimal, localcontext
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from crm_core.arrays import Points, as_count
from crm_core.experiments.replay.dsfmt import Words, mantissas

_TAIL = Decimal("3.654152885361008796351947251856")
"""Where the tail begins, in a ziggurat of 256 layers."""
_AREA = Decimal("0.004928673233974654931590913430904")
"""Of each layer: r f(r), plus the area under f(x) = exp(−x²/2) beyond r = `_TAIL`."""


class _Ziggurat(NamedTuple):
    """Layers of equal area that cover the bell curve f. Layer 0 is the base, and 1 the top."""

    unit: Points
    """A layer's width over 2⁵¹, which turns 51 random bits into a point of it."""
    inner: Words
    """Below this many units, the whole height of the layer lies under the curve."""
    floor: list[float]
    """The height of a layer's lower edge, which is the upper edge of the next one."""


@cache
def _ziggurat() -> _Ziggurat:
    """Marsaglia and Tsang's tables (2000). Decimals make them the same on every machine."""
    with localcontext(prec=30):
        widths, heights = [_TAIL], [(-(_TAIL**2) / 2).exp()]
        while len(widths) < 255:
            heights.insert(0, heights[0] + _AREA / widths[0])
            widths.insert(0, (-2 * heights[0].ln()).sqrt())
        wide, narrow = [_AREA / heights[-1], *widths], [_TAIL, Decimal(0), *widths[:-1]]
        return _Ziggurat(
            np.array([float(width) / 2**51 for width in wide]),
            np.array([int(a / b * 2**51) for a, b in zip(narrow, wide, strict=True)], np.uint64),
            [1.0, *map(float, heights)],
        )


class JuliaRandom:
    """The draws that follow `Random.seed!(seed)`."""

    def __init__(self, seed: int) -> None:
        if as_count(seed, "seed") >= 2**32:
            raise ValueError(f"seed must be less than 2**32, not {seed}")
        self._blocks = mantissas(int(seed))
        self._unused: Words = np.empty(0, np.uint64)
        self._used = 0

    def _peek(self, count: int) -> Words:
        while len(self._unused) < count:
            self._unused = np.concatenate([self._unused, *islice(self._blocks, 100)])
        return self._unused[:count]

    def _skip_to(self, position: int) -> None:
        if position > self._used:
            self._unused, self._used = self._unused[position - self._used :], position

    def _next(self) -> int:
        word = int(self._peek(1)[0])
        self._skip_to(self._used + 1)
        return word

    def uniform(self) -> float:
        """`rand()`: a number from 0 up to 1."""
        return self._next() / 2**52

    def integer(self, low: int, high: int) -> int:
        """`rand(low:high)`, with both ends: the last bits of the first output in which they fit."""
        if not 0 <= high - low < 2**52:
            raise ValueError(f"the range {low} to {high} must hold from 1 to 2**52 numbers")
        while True:
            offset = self._next() % 2 ** (high - low).bit_length()
            if low + offset <= high:
                return low + offset

    def normal(self, *shape: int) -> Points:
        """`randn(shape...)`. A matrix is filled column by column."""
        found = np.empty(0)
        while (missing := math.prod(shape) - len(found)) > 0:
            found = np.concatenate([found, self._normals_from(missing)])
        return np.ascontiguousarray(found.reshape(shape, order="F"))

    def _normals_from(self, count: int) -> Points:
        """What the next `count` outputs yield. About one in 70 needs a second look."""
        tables, first, words = _ziggurat(), self._used, self._peek(count)
        units, negative = words >> 1, (words & 1).astype(bool)
        layers = (units & 255).astype(int)
        x = np.where(negative, -1.0, 1.0) * units * tables.unit[layers]
        keep = units < tables.inner[layers]
        for i in np.flatnonzero(~keep).tolist():
            if first + i < self._used:
                continue
            self._skip_to(first + i + 1)
            if layers[i]:
                low, high = tables.floor[layers[i]], tables.floor[layers[i] - 1]
                keep[i] = low + (high - low) * self.uniform() < math.exp(-(x[i] ** 2) / 2)
            else:
                x[i], keep[i] = -self._tail() if units[i] & 256 else self._tail(), True
            keep[i + 1 : self._used - first] = False  # The second look has used these up.
        self._skip_to(first + count)
        return x[keep]

    def _tail(self) -> float:
        """A normal number beyond the base layer, by Marsaglia's rejection from an exponential."""
        while True:
            with localcontext(prec=30):
                first, second = (-float(Decimal(self.uniform()).ln()) for _ in range(2))
            beyond = first * (1 / float(_TAIL))
            if beyond**2 < 2 * second:
                return float(_TAIL) + beyond
