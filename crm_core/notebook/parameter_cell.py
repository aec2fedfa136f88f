"""Which parameters a notebook has."""

import ast
import contextlib
import difflib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

_ARITHMETIC = ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop
_LISTS = ast.List, ast.Tuple, ast.Load


@dataclass(frozen=True)
class Computed:
    """A default that is no plain literal, such as `10**3` or `Path("data")`."""

    shown: Any
    """Its value if arithmetic alone gives that, or else its code."""


def assignments(source: str) -> dict[str, Any]:
    """The names that a cell assigns, each with its value if that is a literal, else `Computed`."""
    code = "\n".join(line for line in source.splitlines() if not line.startswith(("%", "!")))
    try:
        statements = ast.parse(code).body
    except SyntaxError as error:
        raise ValueError(f"the parameters cell is not valid Python: {error}") from error
    found: dict[str, Any] = {}
    for node in statements:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                if isinstance(target, ast.Name):
                    found[target.id] = _literal(node.value)
                else:
                    found.update(_unpacked(target, node))
    return found


def _literal(node: ast.expr) -> Any:
    try:
        return json.loads(json.dumps(ast.literal_eval(node), allow_nan=False))
    except (ValueError, TypeError):
        return _computed(node)


def _computed(node: ast.expr) -> Computed:
    code = ast.unparse(node)
    if all(isinstance(part, (*_ARITHMETIC, *_LISTS)) for part in ast.walk(node)):
        with contextlib.suppress(ArithmeticError, TypeError):
            return Computed(eval(code))  # It holds no name and no call.
    return Computed(code)


def _unpacked(target: ast.expr, statement: ast.Assign | ast.AnnAssign) -> Iterator[tuple[str, Any]]:
    """The names in a target such as `m, n`, each with its share of the statement's value."""
    names = [part for part in ast.walk(target) if isinstance(part, ast.Name)]
    values = getattr(statement.value, "elts", [])
    is_paired = names == getattr(target, "elts", None) and len(names) == len(values)
    for i, name in enumerate(names):
        yield name.id, _computed(values[i]) if is_paired else Computed(ast.unparse(statement))


def recorded(value: Any) -> Any:
    """A parameter's value as JSON holds it. What JSON lacks, such as infinity, becomes text."""
    if isinstance(value, Computed):
        value = value.shown
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (ValueError, TypeError):
        return repr(value)


def declared_parameters(notebook: Mapping[str, Any]) -> dict[str, Any]:
    """The assignments of the cell that is tagged `parameters`."""
    for cell in notebook["cells"]:
        if "parameters" in cell["metadata"].get("tags", []):
            return assignments(cell["source"])
    return {}


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    """Raise `ValueError` for the first given name that is not a known parameter."""
    names = list(known)
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(name, names, 1)
            hint = f" Did you mean {close[0]}?" if close else ""
            listed = ", ".join(names) or "none, as no cell tagged `parameters` assigns any"
            raise ValueError(f"unknown parameter {name}.{hint} The parameters are: {listed}.")
