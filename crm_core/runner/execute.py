"""Run one notebook with papermill. Several threads may do so at once."""

import copy
import logging
import re
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode
from papermill.engines import NBClientEngine, papermill_engines

from crm_core.runner.kernels import Kernel

# A failure is returned in the Run, so papermill need not log it as well.
logging.getLogger("papermill").setLevel(logging.CRITICAL)


class _SavesOnce(NBClientEngine):
    """papermill's engine, without its two saves for each cell. It saves at any kind of end."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, *args: Any, **kwargs: Any) -> Any:
        path, nb_man.output_path = nb_man.output_path, None
        try:
            return super().execute_managed_notebook(nb_man, *args, **kwargs)
        finally:
            nb_man.output_path = path


papermill_engines.register("crm-core", _SavesOnce)


@dataclass(frozen=True)
class Run:
    """A notebook that was executed as far as it went."""

    notebook: NotebookNode
    seconds: float
    error: str = ""
    """Empty if the run succeeded."""
    cell: int | None = None
    """The execution count of the cell that failed: the 3 of In [3]."""

    @property
    def failure(self) -> str:
        """The failing cell and its error, in one line."""
        return f"cell In [{self.cell}]: {self.error}" if self.cell else self.error


def read_notebook(path: Path) -> NotebookNode:
    """Read a notebook, or raise `ValueError` with the reason why it cannot be read."""
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
        for cell in notebook.cells:
            cell.metadata.setdefault("tags", [])
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is not a Jupyter notebook: {error}") from error
    return notebook


def execute(
    notebook: NotebookNode, parameters: Mapping[str, Any], cwd: Path, kernel: Kernel | None = None
) -> Run:
    """Execute a copy of the notebook in `cwd`. A failure is part of the result, not raised."""
    kernel = kernel or Kernel()
    began, error, cell = time.perf_counter(), "", None
    with tempfile.TemporaryDirectory(prefix="crm-", ignore_cleanup_errors=True) as scratch:
        output = Path(scratch, "executed.ipynb")
        try:
            papermill.execute_notebook(
                copy.deepcopy(notebook),
                str(output),
                dict(parameters),
                engine_name="crm-core",
                kernel_name="python3",  # Only a label: the manager starts this very interpreter.
                language="python",
                progress_bar=False,
                autosave_cell_every=0,
                kernel_manager_class=kernel.manager_class(Path(scratch)),
                # papermill's own `cwd` changes the directory of every thread.
                resources={"metadata": {"path": str(cwd)}},
            )
        except papermill.PapermillExecutionError as failure:
            error, cell = f"{failure.ename}: {failure.evalue}", failure.exec_count
        except RuntimeError as failure:  # The kernel died, or never started.
            error = kernel.killed_because or f"{type(failure).__name__}: {failure}"
        executed = read_notebook(output) if output.exists() else notebook
    if error and cell is None:  # The last cell that began is the one that did not end.
        cell = max((each.get("execution_count") or 0 for each in executed.cells), default=0) or None
    return Run(executed, time.perf_counter() - began, " ".join(error.split()), cell)


def tidy(notebook: NotebookNode) -> str:
    """The notebook's text, without the times and random ids that differ between equal runs."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata.pop("papermill", None)
    notebook.metadata.get("language_info", {}).pop("version", None)
    for cell in notebook.cells:
        for key in "papermill", "execution":
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        elif "injected-parameters" in cell.metadata.tags:
            cell.id = "injected-parameters"
        if "outputs" in cell:
            cell.outputs = _joined_streams(cell.outputs)
    return nbformat.writes(notebook) + "\n"


def _joined_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Join text that arrived in pieces, and keep only the last state of a progress bar."""
    joined: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
        if output.output_type == "stream":
            joined[-1].text = re.sub(r".*\r(?=[^\n])", "", joined[-1].text)
    return joined
