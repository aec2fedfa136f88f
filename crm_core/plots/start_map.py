"""Maps of what becomes of a method from each start on a square grid."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from crm_core.arrays import Points
from crm_core.plots import style
from crm_core.plots.plane import Plane
from crm_core.sets import ClosedSet

# Every shade of success is lighter than every failure, so the map survives greyscale.
_STEPS = plt.get_cmap("Blues")(np.linspace(0, 0.5, 12))
_FAILURES = {"diverged": "#B34A00", "undecided": style.GREY}


def draw_start_maps(
    sets: Sequence[ClosedSet],
    starts: Points,
    outcomes: Mapping[str, tuple[NDArray[np.str_], NDArray[np.int_]]],
) -> None:
    """Draw one map for each method, side by side.

    `starts` holds a square grid, row after row. `outcomes` gives a method's fate ("converged",
    "diverged", "undefined" or "undecided") and its number of steps, for each start.
    """
    x, y = starts.T.reshape(2, round(len(starts) ** 0.5), -1)
    titles = [style.label(method) for method in outcomes]
    planes = Plane.row((x.min(), x.max()), (y.min(), y.max()), titles, width=9.4)
    shades = ListedColormap(_STEPS).with_extremes(over=_STEPS[-1])
    levels = BoundaryNorm(np.arange(len(_STEPS) + 1) - 0.5, len(_STEPS))
    scale = ScalarMappable(levels, shades)
    for plane, (fate, steps) in zip(planes, outcomes.values(), strict=True):
        colors = scale.to_rgba(steps)
        for name, color in _FAILURES.items():
            colors[fate == name] = to_rgba(color)
        plane.ax.pcolormesh(x, y, colors.reshape(*x.shape, 4))
        for color, size in ("white", 5), ("black", 2.6):
            plane.ax.plot(*starts[fate == "undefined"].T, "o", color=color, markersize=size)
        for X in sets:
            plane.set(X, facecolor="none", zorder=3)
        plane.ax.xaxis.set_major_locator(MaxNLocator(4))
        plane.ax.yaxis.set_major_locator(MaxNLocator(4))

    seen = {name for fate, _ in outcomes.values() for name in np.unique(fate)}
    keys = [
        Patch(color=_STEPS[5], label="converged"),
        *(Patch(color=color, label=name) for name, color in _FAILURES.items() if name in seen),
        Line2D([], [], color="black", linewidth=3, label="undefined"),
    ]
    figure = plt.gcf()
    figure.set_layout_engine("constrained")
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    bar = figure.colorbar(scale, ax=[plane.ax for plane in planes], shrink=0.8, extend="max")
    bar.set_ticks(range(len(_STEPS)))
    bar.minorticks_off()
    bar.set_label("steps to converge")
