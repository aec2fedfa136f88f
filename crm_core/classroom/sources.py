"""Which source notebooks a classroom uses. It remembers them, in sources.json."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from crm_core.classroom import gradebook
from crm_core.classroom.assignment import (
    Assignment,
    read_assignments,
    refuse_shared_ids,
    version_of,
)
from crm_core.notebook.files import write_whole
from crm_core.notebook.locations import find_assignments
from crm_core.runner.execute import read_notebook

_RELEASED_VERSIONS = {
    "a1_circumcenter": ("6980ed67d7e8", "7a363b5d92a9", "53f7d6e4d116"),
    "a2_three_methods": ("2834e7b2e3cb", "454aff786561", "f1e9b765c2e2"),
    "a3_product_space": ("64d5bc5f6a15", "b6a204118944", "37ecfbcacb9d"),
    "a4_fair_experiment": ("575c89f5239b", "788bc86881ec", "4579f5c42d32"),
}
"""The project's own assignments, in the releases that wrote no sources.json."""


def assignments_of(classroom: Path, source: Path | None) -> dict[str, Assignment]:
    """Those in `source`, or else those that the classroom has used, or else the project's."""
    if source:
        return read_assignments(source)
    remembered = _remembered(classroom)
    assignments = _read(remembered, classroom)
    _refuse_other_versions(classroom, {k: a for k, a in assignments.items() if k not in remembered})
    return assignments


def _read(remembered: Mapping[str, Path], classroom: Path) -> dict[str, Assignment]:
    if not remembered:
        return read_assignments(find_assignments())

    assignments = {}
    for name, place in remembered.items():
        if not place.exists():
            raise ValueError(
                f"this classroom takes {name} from {place}, which is gone. Name its new place "
                f"with --source, or remove its line from {classroom / 'sources.json'}"
            )
    for place in dict.fromkeys(remembered.values()):
        for name, assignment in read_assignments(place).items():
            if remembered.get(name, place) == place:
                assignments[name] = assignment
    refuse_shared_ids(assignments)
    return assignments


def remember(classroom: Path, used: Iterable[Assignment]) -> None:
    """Note where the assignments are from that were handed out or graded just now."""
    places = _remembered(classroom) | {each.name: each.place for each in used}
    text = json.dumps({name: str(place) for name, place in places.items()}, indent=1)
    write_whole(classroom / "sources.json", text + "\n")


def _remembered(classroom: Path) -> dict[str, Path]:
    path = classroom / "sources.json"
    if not path.exists():
        return {}
    try:
        return {name: Path(place) for name, place in json.loads(path.read_bytes()).items()}
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged ({error}): delete it, and pass --source") from error


def _refuse_other_versions(classroom: Path, guessed: Mapping[str, Assignment]) -> None:
    """An assignment that sources.json lacks may still have been used, from a private copy."""
    for name, version in _versions_used(classroom):
        known = _RELEASED_VERSIONS.get(name, ())
        if name in guessed and version not in (guessed[name].version, *known):
            raise ValueError(
                f"this classroom has used another version of {name} than the one in "
                f"{guessed[name].place}. Name its source with --source, even if it is that one"
            )


def _versions_used(classroom: Path) -> Iterator[tuple[str, str]]:
    for record in gradebook.load(classroom / "gradebook.json").values():
        yield record.assignment, record.assignment_version
    for path in classroom.glob("solutions/*.ipynb"):
        yield path.stem, version_of(read_notebook(path))
