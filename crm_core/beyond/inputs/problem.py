"""What the caller asked, as sets of vectors, with the way back to the caller's terms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crm_core.arrays import Points, as_points
from crm_core.beyond.inputs.adapters import adapted
from crm_core.beyond.inputs.huge_bounds import without_huge_bounds
from crm_core.beyond.inputs.labels import common_labels
from crm_core.beyond.inputs.margins import shrunk
from crm_core.beyond.inputs.shapes import fitted
from crm_core.loop import Wording
from crm_core.result import Result
from crm_core.schemes import checked_start
from crm_core.sets import Constraint
from crm_core.sets.labels import labels_of, paired


class Problem:
    """Sets that the library knows, or that `adapted` takes, for an unknown of any shape."""

    sets: Sequence[Constraint]
    judges: Sequence[Constraint]
    """What a point must be within `tol` of, to count as a solution."""
    start: Points
    strictness = 1.0
    """The methods aim at this share of `tol`, so that the judges are satisfied."""
    spare: float
    """The sets are shrunk by this much more than the margin."""
    measured: int
    """So many of the first coordinates count in the distance to `start`. The rest only help."""
    x0: Any
    """The checked start, with which the caller's sets can be posed again in the same way."""

    def __init__(self, sets: Any, x0: Any, margin: float = 0, spare: float = 0) -> None:
        if isinstance(x0, Mapping):
            raise TypeError("x0 may be a dictionary only for the variables of CVXPY constraints")
        is_matrix = x0 is not None and as_points(x0, "x0").ndim > 1
        checked = adapted(sets, takes_matrices=is_matrix)
        if labels_of(x0) is not None and np.size(x0) == max(np.shape(x0)):
            given = checked_start(checked, paired(x0, common_labels(checked), "x0"))
            given = given.reshape(np.shape(x0))
        else:
            given = checked_start(checked, x0)
        self.shape = shape = given.shape
        self.start = given.flatten()
        self.x0 = given
        self.spare = spare
        self.measured = given.size
        for i, entry in enumerate(checked):
            checked[i] = fitted(entry, shape, f"sets[{i}]")
            if margin:
                checked[i] = shrunk(checked[i], self.start, margin, spare, f"sets[{i}]")
        self.judges = checked
        self.sets = without_huge_bounds(checked, self.start)

    def shown(self, x: Points) -> Points:
        """A point, or a stack of them, as the caller knows it."""
        return x.reshape(*x.shape[:-1], *self.shape)

    def origin(self, position: int, row: int | None) -> tuple[int, int | None] | None:
        """The caller's name for one of `sets`, or for its row. None if it is our own addition."""
        return position, row

    def wording(self, tol: float) -> Wording:
        return Wording()

    def no_solution(self, radius: float) -> str:
        """What a proof of this radius shows, as a sentence."""
        return f"No common point lies within {radius:.1e} of the origin."

    def delivered(self, result: Result) -> Result:
        """The result in the caller's terms."""
        if self.shape == result.x.shape:
            return result
        path = None if result.path is None else self.shown(result.path)
        return replace(result, x=self.shown(result.x), path=path)
