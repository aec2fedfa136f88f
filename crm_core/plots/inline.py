"""Show figures inside a notebook, and draw each of them only once."""

import base64
import io
import os
import sys

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.colors import to_hex, to_rgba
from matplotlib.figure import Figure
from PIL import Image

_IPYTHONS_DEFAULT = {"fmt": "png", "base64": True, "bbox_inches": "tight"}
_FORMULAS = RendererAgg(1, 1, 72).mathtext_parser
"""Each renderer's parser keeps its own results, so all figures share this one."""


def show_figures_in_the_notebook() -> None:
    """Undo a shell's MPLBACKEND, and IPython's own choice of format. A `%matplotlib` stands."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or not hasattr(shell, "kernel"):
        return
    from IPython.core.pylabtools import select_figure_formats
    from matplotlib import pyplot

    if mpl.get_backend().lower() == os.environ.get("MPLBACKEND", "").lower():
        shell.run_line_magic("matplotlib", "inline")
        select_figure_formats(shell, {"png"}, bbox_inches="tight")
    if "inline" not in mpl.get_backend():
        return
    # After each cell, pyplot would draw every figure once more, for a window that is not there.
    pyplot.switch_backend(mpl.get_backend())
    pyplot.uninstall_repl_displayhook()
    formatter = shell.display_formatter.formatters["image/png"]
    if getattr(formatter.type_printers.get(Figure), "keywords", None) == _IPYTHONS_DEFAULT:
        formatter.for_type(Figure, cropped_png)


def cropped_png(figure: Figure) -> str | None:
    """The figure in its tight frame, in Base64, as IPython would show it.

    IPython draws once to find the frame, and again into it. We crop the first drawing, unless a
    label lies beyond the canvas.
    """
    from IPython.core.pylabtools import print_figure

    canvas, background = figure.canvas, to_rgba(figure.get_facecolor())
    if not (figure.axes and isinstance(canvas, FigureCanvasAgg) and background[3] == 1):
        return print_figure(figure, base64=True)
    canvas.get_renderer().mathtext_parser = _FORMULAS
    canvas.draw()
    frame = figure.get_tightbbox().transformed(figure.dpi_scale_trans)
    if not (figure.bbox.contains(*frame.min) and figure.bbox.contains(*frame.max)):
        return print_figure(figure, base64=True)
    frame = frame.padded(figure.dpi / 10)
    drawn = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    image = Image.new("RGB", (round(frame.width), round(frame.height)), to_hex(background))
    image.paste(drawn, (-round(frame.x0), round(frame.y1) - drawn.height))
    content = io.BytesIO()
    image.save(content, "png", compress_level=1)
    return base64.b64encode(content.getvalue()).decode()
