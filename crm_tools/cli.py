"""The `crm-core` command. Each subcommand imports its code only when it is called."""

import argparse
import atexit
import codecs
import contextlib
import gc
import importlib.util
import io
import math
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from crm_tools.runner import cores

_CLASSROOM = "~/crm-classroom"


def _reproduce(a: Namespace) -> None:
    """run the paper's notebooks, and print its numbers beside ours"""
    from crm_tools.runner.forks import early_server

    with closing(early_server()) as server:
        from crm_tools.runner.reproduce import reproduce

        reproduce(a.out, a.figures or a.out / "figures", a.seed, a.jobs, server=server)


def _notebooks(a: Namespace) -> None:
    """copy the notebooks into a folder, and open them in JupyterLab"""
    from crm_tools.runner.copies import copy_notebooks, open_lab

    copy_notebooks(a.folder)
    if not a.no_open:
        open_lab(a.folder)


def _run(a: Namespace) -> None:
    """run notebooks with their defaults, into a folder"""
    from crm_tools.catalog import find_notebook
    from crm_tools.runner.reproduce import run_into

    run_into([find_notebook(name) for name in a.notebooks], a.out, a.jobs, a.cwd)


def _sweep(a: Namespace) -> bool:
    """run a notebook for each combination of parameters"""
    from crm_tools.runner.sweep.sweep import sweep

    return sweep(a.notebook, a.vary, a.set, a.out, a.jobs, a.scheduler, a.timeout, a.if_changed)


def _replicate(a: Namespace) -> bool:
    """run the sweeps of the replication study or of the atlas, and write their tables"""
    from crm_studies.contest import atlas
    from crm_studies.replication import sweeps
    from crm_tools.runner.replicate import replicate

    return replicate(a.out, a.tables or a.out, atlas.STUDY if a.atlas else sweeps.STUDY)


def _assignments(a: Namespace) -> bool:
    """write the handouts and the solutions"""
    _check_classroom(a)
    from crm_tools.grading.hand_out.release import release

    return release(a.source, _classroom(a.classroom), a.timeout, a.jobs, a.sandbox)


def _grade(a: Namespace) -> None:
    """grade a download of submissions: a zip or a folder"""
    _check_classroom(a)
    try:
        codecs.lookup(a.encoding or "utf-8")
    except LookupError as error:
        raise ValueError(f"--encoding {a.encoding} is unknown") from error
    from crm_tools.grading.grade import Options, grade

    of_the_upload = a.roster, a.column, a.out_of, a.replace, a.last_attempt
    options = Options(a.timeout, a.jobs, a.reveal, a.again, a.encoding, *of_the_upload, a.sandbox)
    grade(a.submissions, a.source, _classroom(a.classroom), options)


def _refresh(a: Namespace) -> None:
    """store fresh outputs in notebooks, in place"""
    from crm_tools.runner.reproduce import refresh

    refresh(a.notebooks, a.jobs, Path("build", "failed"))


def _animation(a: Namespace) -> None:
    """draw a CRM run as a GIF"""
    if a.file.suffix.lower() != ".gif":
        raise ValueError(f"the file's name must end in .gif: {a.file}")
    from crm_studies.playground.animation import write_gif

    write_gif(a.file)


def _check_classroom(a: Namespace) -> None:
    if not 0 < a.timeout < math.inf:
        raise ValueError("--timeout must be a positive number")
    if not all(map(importlib.util.find_spec, ["nbgrader", "latex2mathml"])):
        raise ValueError(
            'an extra is missing: in the project\'s folder, pip install ".[classroom]"'
        )


def _classroom(named: Path | None) -> Path:
    """The folder for the marks. Neither `git clean` nor a commit reaches the default."""
    default = Path(_CLASSROOM).expanduser()
    earlier = Path("build", "classroom")
    if not named and any(earlier.glob("*.json")):
        raise ValueError(
            f"{earlier} is a classroom, which `git clean` would delete. Move that folder to "
            f"{default}, which is now the default, or name your classroom with --classroom"
        )
    if named and any((folder / ".git").exists() for folder in named.resolve().parents):
        print(f"{named} is in a git checkout, where `git clean` or a commit can reach the marks.")
    return named or default


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least}, not {text!r}")
        return int(text)

    return parse


def _folder(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("needs a path")
    return Path(text).expanduser() if text.startswith(("~/", "~\\")) else Path(text)


class _Version(argparse.Action):
    """argparse's own action would import the package, and so NumPy, before every command."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from crm_core import __version__

        print(__version__)
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    about = "Run, sweep, hand out and grade crm_core's notebooks."
    parser = argparse.ArgumentParser(prog="crm-core", description=about)
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        run: Callable[[Namespace], bool | None], out: str = "", jobs: int | None = min(cores(), 4)
    ) -> Callable[..., object]:
        """Add a subcommand, with --out if it is described and --jobs unless that is 0."""
        new = commands.add_parser(run.__name__[1:], help=run.__doc__, description=run.__doc__)
        new.set_defaults(run=run)
        if out:
            new.add_argument("--out", type=_folder, required=True, metavar="DIR", help=out)
        if jobs != 0:
            at_once = f"notebooks at once (default: {jobs or 'one for each core or Dask thread'})"
            new.add_argument("--jobs", type=_whole(1), default=jobs, metavar="N", help=at_once)
        return new.add_argument

    add = command(_reproduce)
    about = "gets notebooks/ and figures/ (build/reproduce)"
    add("--out", type=_folder, default=Path("build", "reproduce"), metavar="DIR", help=about)
    add("--figures", type=Path, metavar="DIR", help="instead of OUT/figures")
    add("--seed", type=_whole(0), default=0, help="of all draws but the authors' (default 0)")

    add = command(_notebooks, jobs=0)
    add("folder", type=_folder, nargs="?", default=Path("crm-notebooks"), help="(crm-notebooks)")
    add("--no-open", action="store_true", help="only copy them")

    add = command(_run, "gets the executed notebooks")
    add("notebooks", nargs="+", help="names or paths")
    add("--cwd", type=_folder, metavar="DIR", help="the folder that they run in (default: OUT)")

    add = command(_sweep, "gets results.csv and runs/", jobs=None)
    add("notebook", help="a name such as second_order_cone, or a path")
    add("--vary", action="append", default=[], metavar="NAME=VALUES", help="as 0..99 or 50,200")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="one value for all runs")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--timeout", type=float, metavar="SECONDS", help="for each run")
    stale = "what to do with runs whose code or data have changed (default: refuse)"
    add("--if-changed", choices=["refuse", "rerun", "keep"], default="refuse", help=stale)

    add = command(_replicate, "gets the sweeps", jobs=0)
    add("--tables", type=Path, metavar="DIR", help="gets the tables (default: OUT)")
    add("--atlas", action="store_true", help="make the contest's atlas")

    for add in command(_assignments), command(_grade):
        for name, default, purpose in (
            ("--source", None, "holds the source notebooks (the classroom's, or the project's)"),
            ("--classroom", None, f"gets all results ({_CLASSROOM})"),
        ):
            add(name, type=_folder, default=default, metavar="DIR", help=purpose)
        add("--timeout", type=float, default=60, metavar="SECONDS", help="for each cell (60)")
        unconfined = "run the notebooks with your rights, over your files and your network"
        add("--no-sandbox", dest="sandbox", action="store_false", help=unconfined)
    add("submissions", type=_folder, metavar="SUBMISSIONS")
    add("--reveal", action="store_true", help="show hidden tests and guides in the feedback")
    add("--again", action="store_true", help="run unchanged submissions as well")
    add("--encoding", help="of a sheet or roster that is not in Unicode, such as cp1252")
    add("--roster", type=_folder, metavar="FILE", help="the platform's export, to be filled in")
    add("--column", metavar="TEXT", help="a part of the title of the roster's column to fill")
    add("--out-of", type=float, metavar="N", help="that column's maximum, if it is unclear")
    add("--replace", action="store_true", help="also replace grades that a person entered there")
    add("--last-attempt", action="store_true", help="take this work as its students' last")

    command(_refresh)("notebooks", type=Path, nargs="+")
    command(_animation, jobs=0)("file", type=Path, help="the GIF file to write")
    return parser


def _hang_up(number: int, frame: object) -> None:
    """Act as Ctrl-C does. A closing terminal may signal twice, which must not stop the clean-up."""
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if a notebook failed, 2 for a bad request and 130 if interrupted."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Where JupyterLab has brought this in, nbformat's import builds a grammar that it never uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    atexit.register(gc.freeze)  # The interpreter's last collection would take a third of a second.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, _hang_up)  # Under nohup it is ignored, and stays so.
    try:
        return 1 if arguments.run(arguments) is False else 0
    except (ValueError, OSError) as error:
        print(f"crm-core: {error}", file=sys.stderr)
        return 1 if isinstance(error, ChildProcessError) else 2
    except KeyboardInterrupt:
        goes_on = "; the same command goes on" * (arguments.run in (_sweep, _replicate, _grade))
        with contextlib.suppress(OSError):  # The terminal may have gone.
            print(f"crm-core: interrupted{goes_on}", file=sys.stderr)
        return 130
