"""Lay out Tables 1 and 2, from the paper and from runs, in the paper's way of counting."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from crm_core.experiments.published import TIES
from crm_core.experiments.statistics import STATISTICS, summary, tied
from crm_core.paper.schemes import PAPER
from crm_core.solver.own_method import MethodLike, method_name

Rows: TypeAlias = Mapping[str, Mapping[Any, float]]
"""For each method its statistics by name, and under "ties" a count for each pair of methods."""

_TALLIES = "capped", "failed"


def label(row: MethodLike) -> str:
    """A row's name. Those of the paper's methods get the paper's spelling."""
    name = method_name(row)
    return name.upper().replace("PROD", "prod") if name in PAPER else name


def counted(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with the script's counts. Its counter starts at 1, so a count is the steps + 1."""
    return runs.assign(iterations=runs["iterations"] + 1)


def stopped_at(runs: pd.DataFrame, tol: float) -> pd.DataFrame:
    """Runs that kept their results, each cut off at its first gap below a looser tolerance."""
    runs = runs.drop(columns="seconds", errors="ignore")
    below = [result.gaps < tol for result in runs.pop("result")]
    if any(ends := [each.any() for each in below]):
        steps = runs["iterations"].mask(ends, np.array([each.argmax() for each in below]))
        # Each step of a named method costs the same.
        runs["projections"] = runs["projections"] * steps // runs["iterations"].clip(lower=1)
        runs["iterations"] = steps
        runs.loc[ends, "status"] = "converged"
    return runs


def rows(runs: pd.DataFrame) -> Rows:
    """The table that the paper would print for these runs. Table 1's methods get their ties.

    The script counts a run whose gap has overflowed to NaN as finished, and so does this table.
    """
    if "result" in runs:
        overflowed = [math.isnan(result.gaps[-1]) for result in runs["result"]]
        runs = runs.assign(status=runs["status"].mask(overflowed, "converged"))
    found = summary(counted(runs)).to_dict("index")
    ties = {pair: int(tied(runs, *pair).sum()) for pair in TIES if found.keys() >= set(pair)}
    return found | ({"ties": ties} if ties else {})


def numbers(table: Rows) -> Iterator[tuple[str, Any, str]]:
    """Each entry's row and key, and the words that introduce its value."""
    for row, entries in table.items():
        for key in entries:
            if row == "ties":
                yield row, key, f"the number of ties between {' and '.join(map(label, key))} is"
            else:
                yield row, key, f"{label(row)}'s {key} is"


def ranking(table: Rows, methods: Sequence[MethodLike]) -> tuple[bool, str]:
    """Whether the methods' means increase in this order, and those means in words.

    A mean with a capped run is a lower bound. It can be shown to be the larger, never the smaller.
    """
    found = [table[method_name(method)] for method in methods]
    in_order = all(a["mean"] < b["mean"] and not a["capped"] for a, b in pairwise(found))
    means = (
        f"{label(method)} {'at least ' * bool(row['capped'])}{row['mean']:g}"
        for method, row in zip(methods, found, strict=True)
    )
    return in_order, f"mean counts {', '.join(means)}"


def as_lines(title: str, sources: Mapping[str, Rows]) -> list[str]:
    """The tables of `in_columns` as plain text, each after an empty line."""
    lines = []
    for table in in_columns(title, sources):
        columns = []
        for key in dict.fromkeys(key for row in table for key in row):
            cells = [key, *(row.get(key, "") for row in table)]
            align = str.ljust if key in (title, "source", "Ties") else str.rjust
            columns.append([align(cell, max(map(len, cells))) for cell in cells])
        lines += ["", *("  ".join(line).rstrip() for line in zip(*columns, strict=True))]
    return lines


def in_columns(title: str, sources: Mapping[str, Rows]) -> list[list[dict[str, str]]]:
    """The table with a column for each number, and every digit. The ties get a table of theirs."""
    counts = [
        {title: label(method), "source": source}
        | {key: f"{n:.10g}" for key, n in table[method].items() if n or key not in _TALLIES}
        for method in _methods(sources)
        for source, table in sources.items()
        if method in table
    ]
    ties = [
        {"Ties": source} | {" and ".join(map(label, two)): str(n) for two, n in found.items()}
        for source, table in sources.items()
        if (found := table.get("ties"))
    ]
    return [counts, ties] if ties else [counts]


def _methods(sources: Mapping[str, Rows]) -> list[str]:
    """Every method that one of the sources has, in the order in which they first appear."""
    found = dict.fromkeys(row for table in sources.values() for row in table)
    return [row for row in found if row != "ties"]


def stacked(sources: Mapping[str, Rows]) -> pd.DataFrame:
    """A line for each method and source, with a column for each statistic: the form to save."""
    lines = [
        {
            "method": label(method),
            "source": source,
            **{name: table[method][name] for name in STATISTICS},
            "capped": str(table[method].get("capped", "not stated")),
        }
        for method in _methods(sources)
        for source, table in sources.items()
        if method in table
    ]
    return pd.DataFrame(lines)
