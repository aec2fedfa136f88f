"""Measured rates of convergence as markers, over the predicted ones as lines."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from crm_core.arrays import Points
from crm_core.plots import style


def rates_by_angle(sweeps: Mapping[str, pd.DataFrame]) -> None:
    """A panel for each axis label. The columns are method, angle, measured and predicted."""
    axes = plt.subplots(1, len(sweeps), figsize=(9, 3.6), sharey=True, squeeze=False)[1][0]
    for ax, (label, sweep) in zip(axes, sweeps.items(), strict=True):
        for method, rows in sweep.groupby("method", sort=False):
            line = style.look(str(method), marker="", label=None, linewidth=1)
            ax.plot(rows["angle"], rows["predicted"], **line)
            ax.plot(rows["angle"], rows["measured"], **style.look(str(method), linestyle="none"))
        ax.set(xlabel=label, ylim=(0, 1.03))
        ax.grid(True)
    axes[0].set_ylabel("rate (lower is faster)")
    axes[0].legend()


def errors(ax: Axes, measured: Mapping[str, Points], predicted: Mapping[str, Points]) -> None:
    """Each method's error from step 1 on, on logarithmic axes. Entry k belongs to step k."""
    for values in predicted.values():
        ax.plot(np.arange(1, len(values)), values[1:], color=style.GREY, linewidth=0.8)
    for method, values in measured.items():
        shown = np.unique(np.geomspace(1, len(values) - 1, 22).round().astype(int))
        ax.plot(shown, values[shown], **style.look(method, linestyle="none"))
    ax.set(xscale="log", yscale="log", ylim=(1e-8, 2), xlabel="step $k$")
    ax.grid(True)
    if ax is ax.figure.axes[0]:
        ax.set_ylabel("error $x_k$")
    if ax is ax.figure.axes[-1]:
        ax.legend(loc="lower left")
