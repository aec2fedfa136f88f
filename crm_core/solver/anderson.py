"""Anderson acceleration (1965) of a step T: the memory that a rival of "crm-memory" gets.

Of the last few points zᵢ, it finds the affine combination of the residuals T(zᵢ) − zᵢ that is
shortest, and goes to the same combination of the T(zᵢ).
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from crm_core.arrays import Points, norm

MEMORY = 10
REGULARIZATION = 1e-8  # Where T is a translation, the residuals are equal and fix no combination.


def anderson(step: Callable[[Points], Points], z: Points) -> Iterator[Points]:
    """The accelerated iterates. Each evaluates T once."""
    images: deque[Points] = deque(maxlen=MEMORY + 1)
    residuals: deque[Points] = deque(maxlen=MEMORY + 1)
    while True:
        image = step(z)
        residual = image - z
        was_extrapolated = len(images) > 1
        if was_extrapolated and not norm(residual) <= norm(residuals[-1]):
            z = images[-1]  # The safeguard: go where the plain step would have gone, and forget.
            images.clear()
            residuals.clear()
        else:
            images.append(image)
            residuals.append(residual)
            z = _extrapolated(images, residuals) if len(images) > 1 and residual.any() else image
        yield z


def _extrapolated(images: Sequence[Points], residuals: Sequence[Points]) -> Points:
    moves = np.diff(np.array(images), axis=0)
    changes = np.diff(np.array(residuals), axis=0)
    size = np.hypot(norm(moves.ravel()), norm(changes.ravel()))
    if not size:
        return images[-1]
    changes /= size
    gram = changes @ changes.T + REGULARIZATION * np.eye(len(changes))
    weights = np.linalg.solve(gram, changes @ residuals[-1] / size)
    return images[-1] - weights @ moves
