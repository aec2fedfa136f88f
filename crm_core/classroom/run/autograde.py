"""Run a notebook with nbgrader, under a watchdog, and count its points."""

import copy
import logging
import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader import utils
from nbgrader.preprocessors import Execute

from crm_core.classroom.assignment import grade_id, is_test, worth
from crm_core.classroom.run.watchdog import Watchdog
from crm_core.notebook.files import write_whole
from crm_core.runner.kernels import Kernel

_KEPT_CHARACTERS = 20_000
_BACKEND_MAGIC = re.compile(r"(?m)^%matplotlib\b.*")
_BACKEND_CALL = re.compile(r"""\b((?:matplotlib|mpl)\.use|switch_backend)\([\w"'=, ]+\)""")
_INLINE = "module://matplotlib_inline.backend_inline"
# What goes wrong is part of the result, so nbgrader need not log it as well.
_LOG = logging.getLogger(__name__)
_LOG.setLevel(logging.CRITICAL)


@dataclass(frozen=True)
class Graded:
    """An executed notebook, the points of each test, and the limits that it ran into."""

    notebook: NotebookNode
    points: dict[str, float]
    problems: list[str]
    ran_out_of_time: bool = False


def _without_installers(scratch: Path) -> dict[str, str]:
    """Settings under which pip, uv and conda leave the teacher's environment as it is."""
    # pip hands its work to the interpreter that it is told of, and this one does nothing.
    stand_in = scratch / ("no-pip.cmd" if os.name == "nt" else "no-pip")
    opening = "@" if os.name == "nt" else "#!/bin/sh\n"
    stand_in.write_text(f"{opening}echo Nothing is installed or removed during grading.\n")
    stand_in.chmod(0o700)
    interpreters = dict.fromkeys(["PIP_PYTHON", "UV_PYTHON"], str(stand_in))
    return interpreters | dict.fromkeys(["CONDA_DRY_RUN", "MAMBA_DRY_RUN"], "true")


class _Execute(Execute):
    def __init__(self, kernel: Kernel, seconds: float, scratch: Path) -> None:
        super().__init__(
            kernel_manager_class=kernel.manager_class(scratch, env=_without_installers(scratch)),
            kernel_name="python3",
            timeout=None,
            iopub_timeout=60,
            record_timing=False,
            store_widget_state=False,
            shutdown_kernel="immediate",
            log=_LOG,
        )
        self._kernel, self._seconds = kernel, seconds
        self.watchdog: Watchdog | None = None
        self.finished = 0
        self.problems: list[str] = []

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> Any:
        if self.watchdog is None:
            manager: Any = self.km
            self.watchdog = Watchdog(self._kernel, manager.provisioner.process.pid, self._seconds)
            self.watchdog.start()
        self.watchdog.next_cell(f"cell {grade_id(cell) or index + 1}")
        written = cell.source
        # A picture reaches the marker only as an image, and not from a window or a widget.
        cell.source = _BACKEND_MAGIC.sub("%matplotlib inline", written)
        cell.source = _BACKEND_CALL.sub(rf"\1('{_INLINE}')", cell.source)
        try:
            result = super().preprocess_cell(cell, resources, index)
        finally:
            cell.source = written
        if reason := self.watchdog.interrupted_because:
            self.problems.append(reason)
            cell.get("outputs", []).append(_error(reason))
        self.finished += 1
        return result

    def process_message(self, msg: dict[str, Any], cell: NotebookNode, cell_index: int) -> Any:
        if msg["msg_type"] != "status" and self.watchdog is not None:
            # Each message counts for a kilobyte more, since many small ones are a flood as well.
            size = len(str(msg["content"])) + 1000
            if not self.watchdog.admits(size):
                return None
        if msg["msg_type"] == "stream":
            # nbgrader fails a test for any text on stderr, a mere warning included.
            text = msg["content"]["text"][:_KEPT_CHARACTERS]
            msg["content"] = {"name": "stdout", "text": text}
        return super().process_message(msg, cell, cell_index)


def _error(reason: str) -> NotebookNode:
    return nbformat.v4.new_output("error", ename="Stopped", evalue=reason, traceback=[])


def autograde(
    notebook: NotebookNode, seconds: float, kernel: Kernel, files: Mapping[str, bytes] | None = None
) -> Graded:
    """Run a copy beside these files alone, with `seconds` a cell. A test not reached earns 0."""
    notebook = copy.deepcopy(notebook)
    with tempfile.TemporaryDirectory(prefix="crm-", ignore_cleanup_errors=True) as scratch:
        work = Path(scratch, "work")
        work.mkdir()
        for name, content in (files or {}).items():
            write_whole(work / name, content)
        runner = _Execute(kernel, seconds, Path(scratch))
        try:
            runner.preprocess(notebook, {"metadata": {"path": str(work)}})
        except Exception as error:  # A student's code can make the client fail in any way.
            if runner.watchdog is None:
                raise OSError(f"the kernel did not start: {error}") from error
            reason = kernel.killed_because or "the kernel crashed"
            runner.problems.append(f"{reason}, so the later cells did not run")
            for cell in notebook.cells[runner.finished :]:
                cell.get("outputs", []).append(_error(reason))
        finally:
            kernel.kill("finished")
            if runner.watchdog is not None:
                runner.watchdog.finish()
    points = {grade_id(cell): _points(cell) for cell in notebook.cells if is_test(cell)}
    ran_out_of_time = runner.watchdog is not None and runner.watchdog.ran_out_of_time
    return Graded(notebook, points, list(dict.fromkeys(runner.problems)), ran_out_of_time)


def _points(cell: NotebookNode) -> float:
    # nbgrader stops at the first result, and would miss an error that comes after it.
    if utils.has_failed(cell):
        return 0.0
    try:
        return float(utils.determine_grade(cell)[0] or 0)
    except (ValueError, KeyError):  # The cell's last value cannot be its partial credit.
        return worth(cell)
