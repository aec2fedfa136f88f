"""Run the paper's notebooks, and publish their files only if all of them succeed."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from crm_core.notebook.files import require_writable, write_whole
from crm_core.notebook.locations import NOTEBOOKS, is_committed, paper_notebooks
from crm_core.notebook.parameter_cell import declared_parameters
from crm_core.notebook.records import read_records
from crm_tools.runner.execute import (
    Run,
    code_of,
    execute,
    read_notebook,
    read_python_notebook,
    tidy,
)
from crm_tools.runner.executed import is_replaceable, write_executed
from crm_tools.runner.forks import ForkServer
from crm_tools.runner.pool import run_in_parallel

_SOMETHING_IS_MISSING = re.compile(r"not ?found|no such|not exist|unable to open", re.I)
_COLLECT_RARELY = "__import__('gc').set_threshold(100_000)"
"""Matplotlib's many small objects keep Python's collector busy. At the paper's sizes, memory is
no concern."""


class NotebookFailed(ChildProcessError):
    """A notebook raised an error, as it does when a theorem is violated."""


def run_all(
    paths: Sequence[Path],
    offered: Mapping[str, Any],
    cwd: Path,
    jobs: int,
    failed: Path,
    server: ForkServer | None = None,
) -> Iterator[tuple[Path, Run]]:
    """Run notebooks with those of the offered parameters that each has, and report progress.

    The first failure ends the others. Its notebook is kept in the folder `failed`.
    """
    tasks, notebooks = {}, {path: read_python_notebook(path) for path in paths}
    # The slowest should start first, so that no core idles at the end. Most code is the guess.
    for path, notebook in sorted(notebooks.items(), key=lambda item: -len(code_of(item[1]))):
        declared = declared_parameters(notebook) if offered else {}
        given = {name: offered[name] for name in declared if name in offered}
        is_ours = path.parent == NOTEBOOKS
        startup = _COLLECT_RARELY if is_ours else ""
        tasks[path] = partial(execute, notebook, given, cwd, is_ours=is_ours, startup=startup)
    bar = tqdm(total=len(tasks), unit="notebook", leave=False, disable=None)
    with bar, closing(run_in_parallel(tasks, jobs, server)) as runs:
        for path, run in runs:
            kept = failed / path.name
            is_free = is_replaceable(kept, notebooks[path])
            if run.error:
                if is_free:
                    write_executed(kept, run.notebook)
                where = f"It is kept as {kept}." if is_free else f"Your edited {kept} stays."
                raise NotebookFailed(f"{path.name} failed in {run.failure}\n{where}")
            bar.update()
            if is_free:
                kept.unlink(missing_ok=True)
            yield path, run


def _require_room(paths: Sequence[Path], folder: Path) -> None:
    """Refuse a folder in which these notebooks cannot be written, or would replace somebody's."""
    require_writable(folder, str(folder))
    for path in paths:
        target = folder / path.name
        if target.exists() and not is_replaceable(target, read_notebook(path)):
            raise ValueError(
                f"{target} has been edited, or was not written by this command, and would be "
                "replaced. Move it away, or choose another folder"
            )


def reproduce(
    out: Path,
    figures: Path,
    seed: int,
    jobs: int,
    source: Path = NOTEBOOKS,
    server: ForkServer | None = None,
) -> None:
    """Write the executed notebooks to `out`/notebooks, and what they save to `figures`."""
    if is_committed(out / "notebooks", "notebooks") or (out / "notebooks").resolve() == source:
        raise ValueError(f"--out {out} would overwrite the source notebooks; choose another folder")
    if seed != 0 and is_committed(figures, "figures"):
        raise ValueError("the committed figures are those of seed 0; choose another --figures")
    _require_room(paper_notebooks(source), out / "notebooks")
    require_writable(figures, str(figures))

    *others, scorecard = paper_notebooks(source)
    print(f"Running {len(others) + 1} notebooks with seed {seed}, {jobs} at a time", flush=True)
    # Relative paths keep the scratch folder's random name out of the executed notebooks.
    offered = {"seed": seed, "output_dir": "figures", "results_dir": "notebooks", "replay": True}
    server = server or ForkServer()
    with tempfile.TemporaryDirectory(prefix="crm-") as scratch, closing(server):
        staging = Path(scratch)
        for batch in others, [scorecard]:
            for path, run in run_all(batch, offered, staging, jobs, out / "failed", server):
                write_executed(staging / "notebooks" / path.name, run.notebook)
        _require_room(paper_notebooks(source), out / "notebooks")  # A reader may have been at work.
        for name, target in ("notebooks", out / "notebooks"), ("figures", figures):
            for file in sorted((staging / name).iterdir()):
                write_whole(target / file.name, file.read_bytes())
    (summary,) = read_records(run.notebook, "summary")  # The last run is the scorecard's.
    print(f"\n{summary['text']}")
    print(f"\nFigures, tables and scorecard.csv: {figures}")
    print(f"Executed notebooks: {out / 'notebooks'}")


def run_into(paths: Sequence[Path], out: Path, jobs: int, cwd: Path | None = None) -> None:
    """Write each notebook, executed with its defaults in `cwd` or else in `out`, to `out`."""
    if any(path.resolve().parent == out.resolve() for path in paths):
        raise ValueError(f"--out {out} holds the notebooks themselves; choose another folder")
    if len({path.name for path in paths}) < len({path.resolve() for path in paths}):
        raise ValueError("two of the notebooks have one name, so give each its own --out")
    if cwd and not cwd.is_dir():
        raise ValueError(f"--cwd {cwd} is not a folder")
    _require_room(paths, out)
    out.mkdir(parents=True, exist_ok=True)
    try:
        for path, run in run_all(paths, {}, cwd or out, jobs, out / "failed"):
            _require_room([path], out)  # A reader may have been at work.
            write_executed(out / path.name, run.notebook)
    except NotebookFailed as failure:
        if cwd or not _SOMETHING_IS_MISSING.search(str(failure)):
            raise
        advice = f"It ran in {out}. To run it where its modules and data are, add --cwd DIR."
        raise NotebookFailed(f"{failure}\n{advice}") from None
    print(f"Executed notebooks: {out}")


def refresh(paths: Sequence[Path], jobs: int, failed: Path) -> None:
    """Store fresh outputs in the notebooks. Those that read others' results run last."""
    readers = [p for p in paths if "results_dir" in declared_parameters(read_notebook(p))]
    with tempfile.TemporaryDirectory(prefix="crm-") as scratch:
        for batch in [p for p in paths if p not in readers], readers:
            for path, run in run_all(batch, {}, Path(scratch), jobs, failed):
                write_whole(path, tidy(run.notebook))
