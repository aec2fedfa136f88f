"""Save figures and tables where a notebook was told to, with the same bytes on every run."""

import io
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from crm_core.notebook.files import write_whole
from crm_core.notebook.output import formatted, with_lower_bounds
from crm_core.notebook.spreadsheet import as_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_NO_DATES = {"png": {"Software": None}, "pdf": {"CreationDate": None, "Creator": None}}
_TEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After the end of a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "∞": r"$\infty$",
}


def save_figure(figure: "Figure", name: str, output_dir: str) -> None:
    """Write `name`.png and `name`.pdf. An empty `output_dir` writes nothing."""
    if not output_dir:
        return
    from matplotlib import rc_context  # The command line uses this package without Matplotlib.

    # The layout and its frame are found once, since each takes as long as a drawing.
    figure.draw_without_rendering()
    with rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        frame = figure.get_tightbbox().padded(0.1)
        for kind, metadata in _NO_DATES.items():
            content = io.BytesIO()
            figure.savefig(content, format=kind, dpi=150, metadata=metadata, bbox_inches=frame)
            write_whole(Path(output_dir, f"{name}.{kind}"), content.getvalue())


def save_table(
    frame: "pd.DataFrame",
    name: str,
    output_dir: str,
    tex: bool = True,
    setting: Mapping[str, object] | None = None,
) -> None:
    """Write `name`.csv and, for LaTeX's booktabs, `name`.tex. An empty `output_dir` writes nothing.

    The index is written if it has a name. `setting` holds the parameters of the run. They go into
    a last column of that name, and into a comment in the LaTeX file. In a table with a column
    `source`, they are those of the last source alone.
    """
    if not output_dir:
        return
    frame = frame.reset_index(drop=not any(frame.index.names))
    described = " ".join(f"{key}={value!r}" for key, value in (setting or {}).items())
    labelled = frame.assign(setting=described) if setting else frame
    if setting and "source" in frame:
        labelled.loc[frame["source"] != frame["source"].iloc[-1], "setting"] = ""
    inert = labelled.map(_inert).rename(columns=_inert)
    csv = inert.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    write_whole(Path(output_dir, f"{name}.csv"), csv)
    if tex:
        header, *body = (
            " & ".join(_tex(cell) for cell in row) + r" \\"
            for row in [frame.columns, *with_lower_bounds(frame, _shown).itertuples(index=False)]
        )
        columns = "".join("r" if kind.kind in "iuf" else "l" for kind in frame.dtypes)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body]
        lines += [r"\bottomrule", r"\end{tabular}", ""]
        if setting:
            lines.insert(0, f"% The run's parameters: {described}")
        write_whole(Path(output_dir, f"{name}.tex"), "\n".join(lines))


def _inert(cell: object) -> object:
    return as_text(cell) if isinstance(cell, str) else cell


def _shown(cell: object) -> str:
    if isinstance(cell, float) and formatted(cell):
        return f"{cell:.6g}".replace("inf", "∞")
    return formatted(cell)


def _tex(cell: object) -> str:
    escaped = "".join(map(_tex_sign, " ".join(_shown(cell).split())))
    return re.sub(r"-(?=-)", "-{}", escaped)  # TeX would join them to a dash.


def _tex_sign(sign: str) -> str:
    """pdfLaTeX knows accented letters, but Greek ones only in a formula."""
    if "α" <= sign <= "ω" and sign not in "ςο":
        letter = unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{letter}$"
    return _TEX.get(sign, sign)
