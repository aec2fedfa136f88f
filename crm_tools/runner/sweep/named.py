"""The files that a notebook's text may name. A C library or another program opens them unseen."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

from crm_tools.runner.sweep.recorder import Stamp, name_from, stamp

_TEXT_IN_CODE = re.compile(r"""#.*|"([^"\n]*)"|'([^'\n]*)'|^\s*[!%](.*)""", re.M)
_FIELD = re.compile(r"\{([^{}]*)\}|%[\d.]*[dfgs]")
_EXTENSION = re.compile(r"\.[A-Za-z]\w*")
_FILE_NAME = re.compile(rf"[^\s'\"(),=]+{_EXTENSION.pattern}")


class NamedFiles:
    """Those that exist before a run.

    A name may be spelt out. Or it is put together, as in f"data/{name}.h5" or in
    Path("data") / "scan.h5". Then every file that fits counts, in any folder that the text names.
    """

    def __init__(self, code: str, parameters: Mapping[str, Any]) -> None:
        texts = set(_texts(f"{code}\n{parameters}"))
        self._spelt = _stamps(word for text in texts for word in (text, *text.split()))
        filled = {_filled(text, parameters) for text in texts}
        self._folders = {".", *filter(os.path.isdir, filled)} - {"/"}  # That one is a separator.
        patterns = {pattern for text in filled for pattern in _patterns(text)}
        self._fitting = {pattern: self._fit(pattern) for pattern in patterns}

    def _fit(self, pattern: str) -> dict[str, Stamp]:
        whole = (str(Path(glob.escape(folder), pattern)) for folder in self._folders)
        return _stamps(name for each in whole for name in glob.glob(each))  # noqa: PTH207

    def read_unseen(self, seen: Iterable[str]) -> dict[str, Stamp]:
        """Those that the run may have read, once it has ended. Python has `seen` some files."""
        found = {name: before for name, before in self._spelt.items() if stamp(name) == before}
        paths = list(map(PurePath, seen))
        for pattern, before in self._fitting.items():
            is_pythons = any(path.match(pattern) for path in paths)
            if before and not is_pythons and self._fit(pattern) == before:  # Else it is for output.
                found |= before
        return found


def _texts(code: str) -> Iterator[str]:
    """Its strings and its shell commands."""
    return (found[found.lastindex] for found in _TEXT_IN_CODE.finditer(code) if found.lastindex)


def _filled(text: str, parameters: Mapping[str, Any]) -> str:
    """A template's field becomes the parameter of that name, or else a wildcard."""
    return _FIELD.sub(lambda field: str(parameters.get(field[1], "*")), text)


def _patterns(text: str) -> list[str]:
    if _EXTENSION.fullmatch(text):  # As in name + ".h5".
        return [f"*{text}"]
    return [text, *_FILE_NAME.findall(text)] if _EXTENSION.search(text) else []


def _stamps(names: Iterable[str]) -> dict[str, Stamp]:
    here = str(Path.cwd())
    return {name_from(here, name): found for name in names if (found := stamp(name))}
