"""Add up the half-spaces that evidence puts around the sets, and allow for every error."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from crm_core.arrays import EPS, Points, norm, row_lengths
from crm_core.sets import ClosedSet, Constraint
from crm_core.sets.rows import as_rows
from crm_core.solver.opaque import is_opaque, overhang, roughness
from crm_core.solver.tolerances import LEAST_MISS

CANCELLATION = 1e-11
"""The normals must add up to less than this share of their lengths."""
RADIUS = 1e8
"""No solution may be shorter than this many `unit_length`s, or `REACH` times the data's size."""
REACH = 1e6
# Sets that miss each other narrowly cannot have such a radius. Their normals must cancel fully.
FULL_CANCELLATION = 16 * EPS
NARROW_REACH = 1e4
COLUMN_CANCELLATION = 1e-9  # The same within each column, whose entries may all be small.
WITNESS_DISTANCE = (
    1e9  # Witnesses stand this many problem sizes out, where an error hardly turns them.
)
# Their normals are tested at these shares of the way. At the witness, an error would only repeat.
PROBE_SHARES = 0.618 * 10.0 ** np.arange(-12, 0.5, 2)
SAFETY = 10  # The allowance for an error, as a multiple of the largest one that was seen.


class Witnesses(NamedTuple):
    """Points q and weights w ≥ 0. Every x of a convex set has w (q − Pq)·(x − Pq) ≤ 0."""

    points: Points
    weights: Points


Evidence: TypeAlias = Points | Witnesses
"""For lower ≤ Ax ≤ upper, one multiplier y for each row: yᵢ > 0 takes its upper bound, and
yᵢ < 0 its lower one. For any other set, witnesses."""


class Sum(NamedTuple):
    """normal·x ≤ level, with the sizes of the terms that were added to get each side."""

    normal: Points
    level: float
    normal_terms: float
    level_terms: float
    normal_error: float = 0
    level_error: float = 0

    @property
    def margin(self) -> float:
        return -self.level - 4 * EPS * self.level_terms - self.level_error

    @property
    def residual(self) -> float:
        return norm(self.normal) + EPS * self.normal_terms + self.normal_error

    @property
    def radius(self) -> float:
        """By Cauchy and Schwarz, no x that is shorter than this satisfies the inequality."""
        return float(self.margin / self.residual) if self.margin > 0 else 0.0

    @property
    def cancellation(self) -> float:
        """What is left of the normals, as a share of their lengths."""
        return self.residual / self.normal_terms

    @property
    def size(self) -> float:
        """Of the data, as a distance from the origin."""
        return self.level_terms / self.normal_terms

    def is_nearly_convincing(self, tol: float) -> bool:
        """Whether the normals cancel, to a modest radius, and the sets miss by enough."""
        return bool(
            self.radius
            and self.cancellation <= CANCELLATION
            and self.radius >= NARROW_REACH * self.size
            and self.margin / self.normal_terms > LEAST_MISS * tol
        )

    def is_convincing(self, tol: float, unit: float) -> bool:
        if not self.radius or self.cancellation > CANCELLATION:
            return False
        if self.radius >= max(RADIUS * unit, REACH * self.size):
            return True
        return self.cancellation <= FULL_CANCELLATION and self.is_nearly_convincing(tol)


def single(entry: Constraint) -> ClosedSet:
    """Only one set has a projection, and so witnesses."""
    if not isinstance(entry, ClosedSet):
        raise ValueError(f"{type(entry).__name__} is many rows, but its evidence is witnesses")
    return entry


def half_space(entry: Constraint, evidence: Evidence, n: int) -> Sum:
    """The half-space around one entry of the list of sets."""
    if isinstance(evidence, Witnesses):
        if (evidence.weights < 0).any():
            raise ValueError("the weights of witnesses must not be negative")
        p = np.array([single(entry).project(q) for q in evidence.points])
        normals = evidence.weights[:, None] * (evidence.points - p)
        lengths = norm(normals)
        return Sum(normals.sum(axis=0), np.sum(normals * p), lengths.sum(), lengths @ norm(p))
    rows = as_rows(entry, n)
    if rows is None:
        raise ValueError(f"{type(entry).__name__} is not linear, but its evidence is multipliers")
    levels = evidence * np.where(evidence > 0, rows.upper, np.where(evidence < 0, rows.lower, 0))
    lengths = row_lengths(rows.A)
    terms = float(np.abs(evidence) @ np.where(lengths == 0, 1, lengths))
    return Sum(evidence @ rows.A, levels.sum(), terms, np.abs(levels).sum())


def half_spaces(sets: Sequence[Constraint], evidence: Sequence[Evidence], n: int) -> list[Sum]:
    return [half_space(entry, each, n) for entry, each in zip(sets, evidence, strict=True)]


def added(parts: Sequence[Sum]) -> Sum:
    return Sum._make(sum(column) for column in zip(*parts, strict=True))


def audited(sets: Sequence[Constraint], evidence: Sequence[Evidence], n: int) -> Sum:
    """The sum, made afresh, with allowances for the errors that the projections show."""
    normal_errors = level_errors = 0.0
    for entry, each in zip(sets, evidence, strict=True):
        for q, weight in zip(*each, strict=True) if isinstance(each, Witnesses) else ():
            if entry.is_convex is False:
                level_errors = np.inf
            elif weight:
                normal_error, level_error = _allowances(single(entry), q)
                normal_errors += weight * normal_error
                level_errors += weight * level_error
    return added(half_spaces(sets, evidence, n))._replace(
        normal_error=normal_errors, level_error=level_errors
    )


def _allowances(X: ClosedSet, q: Points) -> tuple[float, float]:
    """The errors to allow for in the normal q − Pq, and in the level (q − Pq)·Pq."""
    p = X.project(q)
    length = norm(q - p)
    if not length:
        return 0, 0
    beyond, angle = overhang(X, p, (q - p) / length, length * PROBE_SHARES)
    error = beyond + roughness(X, p, length / WITNESS_DISTANCE)
    if is_opaque(X) and (p.astype(np.float32) == p).all():  # It may have been rounded.
        error += float(np.finfo(np.float32).eps) * norm(p)
    turn = length * angle + SAFETY * error
    return turn, length * SAFETY * error + turn * norm(p)


def cancels_in_each_column(
    sets: Sequence[Constraint], evidence: Sequence[Evidence], total: Sum
) -> bool:
    """A variable in tiny units hardly shows in the normal, yet a large value may solve all."""
    largest = np.zeros(total.normal.size)
    for entry, y in zip(sets, evidence, strict=True):
        is_used = (y.weights if isinstance(y, Witnesses) else y) != 0
        if not is_used.any():
            continue
        rows = as_rows(entry, largest.size)
        if rows is None:
            return True
        A = sparse.csr_array(rows.A if isinstance(y, Witnesses) else rows.A[is_used])
        lengths = np.repeat(row_lengths(A), np.diff(A.indptr))
        np.maximum.at(largest, A.indices, abs(A.data) / np.where(lengths, lengths, 1))
    allowed = total.normal_terms * (COLUMN_CANCELLATION * largest + 4 * EPS * (largest == 0))
    return bool((abs(total.normal) <= allowed).all())
