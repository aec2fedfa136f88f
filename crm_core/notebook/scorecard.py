"""Gather the evidence that executed notebooks hold into one table of verdicts."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from crm_core.experiments.verdicts import CLAIMS, verdict
from crm_core.notebook.locations import paper_notebooks
from crm_core.notebook.records import read_records


def records(folder: Path, kind: str) -> list[dict[str, Any]]:
    """The records of one kind in the folder's notebooks, each with its notebook's name."""
    return [
        record | {"notebook": path.name}
        for path in paper_notebooks(folder)
        for record in read_records(json.loads(path.read_bytes()), kind)
    ]


def collect(folder: Path) -> pd.DataFrame:
    """One row for each record in the folder's notebooks. Every claim must have at least one."""
    rows = [
        {
            "claim": record["claim"],
            "paper": record["paper"],
            "here": record["here"],
            "verdict": verdict(record["evidence"]),
            "notebook": record["notebook"],
        }
        for record in records(folder, "claim")
    ]
    missing = [claim for claim in CLAIMS if all(row["claim"] != claim for row in rows)]
    if missing:
        raise ValueError(f"no executed notebook in {folder} has evidence on {', '.join(missing)}")
    return pd.DataFrame(sorted(rows, key=lambda row: CLAIMS.index(row["claim"])))


def summary(scorecard: pd.DataFrame) -> pd.DataFrame:
    """One row for each claim, with the number of its rows that got each verdict."""

    def tally(verdicts: "pd.Series[str]") -> str:
        counts = verdicts.value_counts(sort=False)
        if len(counts) == 1:
            return str(counts.index[0])
        return "; ".join(f"{name} ({count})" for name, count in counts.items())

    return scorecard.groupby("claim", sort=False).agg(
        checks=("verdict", "size"), verdict=("verdict", tally), notebook=("notebook", "first")
    )
