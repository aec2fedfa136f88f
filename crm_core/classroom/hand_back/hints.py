"""The hint of a hidden test that failed, taken from the source and never from the run."""

import ast
import re
from collections.abc import Iterator

from nbformat import NotebookNode

from crm_core.classroom.assignment import by_id, is_test


def hints_in(graded: NotebookNode) -> dict[str, str]:
    """For each test that failed at an assertion with a message: that message, as it is written.

    An f-string's values may be hidden inputs or expected results, so each becomes an ellipsis.
    """
    hints = {}
    for key, cell in by_id(graded).items():
        errors = (output for output in cell.get("outputs", []) if output.output_type == "error")
        said = "".join(error.evalue for error in errors if error.ename == "AssertionError")
        if said and is_test(cell):
            fitting = [pieces for pieces in _messages(cell.source) if _fits(pieces, said)]
            if fitting:
                hints[key] = "…".join(max(fitting, key=lambda pieces: len("".join(pieces))))
    return hints


def _fits(pieces: list[str], said: str) -> bool:
    """Whether the error holds these pieces in order. NumPy's checks add lines of their own."""
    position = 0
    for piece in pieces:
        position = said.find(piece, position)
        if position < 0:
            return False
        position += len(piece)
    return bool(re.search(r"\w", "".join(pieces)))


def _messages(code: str) -> Iterator[list[str]]:
    """Each message as the pieces of text between its computed values."""
    try:
        tree = ast.parse(re.sub(r"(?m)^[%!].*", "", code))
    except SyntaxError:
        return
    for node in ast.walk(tree):
        match node:
            case (
                ast.Assert(msg=message)
                | ast.keyword("err_msg", message)
                | ast.Call(ast.Name("AssertionError"), [message])
            ):
                yield _pieces(message)


def _pieces(message: ast.expr | None) -> list[str]:
    pieces = [""]
    for part in message.values if isinstance(message, ast.JoinedStr) else [message]:
        if isinstance(part, ast.Constant) and isinstance(part.value, str):
            pieces[-1] += part.value
        else:
            pieces.append("")
    return pieces
