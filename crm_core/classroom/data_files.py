"""The files beside a source notebook that go with it: those that it names."""

import re
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode


def files_named(notebook: NotebookNode, folder: Path) -> dict[str, bytes]:
    """By their paths in `folder`. Any other file there may be private, such as a roster."""
    text = _text(notebook)
    named = (entry for entry in sorted(folder.iterdir()) if _is_named(entry, text))
    files = (file for entry in named for file in _files_in(entry))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def files_for_students(
    source: NotebookNode, release: NotebookNode, folder: Path
) -> dict[str, bytes]:
    """Those that the students' copy names. One that only a hidden part names stays behind."""
    whole, shown = _text(source), _text(release)
    return {
        name: content
        for name, content in files_named(release, folder).items()
        if _is_named(folder / name, shown) or not _is_named(folder / name, whole)
    }


def _text(notebook: NotebookNode) -> str:
    return "\n".join(cell.source for cell in notebook.cells)


def _is_named(entry: Path, text: str) -> bool:
    name = re.escape(entry.name)
    ways = [rf"""["'`(/]{name}["'`)/]"""]
    if entry.suffix:
        ways.append(rf"(?<![\w.-]){name}(?![\w-])")
    if entry.suffix == ".py" or (entry / "__init__.py").is_file():
        ways.append(rf"^\s*(import|from) +{re.escape(entry.stem)}\b")
    return bool(re.search("|".join(ways), text, re.M))


def _files_in(entry: Path) -> Iterator[Path]:
    """Never a notebook, which may be another source."""
    if entry.name.startswith(".") or entry.name == "__pycache__" or entry.suffix == ".ipynb":
        return
    if entry.is_file():
        yield entry
    elif entry.is_dir():
        for inner in sorted(entry.iterdir()):
            yield from _files_in(inner)
