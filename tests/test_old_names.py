"""What the releases offered still works, and what they stored still opens."""

import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crm_core._old_names import MOVED
from crm_core.cli import main

RELEASED = Path(__file__).with_name("released")
NAMES = [line.split() for line in (RELEASED / "names.txt").read_text("utf-8").splitlines()[1:]]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line[0])
def test_a_released_module_imports_with_its_names(line):
    module, *names = line
    exec(f"import {module}")
    for name in names:
        exec(f"from {module} import {name}")
    if new := MOVED.get(module.removeprefix("crm_core.")):
        assert sys.modules[module] is importlib.import_module(f"crm_core.{new}")


def test_a_name_that_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("crm_core.beyond.studies.nothing")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("crm_core.beyond.replication", "replicate"),
        ("crm_core.classroom grade", "grade"),
        ("crm_core.plots.animation", "animation"),
    ],
)
def test_a_released_command_reaches_its_subcommand(old, new):
    done = subprocess.run([sys.executable, "-m", *old.split()], capture_output=True, text=True)
    assert done.returncode == 2
    assert f"crm-core {new}: error: the following arguments are required" in done.stderr


@pytest.mark.parametrize("name", ["sweep", "sweep-bf756e8"])
def test_a_released_sweep_resumes(tmp_path, capsys, name):
    out = shutil.copytree(RELEASED / name, tmp_path / "sweep")
    before = contents(out / "runs")
    command = ["sweep", str(RELEASED / "squares.ipynb"), "--vary", "x=2..4", "--out", str(out)]
    assert main(command) == 2  # As after any change of the code, it asks before it mixes runs.
    assert main([*command, "--if-changed", "keep"]) == 0
    assert "2 runs are done, and 1 to do" in capsys.readouterr().out
    assert before.items() < contents(out / "runs").items()
    *old, new = (out / "results.csv").read_text().splitlines()
    assert old == (RELEASED / name / "results.csv").read_text().splitlines()
    assert new.startswith("4,16,ok")


@pytest.mark.parametrize(
    ("name", "form"), [("course", 1), ("course-1f20159", 1), ("course-bf756e8", 2)]
)
def test_a_released_classroom_opens_whole_and_needs_no_new_run(tmp_path, capsys, name, form):
    course = shutil.copytree(RELEASED / name, tmp_path / "course")
    room = course / "room"
    shutil.rmtree(room / "feedback")
    for made in "grades.csv", "marks.csv", "upload/t1_tiny.csv":
        (room / made).unlink(missing_ok=True)
    options = [f"--source={course / 'source'}", f"--classroom={room}"]
    options += [f"--roster={path}" for path in course.glob("roster.csv")]
    assert main(["grade", str(course / "inbox"), *options]) == 0
    assert "[1/" not in capsys.readouterr().out

    now, then = contents(room), contents(RELEASED / name / "room")
    migrated, stored = (json.loads(files.pop(Path("gradebook.json"))) for files in (now, then))
    assert (stored["format"], migrated["format"]) == (form, 3)
    for old, new in zip(stored["records"], migrated["records"], strict=True):
        assert old["marks"] and old.items() <= new.items()
    then.pop(Path("missing.csv"), None)  # It has one more column now.
    for path, data in then.items():  # A page's head has no content, and loads no script now.
        assert now[path].split(b"<h1>")[-1] == data.split(b"<h1>")[-1], path
