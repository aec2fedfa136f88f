"""The `crm-core` command."""

import argparse
import io
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from crm_core import __version__
from crm_core.locations import find_notebook
from crm_core.runner.pool import cores
from crm_core.runner.reproduce import NotebookFailed, refresh, reproduce, run_into
from crm_core.runner.sweep.sweep import sweep


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least}, not {text!r}")
        return int(text)

    return parse


def _add_jobs(command: argparse.ArgumentParser, default: int | None) -> None:
    command.add_argument(
        "--jobs",
        type=_whole(1),
        default=default,
        metavar="N",
        help=f"notebooks to run at once (default: {default or 'one for each core or Dask thread'})",
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="crm-core", description="Run crm_core's notebooks.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    command = commands.add_parser("reproduce", help="run the paper's notebooks; print a summary")
    command.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets notebooks/ and figures/"
    )
    command.add_argument("--figures", type=Path, metavar="DIR", help="instead of OUT/figures")
    command.add_argument(
        "--seed", type=_whole(0), default=0, help="of all draws but the authors' (default 0)"
    )
    _add_jobs(command, min(cores(), 4))
    command.set_defaults(
        run=lambda a: reproduce(a.out, a.figures or a.out / "figures", a.seed, a.jobs)
    )

    command = commands.add_parser("sweep", help="run a notebook for each combination of parameters")
    command.add_argument("notebook", help="a name such as second_order_cone, or a path")
    command.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="as in seed=0..99 or n=50,200",
    )
    command.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="one value for all runs"
    )
    command.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets results.csv and runs/"
    )
    _add_jobs(command, None)
    command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    command.add_argument("--timeout", type=float, metavar="SECONDS", help="for each run")
    command.add_argument(
        "--if-changed",
        choices=["refuse", "rerun", "keep"],
        default="refuse",
        help="what to do with runs of a changed notebook or module (default: refuse)",
    )
    command.set_defaults(
        run=lambda a: sweep(
            a.notebook, a.vary, a.set, a.out, a.jobs, a.scheduler, a.timeout, a.if_changed
        )
    )

    command = commands.add_parser("run", help="run notebooks with their defaults, into a folder")
    command.add_argument("notebooks", nargs="+", help="names or paths")
    command.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets the executed notebooks"
    )
    _add_jobs(command, min(cores(), 4))
    command.set_defaults(
        run=lambda a: run_into([find_notebook(name) for name in a.notebooks], a.out, a.jobs)
    )

    command = commands.add_parser("refresh", help="store fresh outputs in notebooks, in place")
    command.add_argument("notebooks", type=Path, nargs="+")
    _add_jobs(command, min(cores(), 4))
    command.set_defaults(run=lambda a: refresh(a.notebooks, a.jobs, Path("build", "failed")))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if a notebook failed, 2 for a bad request and 130 if interrupted."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return 1 if arguments.run(arguments) is False else 0
    except NotebookFailed as error:
        print(f"crm-core: {error}", file=sys.stderr)
        return 1
    except (ValueError, OSError) as error:
        print(f"crm-core: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("crm-core: interrupted", file=sys.stderr)
        return 130
