"""Where the project's notebooks and committed figures are, in a checkout or an installed wheel."""

import json
import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_INSTALLED = (PACKAGE / "notebooks").is_dir()

NOTEBOOKS = (PACKAGE if _INSTALLED else PACKAGE.parent) / "notebooks"


def paper_notebooks(folder: Path = NOTEBOOKS) -> list[Path]:
    """The notebooks about the paper, in reading order."""
    return sorted(folder.glob("[0-9][0-9]_*.ipynb"))


def public_files() -> list[Path]:
    """The notebooks that anyone may get, with their data. The assignments hold solutions."""
    beyond = (NOTEBOOKS / "beyond").rglob("*.*")
    visible = (path for path in beyond if "/." not in path.relative_to(NOTEBOOKS).as_posix())
    return [*paper_notebooks(), *sorted(visible)]


def find_assignments() -> Path:
    """The assignments' sources. No wheel has them, so they come from the project's folder."""
    for project in PACKAGE.parent, _installed_from(), Path.cwd():
        if project and (folder := project / "notebooks" / "assignments").is_dir():
            return folder
    raise ValueError(
        "the installed package has no assignments, since students install it too. Run this in "
        "the project's folder, or name its notebooks/assignments with --source"
    )


def _installed_from() -> Path | None:
    """The path that pip was given, which it records in direct_url.json."""
    from importlib.metadata import distribution
    from urllib.request import url2pathname

    origin = json.loads(distribution("crm-core").read_text("direct_url.json") or "{}")
    scheme, _, path = origin.get("url", "").partition(":")
    return Path(url2pathname(path)) if scheme == "file" else None


def find_notebook(name: str) -> Path:
    """The file of that name, or else the project's notebook, with or without its number."""
    if Path(name).is_file():
        return Path(name)
    ours = [path for path in public_files() if path.suffix == ".ipynb"]
    short = {re.sub(r"^\d+_", "", path.stem): path for path in ours}
    if found := (short | {path.stem: path for path in ours}).get(name.removesuffix(".ipynb")):
        return found
    raise ValueError(f"{name} is neither a file nor one of these notebooks: {', '.join(short)}")


def is_committed(folder: Path, name: str) -> bool:
    """Whether `folder` is the top-level folder called `name` of a checkout of this project."""
    folder = folder.resolve()
    return folder.name == name and (folder.parent / "crm_core" / "circumcenter.py").is_file()
