"""A sweep counts the files that a C library may have opened."""

from pathlib import Path

import pytest

from crm_tools.runner.sweep.named import NamedFiles

SCANS = {"data/a.h5", "data/b.h5"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in *SCANS, "data/notes.txt", "other/a.h5", "my [old] data/a b.h5", "crm.whl":
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("1")


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('File("data/a.h5")', {"data/a.h5"}),
        ('File(Path("data") / "a.h5")', {"data/a.h5"}),
        ('File(f"data/{name}.h5")', {"data/b.h5"}),
        ('File(f"data/{names[k]}.h5")', SCANS),
        ('File("data/%s.h5" % name)', SCANS),
        ('File(os.path.join("data", name + ".h5"))', SCANS),
        ('File(Path("my [old] data", "a b.h5"))', {"my [old] data/a b.h5"}),
        ("""sql("select * from scan('data/*.h5')")""", SCANS),
        ("!h5dump data/{name}.h5", {"data/b.h5"}),
        ('# File("data/a.h5")', set()),
        ('print(f"{mean:.2f}", "data", "Install its .whl file.", "/", "")', set()),
    ],
)
def test_a_name_is_found_however_it_is_put_together(code, expected):
    assert NamedFiles(code, {"name": "b"}).read_unseen([]).keys() == expected


def test_a_parameter_may_name_the_folder():
    named = NamedFiles('File(Path(folder, "a.h5"))', {"folder": "other"})
    assert named.read_unseen([]).keys() == {"other/a.h5"}


def test_nothing_is_guessed_where_python_saw_the_file():
    assert NamedFiles('open(f"data/{k}.h5")', {}).read_unseen(["data/a.h5"]) == {}


def test_a_name_for_output_does_not_make_inputs_of_earlier_outputs():
    named = NamedFiles('File(f"data/{k}.h5", "w")', {})
    Path("data/c.h5").write_text("1")
    assert named.read_unseen([]) == {}
