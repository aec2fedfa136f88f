"""What makes a comparison hold on a second run: several seeds, changing turns, and a range."""

import os
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import TypeVar

T = TypeVar("T")

_FIRST = int(os.environ.get("CRM_FIRST_SEED", 0))  # Tune on other seeds than the reported ones.
SEEDS = range(_FIRST, _FIRST + 5)


def in_turn(contestants: Mapping[str, Callable[[], T]], turn: int) -> dict[str, T]:
    """Call each once. The order is reversed at odd turns, so that a drift favours nobody."""
    found = {name: contestants[name]() for name in list(contestants)[:: -1 if turn % 2 else 1]}
    return {name: found[name] for name in contestants}


def spread(values: Sequence[float]) -> str:
    """The median, and the range in brackets."""
    middle, low, high = (
        f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"
        for value in (median(values), min(values), max(values))
    )
    return f"{middle} ({low}–{high})" if len(values) > 1 else middle


def ratios(theirs: Sequence[float], ours: Sequence[float]) -> list[float]:
    """Their time over ours, seed by seed."""
    return [their / our for their, our in zip(theirs, ours, strict=True)]
