"""Turn a model file into plain text."""

import codecs
import gzip
import re
import warnings
import zlib
from pathlib import Path


def plain_text(path: Path) -> str:
    """The file's text with plain line ends, however it was compressed and encoded."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a model file")
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (EOFError, OSError, zlib.error) as error:
            raise ValueError(f"{path} is a truncated or damaged gzip file: {error}") from error
    is_guessed = False
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:  # Only names and comments can be affected.
            text, is_guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise ValueError(
            f"{path} is not a text file: save it as UTF-8, and compress it with gzip only"
        )
    if not text.strip():
        raise ValueError(f"{path} is empty")
    if is_guessed:
        warnings.warn(
            f"{path.name} is not UTF-8 and is read as Windows-1252; "
            "if its names look wrong, save it as UTF-8",
            stacklevel=3,
        )
    lines = re.split(r"\r\n|\r|\n", text.replace("\xa0", " ").replace("\u2212", "-").rstrip("\x1a"))
    return "".join(line.rstrip() + "\n" for line in lines)
