"""Geometry in the plane: sets, labelled points, paths and circumscribed circles."""

from collections.abc import Sequence
from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon
from numpy.typing import ArrayLike

from crm_core.paper.circumcenter import circumcenter
from crm_core.paper.methods import reflections
from crm_core.plots import style
from crm_core.sets import Ball, ClosedSet, Sphere

_COMPASS = {"n": (0, 1), "s": (0, -1), "e": (1, 0), "w": (-1, 0), "c": (0, 0)}
_SHADE = (0.35, 0.42, 0.5, 0.16)

Span = tuple[float, float]


def _side_by_side(count: int, x: Span, y: Span, width: float) -> list[Axes]:
    """Axes with room for their titles. Without ticks they need no layout engine, which is slow."""
    height = 0.98 * width / count * (y[1] - y[0]) / (x[1] - x[0]) + 0.35
    figure = plt.figure(figsize=(width, height), layout="none")
    figure.subplots_adjust(0.01, 0.05 / height, 0.99, 1 - 0.3 / height, wspace=0.03)
    return list(figure.subplots(1, count, squeeze=False)[0])


class Plane:
    """A window on the plane, with equal axes. `ax` and `figure` are Matplotlib's own."""

    def __init__(
        self, x: Span, y: Span, title: str = "", ax: Axes | None = None, width: float = 6.0
    ) -> None:
        if ax is None:
            (ax,) = _side_by_side(1, x, y, width)
        self.ax, self.figure = ax, ax.figure
        ax.set(xlim=x, ylim=y, aspect="equal", xticks=[], yticks=[])
        ax.set_title(title, y=1)  # Otherwise each drawing searches for its place.
        ax.spines[:].set(visible=True, color="0.85")
        self._middle, self._reach = np.mean([x, y], axis=1), float(np.ptp([x, y], axis=1).sum())

    @classmethod
    def row(cls, x: Span, y: Span, titles: Sequence[str], width: float = 9.0) -> list[Self]:
        """Several planes side by side, one for each title."""
        axes = _side_by_side(len(titles), x, y, width)
        return [cls(x, y, title, ax) for title, ax in zip(titles, axes, strict=True)]

    def set(self, X: ClosedSet, name: str = "", at: ArrayLike | None = None, **look: Any) -> None:
        """Draw a convex set or a sphere, with its name at the point `at`."""
        look = {"edgecolor": "0.35", "linewidth": 1.1, "facecolor": _SHADE, "zorder": 1} | look
        if isinstance(X, Ball | Sphere):
            center = X.center[0], X.center[1]
            self.ax.add_patch(Circle(center, X.radius, fill=isinstance(X, Ball), **look))
        elif X.is_affine:
            ends = X.project(self._ring(8))
            far = np.linalg.norm(ends - ends[0], axis=1).argmax()
            other = np.linalg.norm(ends - ends[far], axis=1).argmax()
            self.ax.add_patch(Polygon(ends[[far, other]], closed=False, fill=False, **look))
        else:
            # The projections of a large ring trace the visible boundary of any convex set.
            # `add_patch` would go through every vertex to widen the limits, which are fixed.
            self.ax.add_artist(Polygon(X.project(self._ring(4000)), closed=True, **look))
        if name:
            self.text(X.project(self._middle) if at is None else at, name, "c", color="0.25")

    def _ring(self, count: int) -> Any:
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
        return self._middle + 3 * self._reach * np.column_stack([np.cos(angles), np.sin(angles)])

    def text(self, at: ArrayLike, text: str, side: str = "c", **look: Any) -> None:
        """Write on the given `side` of a point: "n", "se" and so on, or "c" for centred."""
        dx, dy = np.sum([_COMPASS[letter] for letter in side], axis=0)
        x, y = np.asarray(at, dtype=float)
        placing: dict[str, Any] = {
            "xytext": (5 * dx, 5 * dy),
            "textcoords": "offset points",
            "ha": ("center", "left", "right")[dx],
            "va": ("center", "bottom", "top")[dy],
            "fontsize": 12,
            "zorder": 6,
        }
        self.ax.annotate(text, (x, y), **(placing | look))

    def point(self, at: ArrayLike, name: str = "", side: str = "ne", method: str = "") -> None:
        """Mark a point, in black or in the look of a method, and name it."""
        plain: dict[str, Any] = {"color": style.BLACK, "marker": "o"}
        marker = style.look(method, label=None, markersize=6) if method else plain
        self.ax.plot(*np.asarray(at), **marker, zorder=5)
        if name:
            self.text(at, name, side)

    def points(self, at: ArrayLike, names: Sequence[str], sides: str) -> None:
        """Mark and name several points. `sides` has a word for each, as in "ne s w"."""
        for point, name, side in zip(np.asarray(at), names, sides.split(), strict=True):
            self.point(point, name, side)

    def triangle(
        self,
        sets: Sequence[ClosedSet],
        z: ArrayLike,
        sides: str,
        names: str = "KU",
        centre: str = "$C(z)$",
    ) -> None:
        """Draw z and its reflections through two sets, whose `names` are one letter each.

        With a fourth word in `sides`, also draw their circle and its centre.
        """
        corners, (first, second), words = reflections(sets, z), tuple(names), sides.split()
        on_a_line = np.linalg.matrix_rank(corners[1:] - corners[0], 1e-9) < 2
        self.line(*(corners if on_a_line else [*corners, corners[0]]))
        labels = "$z$", f"$R_{first}(z)$", f"$R_{second} R_{first}(z)$"
        self.points(corners, labels, " ".join(words[:3]))
        if words[3:]:
            self.circumcircle(corners)
            self.point(circumcenter(corners), centre, words[3], "crm")

    def line(self, *points: ArrayLike, **look: Any) -> None:
        """Join points by a thin dashed construction line."""
        thin: dict[str, Any] = {"color": style.GREY, "linewidth": 0.9, "linestyle": "--"}
        thin |= {"zorder": 2, **look}
        self.ax.plot(*np.transpose(np.array(points)), **thin)

    def arrow(self, start: ArrayLike, end: ArrayLike, name: str, side: str) -> None:
        """Draw the vector from one point to another, and name it on one `side` of its middle."""
        tail, head = np.array([start, end], dtype=float)
        look = {"arrowstyle": "-|>", "color": style.RED, "linewidth": 1.6, "shrinkB": 3}
        self.ax.annotate("", tuple(head), tuple(tail), arrowprops=look, zorder=4)
        self.text((tail + head) / 2, name, side, color=style.RED, fontsize=14)

    def path(self, points: ArrayLike, method: str, **look: Any) -> None:
        """Draw a method's iterates, one in each row."""
        self.ax.plot(*np.transpose(points), **style.look(method, **({"zorder": 4} | look)))

    def circumcircle(self, points: ArrayLike, **look: Any) -> None:
        """Draw the circle through the points."""
        center = circumcenter(points)
        radius = float(np.linalg.norm(np.asarray(points)[0] - center))
        look = {"color": style.BLUE, "linewidth": 0.9, "alpha": 0.6, "zorder": 2} | look
        self.ax.add_patch(Circle((center[0], center[1]), radius, fill=False, **look))

    def right_angle(self, a: ArrayLike, corner: ArrayLike, b: ArrayLike) -> None:
        """Mark the angle at `corner` between the directions to a and b as a right one."""
        c = np.asarray(corner, dtype=float)
        u, v = (0.012 * self._reach * (p - c) / np.linalg.norm(p - c) for p in np.array([a, b]))
        self.line(c + u, c + u + v, c + v, linestyle="-")

    def legend(self, **look: Any) -> None:
        """Show the legend of the paths drawn so far."""
        self.ax.legend(**look)
