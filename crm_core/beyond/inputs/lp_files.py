"""Read the constraints of a linear program from an MPS or LP file."""

import os
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from crm_core.beyond.inputs.decoding import plain_text
from crm_core.beyond.sets.rows import NamedBox, Slabs
from crm_core.sets import Constraint

_LAST_LINE = {"mps": r"^ENDATA\b", "lp": r"^[^\\\n]*\bend\s*(\\.*)?$"}
_MPS_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity)", re.I | re.A)
_LOSSES = r"not defined|(?<!\b0 )duplicate|same name|left-hand side.* ignored|entries.* ignored"
_NOT_LINEAR = "SOS", "QCMATRIX", "CSECTION", "INDICATORS"
_BINARIES = re.compile(
    r"^\s*bin(?:ary|aries)?\s(.*?)^\s*(?:gen(?:erals?)?|integers?|semi\S*|bounds?|end)\s",
    re.I | re.M | re.S,
)


def read_lp(path: str | os.PathLike[str]) -> list[Constraint]:
    """Return a model's rows as `Slabs` and its bounds as a `Box`, each with its `names`.

    The file is in MPS or CPLEX LP format, and may be gzipped. The objective is ignored.
    Integrality is dropped, with a warning. A file whose constraints cannot be read as they are
    written, such as quadratic or SOS ones, raises `ValueError`.
    """
    path = Path(path)
    text = plain_text(path)
    kind = _format(path, text)
    if not re.search(_LAST_LINE[kind], text, re.I | re.M):
        word = "ENDATA" if kind == "mps" else "End"
        raise ValueError(
            f"{path} is truncated, or is no {kind.upper()} file: it has no {word} line"
        )
    model = _parse(path, text, kind)

    lower, upper = np.array(model.col_lower_), np.array(model.col_upper_)
    if kind == "lp":  # HiGHS lets a binary variable keep a negative lower bound.
        binaries = " ".join(_BINARIES.findall(re.sub(r"\\.*", "", text))).split()
        lower = np.where(np.isin(model.col_names_, binaries), np.maximum(lower, 0), lower)
    kinds = np.array([entry.name for entry in model.integrality_] or ["kContinuous"] * lower.size)
    if special := int((kinds != "kContinuous").sum()):
        # A semi-continuous variable may also be zero.
        may_vanish = np.char.startswith(kinds, "kSemi")
        lower, upper = (
            np.where(may_vanish, f(b, 0), b) for f, b in [(np.minimum, lower), (np.maximum, upper)]
        )
        warnings.warn(
            f"{path.name}: integrality is dropped, so {special} integer or semi-continuous "
            "variables may take fractional values",
            stacklevel=2,
        )
    rows = np.array(model.row_lower_), np.array(model.row_upper_), list(model.row_names_)
    columns = lower, upper, list(model.col_names_)
    for what, (low, high, names) in ("row", rows), ("variable", columns):
        if (low > high).any():
            i = np.argmax(low > high)
            raise ValueError(
                f"{path}: the lower bound {low[i]:g} of {what} {names[i]} exceeds its upper "
                f"bound {high[i]:g}" + (" (0 is the default lower bound)" if low[i] == 0 else "")
            )
    matrix = model.a_matrix_
    shape = model.num_row_, model.num_col_
    A = sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=shape)
    unused = np.flatnonzero((np.diff(A.indptr) == 0) & (np.array(model.col_cost_) == 0))
    if unused.size:
        warnings.warn(
            f"{path.name}: {unused.size} of the variables, such as {columns[2][unused[0]]}, "
            "occur in no row and not in the objective; check their spelling",
            stacklevel=2,
        )
    return [Slabs(A, rows[0], rows[1], rows[2] or None), NamedBox(*columns)]


def _format(path: Path, text: str) -> str:
    """By the extension, or else by the sections."""
    kind = path.name.lower().removesuffix(".gz").rpartition(".")[2]
    if kind in _LAST_LINE:
        return kind
    if re.search(r"^ROWS$", text, re.M):
        return "mps"
    if re.search(r"^\s*(subject to|such that|s\.t\.|st)\b", text, re.I | re.M):
        return "lp"
    raise ValueError(f"{path} is neither an MPS nor an LP file")


def _check_mps(path: Path, text: str) -> None:
    """Refuse what HiGHS would misread without saying so.

    Its fixed-format reader takes 1,5 for 1, a word for 0, and a quadratic row for the objective.
    Both its readers merge alternative right-hand sides, and skip a second model.
    """
    section, is_fixed, vectors = "", False, dict[str, str]()
    rows, columns, column = set[str](), set[str](), ""
    floored, negative = set[str](), list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        words, place = line.split(), f"{path}, line {number}"
        if not words or line.startswith("*") or "'MARKER'" in words:
            continue
        if section == "ENDATA":
            raise ValueError(f"{place}: there is text after ENDATA")
        heading = "" if line[0].isspace() or len(words) > 4 else words[0].upper()
        if heading in _NOT_LINEAR or (heading == "QSECTION" and words[-1] in rows):
            raise ValueError(f"{place}: {heading} holds constraints that are not linear")
        if len(words) == 1 or heading == "QSECTION":
            section = words[0].upper()
        elif section == "ROWS":
            is_fixed |= len(words) > 2  # Only the fixed format allows a space in a name.
            if (name := " ".join(words[1:])) in rows:
                raise ValueError(f"{place}: row {name} is defined twice")
            if words[0] != "N":
                rows.add(name)
        elif section in ("COLUMNS", "RHS", "RANGES", "BOUNDS"):
            bounded = line[14:22].strip() if is_fixed and section == "BOUNDS" else ""
            if bounded and words[0] != "UP":
                floored.add(bounded)
            if section == "BOUNDS" and words[0] not in ("UP", "LO", "FX", "LI", "UI"):
                continue
            is_fixed |= section == "COLUMNS" and " " in line[4:12].strip() and _fits_columns(line)
            if is_fixed:
                vector, values = line[4:12].strip(), [line[24:39], *filter(None, [line[49:]])]
            elif section == "BOUNDS":
                vector, values = words[1] if len(words) == 4 else "", words[-1:]
            else:
                vector, values = words[0] if len(words) % 2 else "", words[:0:-2]
            if section == "COLUMNS" and vector and vector != column:
                if vector in columns:
                    raise ValueError(f"{place}: the entries of {vector} must follow one another")
                columns.add(column := vector)
            for value in map(str.strip, values):
                if not _MPS_NUMBER.fullmatch(value):
                    raise ValueError(f"{place}: {value!r} is not a number such as 1.5")
            if bounded and words[0] == "UP" and re.match(r"-[0.]*[1-9]", words[-1]):
                negative.append(bounded)
            if section != "COLUMNS" and vector and vectors.setdefault(section, vector) != vector:
                raise ValueError(
                    f"{place}: {section} has two alternatives, {vectors[section]} and {vector}; "
                    "keep one"
                )
    # Readers disagree on whether a negative upper bound removes the default lower bound.
    if unclear := [name for name in negative if name not in floored]:
        raise ValueError(
            f"{path}: the lower bound 0 of variable {unclear[0]} exceeds its upper bound "
            "(0 is the default lower bound)"
        )


def _fits_columns(line: str) -> bool:
    """Whether a line keeps the gaps between the fixed format's fields, and reaches a value."""
    gaps = line[:4] + line[12:14] + line[22:24]
    return not gaps.strip() and len(line.split()) % 2 == 0 and len(line) > 24


def _parse(path: Path, text: str, kind: str) -> Any:
    """Let HiGHS read a clean copy, and pass its errors and warnings on."""
    import highspy

    if kind == "mps":
        _check_mps(path, text)
    highs: Any = highspy.Highs()  # Its type stubs lack some methods.
    log: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("large_matrix_value", np.inf)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, f"model.{kind}")
        clean.write_text(text, encoding="utf-8", newline="\n")
        status = highs.readModel(str(clean))
    complaints = [
        _one_line(line.replace(str(clean), path.name))
        for line in log
        if line.startswith(("ERROR", "WARNING")) and "Parser error reading" not in line
    ]
    if status == highspy.HighsStatus.kError or not highs.getNumCol():
        cause = "; ".join(complaints[:3]) or "it has no variables, or its syntax is wrong"
        raise ValueError(f"{path} is not a valid {kind.upper()} file: {cause}")
    if lost := [complaint for complaint in complaints if re.search(_LOSSES, complaint)]:
        raise ValueError(f"{path} cannot be read as it is written. HiGHS says: {lost[0]}")
    if complaints := [complaint for complaint in complaints if "with spaces" not in complaint]:
        more = f"; and {len(complaints) - 3} more" if len(complaints) > 3 else ""
        warnings.warn(f"{path.name}: {'; '.join(complaints[:3])}{more}", stacklevel=3)
    highs.ensureColwise()
    return highs.getLp()


def _one_line(message: str) -> str:
    """A message of HiGHS without its label, and without the excerpt drawn under it."""
    message = re.sub(r"(?m)^ *\d* *\|.*$", "", message.partition(":")[2])
    message = re.sub(r"\s*--> .*:(\d+):\d+", r" (line \1)", message)
    return " ".join(re.sub(r"\s*= help:", ";", message).split())
