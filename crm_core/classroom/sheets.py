"""Read a CSV file, however a spreadsheet saved it."""

import contextlib
import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path

MEGABYTES = 100
csv.field_size_limit(2**31 - 1)  # Moodle puts a student's whole online text into one cell.


def readings(path: Path, encoding: str, errors: str) -> Iterator[tuple[str, list[list[str]]]]:
    """The rows, for each separator that they may have. `encoding` is for what is not Unicode."""
    if path.stat().st_size > MEGABYTES * 10**6:
        raise ValueError(f"{path} is larger than {MEGABYTES} MB")
    data = path.read_bytes()
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook or an archive: save it as CSV")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode(encoding, errors)
    for delimiter in ",;\t|":
        with contextlib.suppress(csv.Error):
            lines = io.StringIO(text.lstrip("\ufeff"), newline="")
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            yield delimiter, [[cell.strip() for cell in row] for row in rows]
