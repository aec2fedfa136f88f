"""Evidence that sets do not meet: half-spaces around them that add up to a contradiction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from crm_core.arrays import EPS, Points, norm, row_lengths
from crm_core.beyond.inputs.adapters import adapted
from crm_core.beyond.sets.rows import Rows, as_rows
from crm_core.loop import Infeasible
from crm_core.methods import NoDirection
from crm_core.schemes import Scheme
from crm_core.sets import Box, ClosedSet, Constraint, HalfSpaces

CANCELLATION = 1e-11
"""The normals must add up to less than this share of their lengths."""
RADIUS = 1e8
"""No solution may lie this near to the origin, nor within `REACH` times the data's size."""
REACH = 1e6
# Witnesses stand this many problem sizes from their set.
AFFINE_DISTANCE = 1e3  # Any distance gives the normal; a long one drowns the set's rounding.
CURVED_DISTANCE = 1e15  # Only from very far out does the normal point where it is wanted.
PROBE_DISTANCE, PROBE_SLACK = 1e8, 1e-6  # As far as `RADIUS`, with room for rounding out there.
MOST_CLOSERS = 8  # Each set that tries to cancel the rest costs a projection.


class Witnesses(NamedTuple):
    """Points q and weights w ≥ 0. Every x of a convex set has w (q − Pq)·(x − Pq) ≤ 0."""

    points: Points
    weights: Points


Evidence: TypeAlias = Points | Witnesses
"""For lower ≤ Ax ≤ upper, one multiplier y for each row: yᵢ > 0 takes its upper bound, and
yᵢ < 0 its lower one. For any other set, witnesses."""


class _Sum(NamedTuple):
    """normal·x ≤ level, with the sizes of the terms that were added to get each side."""

    normal: Any
    level: float
    normal_terms: float
    level_terms: float

    @property
    def radius(self) -> float:
        """By Cauchy and Schwarz, no x that is shorter than this satisfies the inequality."""
        margin = -self.level - 4 * EPS * self.level_terms
        return float(margin / (norm(self.normal) + EPS * self.normal_terms)) if margin > 0 else 0.0

    @property
    def is_convincing(self) -> bool:
        return (
            self.radius >= RADIUS
            and self.radius >= REACH * self.level_terms / self.normal_terms
            and norm(self.normal) <= CANCELLATION * self.normal_terms
        )


@dataclass(frozen=True, eq=False)
class Certificate:
    """Every common point x satisfies normal·x ≤ level < 0, and `normal` is all but zero.

    So no common point has ‖x‖ < `radius`. `evidence` has one entry for each entry of `sets`.
    """

    evidence: tuple[Evidence, ...]
    normal: Points
    level: float
    radius: float

    def check(self, sets: Iterable[Any]) -> float:
        """Work out the radius again, from the evidence and these sets. 0 proves nothing."""
        checked = adapted(sets)
        if len(checked) != len(self.evidence):
            raise ValueError(f"sets must have {len(self.evidence)} entries, not {len(checked)}")
        if not all(map(_acts_convex, checked, self.evidence)):
            return 0.0
        return _total(_parts(checked, self.evidence, self.normal.size)).radius

    def __repr__(self) -> str:
        return f"Certificate(radius={self.radius:.3g})"


def _part(entry: Any, evidence: Evidence, n: int) -> _Sum:
    """The half-space around one entry of the list of sets."""
    if isinstance(evidence, Witnesses):
        if (evidence.weights < 0).any():
            raise ValueError("the weights of witnesses must not be negative")
        p = entry.project(evidence.points)
        normals = evidence.weights[:, None] * (evidence.points - p)
        lengths = norm(normals)
        return _Sum(normals.sum(axis=0), np.sum(normals * p), lengths.sum(), lengths @ norm(p))
    rows = as_rows(entry, n)
    if rows is None:
        raise ValueError(f"{type(entry).__name__} is not linear, but its evidence is multipliers")
    levels = evidence * np.where(evidence > 0, rows.upper, np.where(evidence < 0, rows.lower, 0))
    lengths = row_lengths(rows.A)
    terms = float(np.abs(evidence) @ np.where(lengths == 0, 1, lengths))
    return _Sum(evidence @ rows.A, levels.sum(), terms, np.abs(levels).sum())


def _parts(sets: Sequence[Constraint], evidence: Sequence[Evidence], n: int) -> list[_Sum]:
    return [_part(entry, each, n) for entry, each in zip(sets, evidence, strict=True)]


def _total(parts: Sequence[_Sum]) -> _Sum:
    return _Sum(*map(sum, zip(*parts, strict=True)))


def usable(rows: Rows, y: Points) -> Points:
    """Zero the multipliers that would take an infinite bound."""
    return np.where(np.isfinite(np.where(y > 0, rows.upper, rows.lower)), y, 0)


def facing(entry: Constraint, normal: Points, x: Points, distance: float) -> Evidence:
    """Evidence for the half-space around a set whose normal is as near to `normal` as possible."""
    if isinstance(entry, Box) and (rows := as_rows(entry, x.size)):
        return usable(rows, normal)
    length = norm(normal)
    return Witnesses((x + normal * (distance / (length or 1)))[None], np.array([length / distance]))


def evidence_at(entry: Constraint, points: Points, weights: Points) -> Evidence:
    """The weighted sum of the half-spaces that separate the points from a set."""
    rows = as_rows(entry, points.shape[1])
    if isinstance(entry, HalfSpaces):
        each = (w * entry.excess(entry.A @ x) for w, x in zip(weights, points, strict=True))
        return sum(each, np.zeros(entry.count)) * entry.scale
    if isinstance(entry, Box) and rows:
        return weights @ (points - entry.nearest(points))
    return Witnesses(points, weights)


def certify(
    sets: Sequence[Constraint], evidence: Sequence[Evidence], x: Points, flat: int | None = None
) -> Certificate | None:
    """Complete the evidence to a convincing certificate, if that is possible.

    `flat` is the index of an affine set, which cancels whatever is perpendicular to it. After that
    each box or curved set in turn may try to cancel the rest, as a bounded one always can.
    """
    evidence, size = list(evidence), 1 + norm(x)
    parts = _parts(sets, evidence, x.size)
    if flat is not None:
        U: Any = sets[flat]
        rest = _total(parts).normal - parts[flat].normal
        evidence[flat] = facing(U, U.parallel(rest) - rest, x, AFFINE_DISTANCE * size)
        parts[flat] = _part(U, evidence[flat], x.size)
    total = _total(parts)
    closers = [
        i
        for i, entry in enumerate(sets)
        if isinstance(entry, Box) or (as_rows(entry, x.size) is None and not entry.is_affine)
    ]
    for i in [None, *closers[:MOST_CLOSERS]]:
        trial, result = evidence, total
        if i is not None:
            trial = [*evidence]
            trial[i] = facing(sets[i], parts[i].normal - total.normal, x, CURVED_DISTANCE * size)
            result = _total([*parts[:i], _part(sets[i], trial[i], x.size), *parts[i + 1 :]])
        if result.is_convincing and all(map(_acts_convex, sets, trial)):
            return Certificate(tuple(trial), result.normal, float(result.level), result.radius)
    return None


def _acts_convex(entry: Constraint, evidence: Evidence) -> bool:
    """Whether the witnesses' half-spaces can be trusted to contain the set.

    A plain function may hide a nonconvex set. If so, a point far out along a normal has another
    projection than the witness, unless the set lies in that half-space anyway.
    """
    if entry.is_convex is not None or not isinstance(evidence, Witnesses):
        return bool(entry.is_convex)
    assert isinstance(entry, ClosedSet)
    p = entry.project(evidence.points)
    v, size = evidence.points - p, 1 + norm(p)[:, None]
    directions = v / np.maximum(norm(v), 1e-300)[:, None]
    beyond = np.vecdot(entry.project(p + PROBE_DISTANCE * size * directions) - p, directions)
    return bool((beyond <= PROBE_SLACK * size[:, 0]).all())


def certifying(scheme: Scheme, sets: Sequence[Constraint]) -> Scheme:
    """The same scheme, which looks for a certificate at a point where CRM has no direction."""

    def step(x: Points) -> Points:
        try:
            return scheme.step(x)
        except NoDirection:
            evidence = [evidence_at(entry, x[None], np.ones(1)) for entry in sets]
            prove(certify(sets, evidence, x))
            prove(certify(sets, evidence, x, len(sets) - 1 if sets[-1].is_affine else None))
            raise

    return scheme._replace(step=step)


def prove(certificate: Certificate | None) -> None:
    """End the run as infeasible, if there is a certificate."""
    if certificate is not None:
        raise Infeasible(certificate)
