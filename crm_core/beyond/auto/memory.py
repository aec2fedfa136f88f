"""The two stages that project onto remembered cuts."""

import math
from collections.abc import Iterator

import numpy as np

from crm_core.arrays import norm
from crm_core.beyond.auto.cuts import Cuts, LastCut, Move, capacity
from crm_core.beyond.auto.iterate import Cut, Iterate
from crm_core.beyond.auto.wide_cut import wide_cut
from crm_core.beyond.proof.certificate import Certificate
from crm_core.beyond.staging import NoProgress, Outcome
from crm_core.beyond.thresholds import DOUBTFUL, HALF_DIGITS, THIN

PROOF_STEPS = 50  # Between two routine attempts at a proof.


def one_cut(now: Iterate) -> Iterator[Outcome]:
    """Remember only the last step's cut, for which the projection has a closed form."""
    last = LastCut()
    shortest = math.inf
    while True:
        cut = wide_cut(now) or now.cut()
        if not isinstance(cut, Cut):
            yield cut
            return
        change = last.take(*cut)
        if change is None:
            yield NoProgress("The two cuts are nearly opposite.")
            return
        shortest = min(shortest, cut.size)
        reach = norm(change) / shortest if now.opaque else 0
        if reach * DOUBTFUL > 1 and reach * now.normal_error_bound() > shortest:
            yield NoProgress("Errors in the projections could steer so long a step.")
            return
        yield now.move(change)


def many_cuts(now: Iterate) -> Iterator[Outcome]:
    """Project onto all the cuts that fit in memory."""
    cuts = Cuts(capacity(now.z.size), now.z.size)
    while True:
        cut = now.cut()
        if isinstance(cut, Cut):
            yield _step(now, cuts, cut)
        elif isinstance(cut, Certificate):
            yield cut
        else:
            yield now.move(0)


def _step(now: Iterate, cuts: Cuts, cut: Cut) -> Outcome:
    """Add the newest cut and move. If the cuts seem not to meet, try to prove it."""
    cuts.add(*cut, now.z)
    move = cuts.deepest()
    left = norm(move.normal)
    error = now.normal_error_bound()
    is_unreliable = error > 0 and left < min(DOUBTFUL, move.weights @ cuts.angle_errors(error))
    is_thin = left < THIN or is_unreliable
    if is_thin or now.steps % PROOF_STEPS == PROOF_STEPS - 1:
        certificate = _proof(now, cuts, cuts.cancelling() if is_thin else move)
        if certificate:
            return certificate
    if left < HALF_DIGITS or is_unreliable:  # The jump is too long to trust.
        cuts.forget()
        cuts.add(*cut, now.z)
        move = cuts.newest_alone()
    change = cuts.take(move)
    if error:  # An inexact cut is the more wrong, the farther we go from where it was made.
        cuts.depths[: cuts.count] -= np.minimum(cuts.angle_errors(error), 2) * norm(change)
    return now.move(change)


def _proof(now: Iterate, cuts: Cuts, move: Move) -> Certificate | None:
    used = np.flatnonzero(move.weights > 0)
    if not used.size:
        return None
    points = np.array([cuts.origins[j] for j in used.tolist()])
    return now.try_proof(points, move.weights[used] / cuts.sizes[used])
