import json
import signal

import pytest

from crm_core.cli import main


def test_a_second_sweep_does_only_what_is_missing_failed_or_damaged(bench, capsys):
    (bench.folder / "break-2").touch()
    assert main(bench.command("--vary", "x=1..3")) == 1
    assert "x=2: cell In [3]: AssertionError: broken on purpose" in capsys.readouterr().err
    assert [(row["square"], row["status"]) for row in bench.rows()] == [
        ("1", "ok"),
        ("", "failed"),
        ("9", "ok"),
    ]

    (bench.folder / "break-2").unlink()
    (damaged,) = bench.folder.glob("out/runs/x=3-*.ipynb")
    damaged.write_bytes(damaged.read_bytes()[:100])
    bench.log.write_text("")
    assert main(bench.command("--vary", "x=1..4", "--set", "label=plain")) == 0
    assert sorted(x for x, _ in bench.started()) == [2, 3, 4]
    assert [(row["x"], row["result_x"], row["threads"]) for row in bench.rows()] == [
        (x, x, "1") for x in "1234"
    ]
    record = json.loads(damaged.with_suffix(".json").read_text())
    assert record["parameters"]["x"] == 3 and record["seconds"] > 0 and record["versions"]["numpy"]


def test_text_stays_text(bench):
    text = '=1+1,"é" {x} $(ls) \\n\n../\'; raise SystemExit #'
    assert main(bench.command("--set", f"label={text}")) == 0
    (row,) = bench.rows()
    assert row["label"] == row["echo"] == "'" + text
    assert (bench.folder / "out/results.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_changed_code_is_never_mixed_in_silently(bench, capsys, monkeypatch):
    main(bench.command("--set", "x=1"))
    with monkeypatch.context() as patch:
        patch.setattr("crm_core.runner.sweep.sweep.module_fingerprint", lambda: "other")
        assert main(bench.command("--set", "x=1")) == 2
        assert "the module changed" in capsys.readouterr().err
    bench.write("\nreport(square=-1)")
    assert main(bench.command("--vary", "x=1,2")) == 2
    assert "the notebook changed" in capsys.readouterr().err

    assert main(bench.command("--vary", "x=1,2", "--if-changed", "keep")) == 0
    assert "Keeping 1 runs" in capsys.readouterr().out
    assert len({row["code"] for row in bench.rows()}) == 2
    assert main(bench.command("--vary", "x=1,2", "--if-changed", "rerun")) == 0
    assert [row["square"] for row in bench.rows()] == ["-1", "-1"]
    assert len(list(bench.folder.glob("out/superseded/*/*"))) == 2


def test_a_timeout_costs_one_run(bench):
    (bench.folder / "hold-1").touch()
    assert main(bench.command("--vary", "x=1,2", "--timeout", "12")) == 1
    late, fine = bench.rows()
    assert (late["status"], late["error"]) == ("timeout", "cell In [3]: timed out after 12 s")
    assert fine["status"] == "ok"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_ended_sweep_leaves_no_kernel_and_resumes(bench, how, capsys):
    (bench.folder / "hold-2").touch()
    command = bench.command("--vary", "x=1,2", "--jobs", "1")
    first = bench.spawn("crm_core", *command)
    kernel = bench.kernel_of(2)
    assert main(command) == 2
    assert "another sweep is running" in capsys.readouterr().err

    first.send_signal(how)
    assert first.wait(60) == (-how if how == signal.SIGKILL else 130)
    bench.until(lambda: bench.ended(kernel))
    assert bench.rows()[1]["status"] == "pending"
    (bench.folder / "hold-2").unlink()
    assert main(command) == 0
    assert [x for x, _ in bench.started()] == [1, 2, 2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["second_order_con"], "second_order_cone"),
        ([__file__], "not a Jupyter notebook"),
        (["second_order_cone", "--set", "toll=1"], "toll"),
        (["second_order_cone", "--timeout", "0"], "--timeout"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(arguments, cause, tmp_path, capsys):
    assert main(["sweep", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("results.csv", "precious", "no sweep wrote"),
        ("sweep.json", '{"format": 2, "notebook": "mine"}', "format 2"),
        ("sweep.json", '{"format": 1, "notebook": "other"}', "sweep of other"),
    ],
)
def test_a_foreign_folder_is_left_alone(bench, name, content, cause, capsys):
    (bench.folder / name).write_text(content)
    assert main(bench.command(out=".")) == 2
    assert cause in capsys.readouterr().err
    assert (bench.folder / name).read_text() == content
