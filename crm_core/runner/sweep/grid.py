"""From `--vary` and `--set` to the list of parameter combinations."""

import contextlib
import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from crm_core.notebook.parameter_cell import refuse_unknown

MOST_RUNS = 100_000

_RANGE = re.compile(r"([-+]?\d+)\.\.([-+]?\d+)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ITEM = re.compile(r'\s*("(?:[^"]|"")*"|\[[^\]]*\]|[^,]*?)\s*(?:,|\Z)', re.S)


def combinations(
    defaults: Mapping[str, Any], vary: Sequence[str], fixed: Sequence[str]
) -> list[dict[str, Any]]:
    """Every combination, with the last `--vary` changing fastest. `defaults` gives the types."""
    axes: dict[str, list[Any]] = {}
    for option, assignment in [("--vary", a) for a in vary] + [("--set", a) for a in fixed]:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"{option} needs NAME=VALUE, not {assignment!r}")
        refuse_unknown([name], defaults)
        if name in axes:
            raise ValueError(f"the parameter {name} is given twice")
        default = defaults[name]
        axes[name] = (
            _axis(name, text, default) if option == "--vary" else [_value(name, text, default)]
        )
    _require_few(math.prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _require_few(runs: int) -> None:
    if runs > MOST_RUNS:
        raise ValueError(f"the grid has {runs:,} runs or more, and the limit is {MOST_RUNS:,}")


def _axis(name: str, text: str, default: Any) -> list[Any]:
    """Split at commas, except within brackets or double quotes, and expand the ranges."""
    values: list[Any] = []
    items = _ITEM.findall(text)
    for item in items if text.rstrip().endswith(",") or not text else items[:-1]:
        if not item:
            raise ValueError(f'--vary {name} has an empty value; write "" for empty text')
        if len(item) > 1 and item[0] == item[-1] == '"':
            values.append(_value(name, item[1:-1].replace('""', '"'), default))
        elif ends := _RANGE.fullmatch(item):
            first, last = map(int, ends.groups())
            if first > last:
                raise ValueError(f"the range {name}={item} runs backwards")
            _require_few(len(values) + last - first + 1)
            values += [_value(name, str(i), default) for i in range(first, last + 1)]
        elif ".." in item and not isinstance(default, str) and "/" not in item:
            raise ValueError(f"the range {name}={item} must join two whole numbers, as in 0..99")
        else:
            values.append(_value(name, item, default))
    return list({repr(value): value for value in values}.values())


def _value(name: str, text: str, default: Any) -> Any:
    """Read text as the kind of value that the parameter's default is."""
    if isinstance(default, str):
        return text
    word = text.strip()
    if isinstance(default, bool):
        if word.lower() not in ("true", "false"):
            raise ValueError(f"{name} must be True or False, not {text!r}")
        return word.lower() == "true"
    if isinstance(default, int | float):
        if not _NUMBER.fullmatch(word) or not math.isfinite(number := float(word)):
            raise ValueError(f"{name} must be a finite number, not {text!r}")
        if isinstance(default, float) or not number.is_integer():
            return number
        return int(word) if word.lstrip("+-").isdecimal() else int(number)
    with contextlib.suppress(ValueError):
        value = json.loads({"True": "true", "False": "false"}.get(word, word))
        json.dumps(value, allow_nan=False)
        return value
    return text
