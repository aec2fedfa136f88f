"""Results that travel inside a notebook, as metadata of the output that shows them."""

from collections.abc import Mapping
from typing import Any

KEY = "crm_core"


def records_in(output: Mapping[str, Any], kind: str) -> list[dict[str, Any]]:
    """The records of one kind (such as "claim" or "results") that an output carries."""
    held = (output.get("metadata") or {}).get(KEY, {}).get(kind, [])
    return [dict(one) for one in (held if isinstance(held, list) else [held])]


def read_records(notebook: Mapping[str, Any], kind: str) -> list[dict[str, Any]]:
    """Every record of one kind in an executed notebook, in order."""
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", []))
    return [record for output in outputs for record in records_in(output, kind)]
