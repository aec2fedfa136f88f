"""The study's sweeps, and the way from their folders to its small tables."""

import io
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crm_core.beyond.replication.summary import COMMITTED
from crm_core.experiments.published import TABLE_1, TIES
from crm_core.experiments.statistics import STATISTICS, repeat_interval
from crm_core.files import write_whole
from crm_core.locations import NOTEBOOKS
from crm_core.records import read_records
from crm_core.runner.execute import read_notebook
from crm_core.runner.parameters import declared_parameters
from crm_core.runner.sweep.folder import Folder, Record, run_name
from crm_core.runner.sweep.grid import combinations
from crm_core.runner.sweep.sweep import sweep
from crm_core.runner.sweep.table import code_of


class Part(NamedTuple):
    """One sweep, with the arguments of its `--vary` and its `--set`."""

    notebook: Path
    vary: Sequence[str]
    fixed: Sequence[str] = ()


_CONE = NOTEBOOKS / "09_second_order_cone.ipynb"
_FAMILIES = "family=cone,polyhedral"

STUDY = {
    # The tolerance and the cap are those at which the authors' draw gives Table 1.
    "table1": Part(_CONE, ["seed=1..100"], ["tol=1e-5", "max_iter=5000"]),
    "sizes": Part(COMMITTED / "growth.ipynb", [_FAMILIES, "n=20,60,200,600,2000"], ["instances=7"]),
    "tolerances": Part(
        COMMITTED / "growth.ipynb",
        [_FAMILIES],
        ["n=200", "instances=31", "tols=[1e-2,1e-4,1e-6,1e-8,1e-10]"],
    ),
    "cost": Part(COMMITTED / "cost.ipynb", [_FAMILIES, "n=200,2000"], ["instances=3"]),
}


def replicate(out: Path, tables: Path, study: Mapping[str, Part] = STUDY) -> bool:
    """Do the runs that `out` lacks. Write the tables, and return True, only if all succeed."""
    done = [
        sweep(str(part.notebook), part.vary, part.fixed, out / name, if_changed="rerun")
        for name, part in study.items()
    ]
    if all(done):
        write_tables(out, tables, study)
        print(f"The tables are in {tables}")
    return all(done)


def write_tables(out: Path, tables: Path, study: Mapping[str, Part] = STUDY) -> None:
    """Write NAME.csv for each sweep in `out`, and commands.txt, which says how they were made."""
    files, lines = {}, ["# `make replicate` made each NAME.csv here from the sweep in .../NAME."]
    for name, part in study.items():
        runs = _finished_runs(out / name, part)
        rows = _table1_row if part.notebook == _CONE else _kept_rows
        table = pd.concat(rows(read_notebook(path), record) for path, record in runs.items())
        files[f"{name}.csv"] = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        lines += ["", _command(name, part), *sorted({_origin(run) for run in runs.values()})]
    for file, text in (files | {"commands.txt": "\n".join([*lines, ""])}).items():
        write_whole(tables / file, text)


def _finished_runs(folder: Path, part: Part) -> dict[Path, Record]:
    """The grid's executed notebooks and records. Other runs in the folder are left out."""
    defaults = declared_parameters(read_notebook(part.notebook))
    names = [run_name(given, defaults) for given in combinations(defaults, part.vary, part.fixed)]
    stored = Folder(folder)
    records = stored.records()
    if missing := [name for name in names if records.get(name, {}).get("status") != "ok"]:
        raise ValueError(f"{folder} lacks {len(missing):,} of its {len(names):,} runs")
    return {stored.runs / f"{name}.ipynb": records[name] for name in names}


def _kept_rows(notebook: Mapping[str, Any], record: Record) -> pd.DataFrame:
    (rows,) = read_records(notebook, "rows")
    return pd.DataFrame(rows["data"], columns=rows["columns"])


def _table1_row(notebook: Mapping[str, Any], record: Record) -> pd.DataFrame:
    """A run's results in steps, each with the bootstrap interval that this run alone gives it."""
    (kept,) = read_records(notebook, "steps")
    steps = pd.read_csv(io.StringIO(kept["csv"]), index_col=["instance", "start"])
    seed, tol, cap = (record["parameters"][name] for name in ("seed", "tol", "max_iter"))
    samples = {
        f"{method}_{name}": (steps[method], statistic)
        for method in TABLE_1
        for name, statistic in STATISTICS.items()
    } | {f"ties_{a}_{b}": ((steps[a] == steps[b]) & (steps[a] < cap), np.sum) for a, b in TIES}
    row = {"seed": seed, "tol": tol, **dict(sorted(record["results"].items()))}
    for name, (sample, statistic) in samples.items():
        interval = repeat_interval(sample.unstack(), statistic, seed)
        row[f"{name}_low"], row[f"{name}_high"] = interval or (None, None)
    return pd.DataFrame([row])


def _command(name: str, part: Part) -> str:
    words = ["crm-core", "sweep", part.notebook.relative_to(NOTEBOOKS.parent).as_posix()]
    for option, assignments in ("--vary", part.vary), ("--set", part.fixed):
        words += [word for assignment in assignments for word in (option, assignment)]
    return shlex.join([*words, "--out", f"build/replicate/{name}"])


def _origin(record: Record) -> str:
    versions = ", ".join(f"{package} {number}" for package, number in record["versions"].items())
    return f"# code {code_of(record)}; {versions}"
