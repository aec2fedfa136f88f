"""The manual's commands as they are printed, in a copy of the project's folder."""

import contextlib
import csv
import re
import shutil
import socket
import subprocess
import zipfile

import pytest

from crm_core.notebook.locations import NOTEBOOKS, paper_notebooks

pytestmark = pytest.mark.install

ROOT = NOTEBOOKS.parent
SHORTER = {
    r"seed=0\.\.99": "seed=0..1",
    r"^crm-core notebooks$": "crm-core notebooks --no-open",
}
SERVERS = "dask scheduler", "dask worker"


def commands(page):
    """The lines of a page's shell blocks, except those of make, which CI runs itself."""
    text = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S))
    for printed, shorter in SHORTER.items():
        text = re.sub(printed, shorter, text, flags=re.M)
    lines = [line.strip() for line in text.splitlines()]
    return [line for line in lines if line and not line.startswith("make ")]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def reader(terminal):
    """The terminal of someone who has followed the README."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")[:-1]:
        (terminal.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, terminal.folder / name)
    for line in commands("README.md"):
        terminal.run(line)
    return terminal


def test_the_readme_reproduces_the_committed_figures(reader):
    out = reader.folder / "build" / "reproduce"
    executed = [path.name for path in paper_notebooks(out / "notebooks")]
    assert executed == [path.name for path in paper_notebooks()]
    fresh, committed = contents(out / "figures"), contents(ROOT / "figures")
    assert set(fresh) == set(committed)
    pictures_too = reader.alike and reader.pinned
    compared = [name for name in fresh if pictures_too or name.endswith((".csv", ".tex"))]
    assert [name for name in compared if fresh[name] != committed[name]] == []


def test_running_the_notebooks(reader):
    for line in commands("docs/notebooks.md"):
        reader.run(line)
    assert (reader.folder / "ran" / "playground.ipynb").is_file()
    assert (reader.folder / "mine" / "table1.csv").is_file()


def test_sweeps(reader):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    with contextlib.ExitStack() as terminals:
        for line in commands("docs/sweeps.md"):
            line = line.replace("8786", port)
            if line.startswith(SERVERS):
                terminals.callback(terminals.enter_context(reader.start(line)).terminate)
            else:
                reader.run(line)
    assert [row["status"] for row in rows(reader.folder / "cones" / "results.csv")] == 4 * ["ok"]
    assert [r["status"] for r in rows(reader.folder / "clustered" / "results.csv")] == 2 * ["ok"]


def test_the_teachers_week(reader):
    folder = reader.folder
    with zipfile.ZipFile(folder / "week1.zip", "w") as download:
        solved = NOTEBOOKS / "assignments" / "a1_circumcenter.ipynb"
        download.write(solved, "Student A_1_assignsubmission_file/a1.ipynb")
    (folder / "roster.csv").write_text(
        "Identifier,Full name,Grade,Maximum Grade,Grade can be changed,Last modified (grade)\n"
        "Participant 1,Student A,,20.00,Yes,-\n"
    )
    week = commands("docs/teaching.md")
    for line in week:
        reader.run(line)
    assert len(list(folder.glob("course/handouts/*.zip"))) == 4

    marks = [row | {"points": "2"} for row in rows(folder / "course" / "marks.csv")]
    with (folder / "course" / "marks.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([marks[0], *(row.values() for row in marks)])
    reader.run(week[-1])
    (uploaded,) = rows(folder / "course" / "upload" / "a1_circumcenter.csv")
    assert float(uploaded["Grade"]) == 14 + 2 + 2
