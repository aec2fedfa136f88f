"""A sweep never mixes runs of different code or data in silence."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from crm_tools.cli import main
from crm_tools.runner.execute import execute, read_notebook, tidy

READS = """import contextlib, sqlite3, subprocess, sys, tempfile
from pathlib import Path
import matplotlib.pyplot as plt, numpy as np, sympy.core
from crm_core.notebook import report
import helper

total = helper.VALUE + np.loadtxt("da" + "ta.txt")
total += sum(int(path.read_text()) for path in Path("parts").glob("*.csv"))
total += sqlite3.connect("store" + ".db").execute("pragma user_version").fetchone()[0]
with contextlib.suppress(FileNotFoundError):
    total += int(Path("optional.txt").read_text())
subprocess.run([sys.executable, "script.py"], check=True)
total += int(Path("made.txt").read_text())

if not Path("cache.npy").exists():
    np.save("cache.npy", 0)
total += np.load("cache.npy")
with open("count.txt", "a+") as file:
    file.write("run")
with tempfile.TemporaryDirectory() as folder:
    plt.figure().savefig(Path(folder, "a.png"))
report(total=float(total))"""
FILES = {
    "helper.py": "VALUE = 1",
    "data.txt": "1",
    "parts/a.csv": "1",
    "script.py": "open('made.txt', 'w').write('1')",
}


def set_version(number):
    with closing(sqlite3.connect("store.db")) as store:
        store.execute(f"pragma user_version = {number}")


def sweep(*options):
    return main(["sweep", "mine.ipynb", "--out", "out", "--jobs", "1", *options])


def table():
    return pd.read_csv("out/results.csv")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


def test_it_notices_what_runs_read_and_nothing_else(write_notebook, capsys):
    write_notebook("mine.ipynb", "x = 0", READS)
    Path("parts").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)
    set_version(1)
    assert sweep("--vary", "x=1,2") == 0
    assert "2 runs wrote to one file" in capsys.readouterr().out
    # The second run imports the helper's bytecode, and never opens its source.
    second = json.loads(next(Path("out/runs").glob("x=2-*.json")).read_text())
    expected = {*FILES, "store.db", "optional.txt", "parts/*.csv", "cache.npy"}
    assert second["inputs"].keys() == expected

    Path("cache.npy").unlink()
    Path("notes.txt").write_text("unrelated")
    Path("data.txt").write_text("1")  # It is saved again, and has not changed.
    assert sweep("--vary", "x=1,2") == 0

    for name in *FILES, "optional.txt", "parts/b.csv":
        Path(name).write_text(FILES.get(name, "1").replace("1", "10"))
        assert sweep("--vary", "x=1..3") == 2
        assert f"{name.replace('/b', '/*')} changed since 2 runs" in capsys.readouterr().err
        Path(name).write_text(FILES[name]) if name in FILES else Path(name).unlink()
    set_version(10)
    assert sweep("--vary", "x=1..3") == 2
    assert sweep("--vary", "x=1..3", "--if-changed", "keep") == 0
    assert list(table()["total"]) == [5, 5, 14]
    assert table()["code"][2] not in set(table()["code"][:2])


def test_it_notices_a_file_that_another_program_reads(write_notebook, capsys):
    reads = """import subprocess, sys
from crm_core.notebook import report
shows = "import sys; print(open(sys.argv[1]).read())"
report(value=int(subprocess.check_output([sys.executable, "-c", shows, f"scan{x % 2}.h5"])))"""
    write_notebook("mine.ipynb", "x = 0", reads)
    Path("scan1.h5").write_text("1")
    assert sweep("--vary", "x=1") == 0
    Path("scan1.h5").write_text("22")
    assert sweep("--vary", "x=1,3") == 2
    assert "scan1.h5 changed" in capsys.readouterr().err


def test_a_file_that_changes_during_a_sweep_fails_the_earlier_runs(bench):
    data = bench.folder / "data.txt"
    data.write_text("1")
    bench.write("\nreport(value=Path('da' + 'ta.txt').read_text())")
    (bench.folder / "hold-2").touch()
    running = bench.spawn("crm_core", *bench.command("--vary", "x=1,2", "--jobs", "1"))
    bench.kernel_of(2)
    data.write_text("22")
    (bench.folder / "hold-2").unlink()
    assert running.wait(60) == 1
    early, late = bench.rows()
    assert (early["status"], early["value"], late["value"]) == ("failed", "", "22")
    assert "data.txt changed during the sweep" in early["error"]


def test_a_skipped_cell_is_a_change(write_notebook, capsys):
    path = write_notebook("mine.ipynb", "x = 0", "x += 1")
    assert sweep() == 0
    notebook = read_notebook(path)
    notebook.cells[1].metadata.tags = ["skip-execution"]
    nbformat.write(notebook, path)
    assert sweep() == 2
    assert "the notebook's tags changed" in capsys.readouterr().err


def test_a_row_has_the_values_that_ran_also_after_papermill(write_notebook):
    reports = "from crm_core.notebook import report; report(seen=a)"
    path = write_notebook("mine.ipynb", "a = 1\nb = 0", reports)
    path.write_text(tidy(execute(read_notebook(path), {"a": 2}, path.parent).notebook))
    assert sweep() == sweep("--set", "a=1") == 0
    assert list(table()["a"]) == list(table()["seen"]) == [1, 2]


def test_the_runs_of_our_notebooks_do_not_overwrite_each_others_files(write_notebook):
    saves = "from pathlib import Path; Path(output_dir).mkdir(parents=True)"
    write_notebook("09_second_order_cone.ipynb", "seed = 0\noutput_dir = ''", saves)
    options = "--vary", "seed=1,2", "--set", "output_dir=saved", "--out", "out"
    assert main(["sweep", "09_second_order_cone.ipynb", *options]) == 0
    assert sorted(map(str, Path("saved").iterdir())) == list(table()["output_dir"])
