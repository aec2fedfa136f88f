"""Write a file whole or not at all, and keep other writers out of a folder."""

import os
import uuid
from contextlib import AbstractContextManager
from pathlib import Path


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a crash leaves either the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        try:
            partial.replace(path)
        except PermissionError as error:  # Windows guards a file that is open, as in Excel.
            raise PermissionError(f"cannot replace {path}: close it, and try again") from error
    finally:
        partial.unlink(missing_ok=True)


def locked(folder: Path, refusal: str) -> AbstractContextManager[object]:
    """Make a folder and hold it, or raise `ValueError`. The system frees it if the process dies."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    try:
        return FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(refusal) from None
