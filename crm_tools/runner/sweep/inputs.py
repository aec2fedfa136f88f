"""A run's inputs: the user's modules and data files that it read, each with a hash."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

from crm_core.notebook.results_table import Record
from crm_tools.runner.fingerprint import fingerprint
from crm_tools.runner.sweep.named import NamedFiles
from crm_tools.runner.sweep.recorder import Stamp, stamp

Hashes: TypeAlias = dict[str, str | None]
"""By a file's name, or by a pattern such as data/*.csv. A missing file has None."""

CHANGED = "changed"
"""The hash of a file that changed while the run read it."""

_PATTERN = re.compile(r"(.*)/\*([^/]*)")


def hashes(names: Iterable[str]) -> Hashes:
    """Of the files as they are now. That of a pattern is of the names that match it."""
    return {name: _hash(name) for name in names}


def _hash(name: str) -> str | None:
    try:
        if pattern := _PATTERN.fullmatch(name):
            matches = (
                path.name for path in Path(pattern[1]).iterdir() if path.suffix == pattern[2]
            )
            return fingerprint(*sorted(matches))
        found = stamp(name)
        return found and _content_hash(Path(name).absolute(), found)
    except OSError:
        return None


@lru_cache(maxsize=100_000)
def _content_hash(path: Path, stamp: Stamp) -> str:
    """A large file is read once for all runs."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:12]


class Watch:
    """Finds out what one run, in the current directory, reads and writes."""

    def __init__(self, log: Path, code: str, parameters: Mapping[str, Any]) -> None:
        self._log = log
        self._named = NamedFiles(code, parameters)

    @property
    def startup(self) -> str:
        """The code for the kernel. It leaves no name behind."""
        module = '__import__("crm_tools.runner.sweep.recorder", fromlist=["_"])'
        return f"{module}.Recorder({str(self._log)!a}).start()\n"

    def files(self, has_failed: bool) -> dict[str, Any]:
        """The fields `inputs` and `outputs` of a record, once the run has ended."""
        if has_failed and not self._log.exists():  # Its kernel never started.
            return {}
        entries = self._entries()
        read = self._named.read_unseen(name for use, name, _ in entries if use != "list")
        written, listed = set(), set()
        for use, name, found in entries:
            if use == "list":
                listed.add(name)
            elif use == "write" or (use == "update" and stamp(name) != found):
                written.add(name)
            else:
                read[name] = found
        inputs = {
            name: _hash(name) if stamp(name) == found else CHANGED
            for name, found in read.items()
            if name not in written
        }
        # A file that is added beside those that the run looked for and read would be read too.
        inputs |= hashes(_patterns(inputs, listed) - _patterns(written, listed))
        return {"inputs": dict(sorted(inputs.items())), "outputs": sorted(filter(stamp, written))}

    def _entries(self) -> list[Any]:
        """A kernel that was killed may have left its last line unfinished."""
        return list(map(json.loads, self._log.read_text("ascii").split("\n")[:-1]))


def _patterns(names: Iterable[str], folders: set[str]) -> set[str]:
    paths = map(PurePosixPath, names)
    return {f"{path.parent}/*{path.suffix}" for path in paths if str(path.parent) in folders}


def inputs_of(records: Mapping[str, Record]) -> dict[str, set[str | None]]:
    """For each file that a good run read and no run wrote, the hashes with which it was read."""
    outputs = {name for record in records.values() for name in record.get("outputs", ())}
    found: dict[str, set[str | None]] = {}
    for record in records.values():
        for name, value in record.get("inputs", {}).items():
            if record["status"] == "ok" and name not in outputs:
                found.setdefault(name, set()).add(value)
    return found


def changed_inputs(record: Record, machines: Sequence[Hashes]) -> list[str]:
    """Those of a run's inputs that are now different on any of the machines."""
    return [
        name
        for name, value in record.get("inputs", {}).items()
        if any(now.get(name, value) != value for now in machines)
    ]
