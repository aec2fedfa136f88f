"""One look for all figures. A method keeps its colour, marker and dashes everywhere."""

import logging
import math
import re
from functools import cache
from itertools import cycle
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.rcsetup import cycler
from matplotlib.ticker import NullLocator

from crm_core.plots.inline import show_figures_in_the_notebook
from crm_core.solver.own_method import MethodLike, method_name

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#1A1A1A", "#777777"

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_METHODS = {
    "map": ("MAP", ORANGE, "s", ":"),
    "drm": ("DRM", GREEN, "^", "--"),
    "crm": ("CRM", BLUE, "o", "-"),
    "map-prod": ("MAP-prod", ORANGE, "P", ":"),
    "drm-prod": ("DRM-prod", GREEN, "v", "--"),
    "crm-prod": ("CRM-prod", RED, "D", "-"),
    "auto": ("auto", BLACK, "*", "-"),
    "crm-memory": ("CRM with memory", BLACK, "*", "-"),
    "drm-early": ("DRM, early", GREEN, "X", "-."),
    "drm-relaxed": ("relaxed DRM", GREEN, "P", "-"),
    "drm-memory": ("DRM with memory", GREEN, "*", ":"),
    "cyclic": ("cyclic projections", "#8C6D31", "h", ":"),
    "cyclic-relaxed": ("relaxed cyclic", "#8C6D31", "X", "-"),
    "cydrm": ("CyDRM", GREY, "<", "--"),
    "cadra": ("CADRA", PURPLE, ">", "--"),
    "ccrm": ("centralized CRM", SKY, "8", "-"),
    "carm": ("CARM", "#5D3A9B", "d", "-."),
    "crm-relaxed": ("relaxed CRM", PURPLE, "H", "-"),
    "map-relaxed": ("relaxed MAP", ORANGE, "X", "-."),
    "crm-serial": ("serial CRM", PURPLE, "X", "-."),
    "crm-averaged": ("averaged CRM", SKY, "p", "--"),
}
# A reader's own methods take the next of each, as they are first drawn.
_SPARE_LOOKS = zip(
    cycle([BLACK, PURPLE, SKY, GREY, "#5D3A9B"]),
    cycle("x+1*2h"),
    cycle(["-.", "-", "--"]),
)


def label(method: MethodLike) -> str:
    """The name of a method as the paper prints it, or as its author called it."""
    name = method_name(method)
    return _METHODS[name][0] if name in _METHODS else name


def look(method: MethodLike, **changes: Any) -> dict[str, Any]:
    """A method's keyword arguments for `Axes.plot`."""
    name = method_name(method)
    color, marker, dashes = _METHODS[name][1:] if name in _METHODS else _own_look(name)
    # Matplotlib would read dollars as a formula, and hide a label that begins with an underscore.
    text = re.sub("^_", " _", label(name)).replace("$", r"\$")
    return {"label": text, "color": color, "marker": marker, "linestyle": dashes} | changes


@cache
def _own_look(name: str) -> tuple[str, str, str]:
    return next(_SPARE_LOOKS)


def power_of_ten(exponent: float) -> str:
    return "10" + f"{exponent:.0f}".translate(_RAISED)


def powers_of_ten(*axes: Axis) -> None:
    """Label logarithmic axes in plain text, and drop their small ticks.

    Matplotlib's own labels are formulas, and with the ticks they take half the time of a chart.
    """

    def power(value: float, _: object) -> str:
        return power_of_ten(math.log10(value)) if value > 0 else "0"

    for axis in axes:
        axis.set_major_formatter(power)
        axis.set_minor_locator(NullLocator())


def apply() -> None:
    """Set the style for all later figures, whatever the user's own settings are."""
    show_figures_in_the_notebook()
    # Embedding Matplotlib's own math fonts in a PDF brings a warning about their dates.
    logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)
    mpl.rcdefaults()
    mpl.rcParams.update(
        {
            "figure.figsize": (6.4, 4.0),
            "figure.dpi": 100,
            "figure.constrained_layout.use": True,
            "font.size": 10,
            "mathtext.fontset": "cm",
            "axes.prop_cycle": cycler(color=[BLACK, PURPLE, SKY, GREY, RED]),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 11,
            "grid.color": "0.9",
            "legend.frameon": False,
            "lines.linewidth": 1.5,
            "lines.markersize": 4.5,
            "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
            "ps.fonttype": 42,
            "pdf.compression": 0,  # Compressed bytes depend on the system's zlib.
        }
    )
