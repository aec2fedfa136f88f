"""What the caller asked, as sets of vectors, with the way back to the caller's terms."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crm_core.arrays import Points, as_points
from crm_core.beyond.inputs.adapters import adapted
from crm_core.beyond.inputs.labels import common_labels
from crm_core.beyond.inputs.margins import shrunk
from crm_core.beyond.inputs.shapes import fitted
from crm_core.result import Result
from crm_core.sets import Box, Constraint
from crm_core.sets.base import common_dim
from crm_core.sets.labels import labels_of, paired


class Problem:
    """Sets that the library knows, or that `adapted` takes, for an unknown of any shape."""

    sets: Sequence[Constraint]
    judges: Sequence[Constraint]
    """What a point must be within `tol` of, to count as a solution."""
    start: Points
    strictness = 1.0
    """The methods aim at this share of `tol`, so that the judges are satisfied."""
    measured: int
    """So many of the first coordinates count in the distance to `start`. The rest only help."""
    x0: Any
    """The checked start, with which the caller's sets can be posed again in the same way."""

    def __init__(self, sets: Any, x0: Any, margin: float = 0, spare: float = 0) -> None:
        if isinstance(x0, Mapping):
            raise TypeError("x0 may be a dictionary only for the variables of CVXPY constraints")
        given = None if x0 is None else as_points(x0, "x0")
        shape = () if given is None else given.shape
        checked = adapted(sets, takes_matrices=len(shape) > 1)
        dim = common_dim(checked)
        if given is None:
            if dim is None:
                raise ValueError("x0 is needed, because none of the sets fixes the dimension")
            shapes = (entry.shape for entry in checked if isinstance(entry, Box) and entry.dim)
            shape = max(shapes, key=len, default=(dim,))
            given = np.zeros(shape)
        elif labels_of(x0) is not None and given.size == max(shape):
            given = as_points(paired(x0, common_labels(checked), "x0"), "x0")
        if dim not in (None, given.size):
            raise ValueError(f"x0 must have {dim} entries, like the sets, not shape {shape}")
        self.shape = shape
        self.start = given.flatten()
        self.x0 = given.copy()
        self.measured = given.size
        for i, entry in enumerate(checked):
            checked[i] = fitted(entry, shape, f"sets[{i}]")
            if margin:
                checked[i] = shrunk(checked[i], self.start, margin, spare, f"sets[{i}]")
        self.sets = self.judges = checked

    def shown(self, x: Points) -> Points:
        """A point, or a stack of them, as the caller knows it."""
        return x.reshape(*x.shape[:-1], *self.shape)

    def origin(self, position: int, row: int | None) -> tuple[int, int | None] | None:
        """The caller's name for one of `sets`, or for its row. None if it is our own addition."""
        return position, row

    def delivered(self, result: Result, tol: float) -> Result:
        """The result in the caller's terms."""
        if self.shape == result.x.shape:
            return result
        path = None if result.path is None else self.shown(result.path)
        return replace(result, x=self.shown(result.x), path=path)


def listed(sets: Any) -> Any:
    """The sets in a form that can be read twice."""
    return list(sets) if isinstance(sets, Iterable) and iter(sets) is sets else sets
