"""Which parameters a notebook has."""

import ast
import difflib
import json
from collections.abc import Iterable, Mapping
from typing import Any


def assignments(source: str) -> dict[str, Any]:
    """The names that a cell assigns, each with its value if that is a plain literal, else None."""
    code = "\n".join(line for line in source.splitlines() if not line.startswith(("%", "!")))
    try:
        statements = ast.parse(code).body
    except SyntaxError as error:
        raise ValueError(f"the parameters cell is not valid Python: {error}") from error
    found: dict[str, Any] = {}
    for node in statements:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                names = [part.id for part in ast.walk(target) if isinstance(part, ast.Name)]
                found |= dict.fromkeys(names, _literal(node.value) if len(names) == 1 else None)
    return found


def _literal(node: ast.expr) -> Any:
    try:
        return json.loads(json.dumps(ast.literal_eval(node), allow_nan=False))
    except (ValueError, TypeError):
        return None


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
