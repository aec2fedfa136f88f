"""A sweep's records as one tidy table."""

import json
from collections.abc import Mapping
from typing import Any

from crm_core.notebook.spreadsheet import csv_text
from crm_core.runner.sweep.folder import Record

_OWN = "status", "error", "run", "code"


def code_of(record: Record) -> str:
    """The fingerprints of the notebook and of the module, as one word."""
    return f"n{record['code']['notebook']}-m{record['code']['module']}"


def error_of(record: Record) -> str:
    """The failing cell and its error."""
    if record["cell"] and record["error"]:
        return f"cell In [{record['cell']}]: {record['error']}"
    return record["error"]


def _order(value: Any) -> tuple[int, Any]:
    return (0, value) if isinstance(value, int | float) else (1, str(value))


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def results_csv(records: Mapping[str, Record]) -> str:
    """One row for each run, in order of the parameters. It holds nothing that depends on timing."""
    everything = [records[name] for name in sorted(records)]
    parameters = list(dict.fromkeys(key for record in everything for key in record["parameters"]))
    results = sorted({key for record in everything for key in record["results"]})
    header = [*_OWN]
    for prefix, keys in ("parameter_", parameters), ("result_", results):
        for key in keys:
            while key in header:
                key = prefix + key
            header.append(key)

    def position(name: str) -> Any:
        return [_order(records[name]["parameters"].get(key)) for key in parameters], name

    rows = [
        [
            *(_cell(record["parameters"].get(key)) for key in parameters),
            *(record["results"].get(key) for key in results),
            *(record["status"], error_of(record), name, code_of(record)),
        ]
        for name in sorted(records, key=position)
        for record in [records[name]]
    ]
    text = csv_text(header[len(_OWN) :] + header[: len(_OWN)], rows)
    # A spreadsheet needs the byte-order mark only for accents, and scripts trip over it.
    return text[1:] if text[1:].isascii() else text
