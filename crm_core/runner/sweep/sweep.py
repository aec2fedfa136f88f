"""Decide which runs are missing, have them done, and say how it went."""

import json
import math
import sys
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from crm_core.notebook.locations import find_notebook
from crm_core.notebook.parameter_cell import (
    Computed,
    declared_parameters,
    overwritten_parameters,
    recorded,
)
from crm_core.notebook.results_table import Record, code_id, error_of
from crm_core.runner import cores
from crm_core.runner.execute import read_python_notebook
from crm_core.runner.pool import side_by_side
from crm_core.runner.sweep import cluster
from crm_core.runner.sweep.folder import Folder, run_name
from crm_core.runner.sweep.grid import combinations
from crm_core.runner.sweep.table import Table
from crm_core.runner.sweep.task import (
    Job,
    Outcome,
    failure,
    module_fingerprint,
    notebook_fingerprint,
    run_one,
    without_outputs,
)


def sweep(
    notebook: str,
    vary: Sequence[str],
    fixed: Sequence[str],
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    if_changed: str = "refuse",
) -> bool:
    """Bring the folder `out` up to date with the grid. Return whether every run succeeded."""
    if timeout is not None and not 0 < timeout < math.inf:
        raise ValueError(f"--timeout must be a positive number of seconds, not {timeout:g}")
    path = find_notebook(notebook)
    job = Job(without_outputs(read_python_notebook(path)), module_fingerprint(), timeout)
    defaults = declared_parameters(job.notebook)
    overwritten = overwritten_parameters(job.notebook, defaults)
    grid = {run_name(given, defaults): given for given in combinations(defaults, vary, fixed)}
    code = {"notebook": notebook_fingerprint(job.notebook), "module": job.module}

    def record(name: str, outcome: Outcome) -> Record:
        values = defaults | grid[name] | dict.fromkeys(overwritten)
        parameters = {key: recorded(value) for key, value in values.items()}
        return {"parameters": parameters, **outcome.record, "code": code}

    folder = Folder(out)
    with ExitStack() as stack:
        client = scheduler and stack.enter_context(cluster.connected(scheduler, job.module))
        stack.enter_context(folder.claimed(path.stem))
        records = _current(folder, code, if_changed)
        _forget_code_as_values(records, defaults)
        todo = {name: grid[name] for name in grid if records.get(name, {}).get("status") != "ok"}
        print(
            f"{path.stem}: {len(grid) - len(todo):,} runs are done, and {len(todo):,} to do",
            flush=True,
        )
        records |= {name: record(name, failure("")) | {"status": "pending"} for name in todo}

        table = Table(out / "results.csv", records)
        table.write()
        try:
            outcomes = stack.enter_context(closing(_outcomes(client, job, todo, jobs)))
            with tqdm(total=len(todo), unit="run", disable=not todo, smoothing=0) as bar:
                for name, outcome in outcomes:
                    records[name] = folder.store(name, record(name, outcome), outcome.notebook)
                    bar.update()
                    table.refresh()
        finally:
            is_written = table.write()
    succeeded = _summarize(grid, records, out)
    if not is_written:
        raise PermissionError(
            f"all runs are stored, but {table.path} is out of date, since it cannot be replaced. "
            "Close it, and run the same command again"
        )
    return succeeded


def _outcomes(
    client: Any, job: Job, todo: Mapping[str, Mapping[str, Any]], jobs: int | None
) -> Generator[tuple[str, Outcome], None, None]:
    if client:
        return cluster.on_cluster(client, job, todo, jobs)
    tasks = {name: partial(run_one, job, given) for name, given in todo.items()}
    return side_by_side(tasks, jobs or cores())


def _current(folder: Folder, code: Mapping[str, str], if_changed: str) -> dict[str, Record]:
    """The folder's records, after the caller's choice about those that other code made."""
    records = folder.records()
    stale = {n: r for n, r in records.items() if r["code"] != code and r["status"] == "ok"}
    if stale and if_changed == "refuse":
        parts = [
            part for part in code if any(r["code"][part] != code[part] for r in stale.values())
        ]
        raise ValueError(
            f"the {' and the '.join(parts)} changed since {len(stale):,} runs in {folder.path} "
            "were made. Add --if-changed rerun to set them aside, "
            "or --if-changed keep to mix them in"
        )
    if stale and if_changed == "rerun":
        for name in stale:
            folder.set_aside(name, code_id(records.pop(name)))
        print(f"Moved {len(stale):,} runs of changed code to {folder.path / 'superseded'}")
    elif stale:
        print(f"Keeping {len(stale):,} runs of a changed notebook or module; see the column `code`")
    return records


def _forget_code_as_values(records: Mapping[str, Record], defaults: Mapping[str, Any]) -> None:
    """A stored record may hold the code of a computed default, such as `n // 2`, as its value."""
    for name, default in defaults.items():
        if isinstance(default, Computed):
            for record in records.values():
                if record["parameters"].get(name) == default.code:
                    record["parameters"][name] = None


def _summarize(
    grid: Mapping[str, Mapping[str, Any]], records: Mapping[str, Record], out: Path
) -> bool:
    failed = [name for name in grid if records[name]["status"] != "ok"]
    for name in failed[:20]:
        given = " ".join(f"{key}={value!r}" for key, value in grid[name].items()) or "the defaults"
        print(f"{records[name]['status']}: {given}: {error_of(records[name])}", file=sys.stderr)
    if len(failed) > 20:
        print(f"... and {len(failed) - 20:,} more, which results.csv lists", file=sys.stderr)
    good = [record for record in records.values() if record["status"] == "ok"]
    if len({json.dumps(record["versions"], sort_keys=True) for record in good}) > 1:
        print("The runs used different package versions, which their records in runs/ list")
    _mention_missing_results(good)
    if warned := sum(bool(record.get("warnings")) for record in good):
        print(f"{warned:,} runs gave a warning; see the column `warning`")
    print(f"{len(grid) - len(failed):,} succeeded, {len(failed):,} failed: {out / 'results.csv'}")
    return not failed


def _mention_missing_results(good: Sequence[Record]) -> None:
    if early := sum(record["cell"] is not None for record in good):
        print(f"{early:,} runs ended early by sys.exit, so any later results are missing")
    names = {name for record in good for name in record["results"]}
    lacking = [names - record["results"].keys() for record in good]
    if count := sum(map(bool, lacking)):
        listed = ", ".join(sorted(set().union(*lacking)))
        print(f"{count:,} runs are missing results that others have: {listed}")
    if good and not names and not early:
        print("The notebook reported no results: call crm_core.notebook.report(name=value) in it")
