"""What the readers of MPS and LP files collect, and how it becomes two sets."""

import math
from array import array

import numpy as np
from scipy import sparse

from crm_core.beyond.sets.rows import NamedBox, Slabs
from crm_core.sets import Constraint

INFINITE = 1e20  # CPLEX, Gurobi and HiGHS all take a bound of this size for none.


class Unreadable(ValueError):
    """Why a file cannot be read, and where in its text."""

    def __init__(self, cause: str, place: int) -> None:
        super().__init__(cause)
        self.place = place


class Intervals:
    """The rows, or the variables: each has a name, two bounds, and the place that last set them."""

    def __init__(self, kind: str) -> None:
        self.kind, self.names, self.places = kind, list[str](), array("q")
        self.lower, self.upper = array("d"), array("d")

    def add(self, name: str, lower: float, upper: float, place: int) -> int:
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)
        self.places.append(place)
        return len(self.names) - 1

    def bound(self, i: int, lower: float | None, upper: float | None, place: int) -> None:
        """Set either bound, or both."""
        self.places[i] = place
        if lower is not None:
            self.lower[i] = lower
        if upper is not None:
            self.upper[i] = upper

    def checked(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds, with very large ones made infinite. Some value must lie between them."""
        low, high = np.array(self.lower), np.array(self.upper)
        low[low <= -INFINITE], high[high >= INFINITE] = -np.inf, np.inf
        for i in np.flatnonzero(~(low <= high) | (low >= INFINITE) | (high <= -INFINITE)):
            what = f"the lower bound {low[i]:.15g} of {self.kind} {self.names[i]}"
            cause = f"{what} exceeds its upper bound {high[i]:.15g}"
            if not low[i] > high[i]:
                cause = f"{self.kind} {self.names[i]} is required to be infinite"
            elif low[i] == 0:
                cause += " (0 is the default lower bound: state another if you mean none)"
            raise Unreadable(cause, self.places[i])
        return low, high


class Model:
    """A linear program's constraints, as far as they have been read."""

    def __init__(self) -> None:
        self.rows, self.variables = Intervals("row"), Intervals("variable")
        self.index: dict[str, int] = {}
        """Each variable's number, by its name."""
        self._used = set[int]()  # Any other variable may be misspelt.
        self.integers, self.semicontinuous = set[int](), set[int]()
        self.binaries: dict[int, int] = {}
        """With the places that say so."""
        self.warnings: dict[str, str] = {}
        """One for each topic."""
        self._i, self._j, self._values = array("i"), array("i"), array("d")

    def variable(self, name: str) -> int:
        """A variable's number. A new one is non-negative."""
        if (j := self.index.get(name)) is None:
            j = self.index[name] = self.variables.add(name, 0, math.inf, 0)
        return j

    def use(self, name: str) -> int:
        """The same, for a variable that occurs in a row or in the objective."""
        self._used.add(j := self.variable(name))
        return j

    def enter(self, i: int, j: int, value: float, place: int) -> None:
        """Add to a coefficient."""
        if not -1e150 < value < 1e150:  # Its square must be a float too.
            raise Unreadable(f"the coefficient of {self.variables.names[j]} is too large", place)
        self._i.append(i)
        self._j.append(j)
        self._values.append(value)

    def leave_out_cuts(self) -> None:
        self.warnings["cuts"] = "user cuts are left out: they hold only for the integer solutions"

    def sets(self) -> list[Constraint]:
        """The rows and the bounds."""
        names, bounds = self.variables.names, self.variables
        if not names:
            raise Unreadable("the model has no variables", 0)
        for j, place in self.binaries.items():  # Gurobi fixes one by giving it bounds as well.
            bounds.bound(j, max(bounds.lower[j], 0), min(bounds.upper[j], 1), place)
        for j in self.semicontinuous:  # It may also be zero.
            bounds.lower[j], bounds.upper[j] = min(bounds.lower[j], 0), max(bounds.upper[j], 0)
        if special := len(self.integers.union(self.binaries, self.semicontinuous)):
            self.warnings["integers"] = (
                f"integrality is dropped, so {special} integer or semi-continuous variables may "
                "take fractional values"
            )
        if strays := [name for j, name in enumerate(names) if j not in self._used]:
            self.warnings["strays"] = (
                f"{len(strays)} of the variables, such as {strays[0]}, occur in no row and not in "
                "the objective; check their spelling"
            )
        where = np.asarray(self._i), np.asarray(self._j)
        A = sparse.csr_array((np.asarray(self._values), where), (len(self.rows.names), len(names)))
        A.eliminate_zeros()
        rows = Slabs(A, *self.rows.checked(), self.rows.names or None)
        return [rows, NamedBox(*bounds.checked(), names)]
