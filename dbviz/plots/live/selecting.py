"""Boxes and lassos. The server selects, since the page may hold only a picture of the points."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool, LassoSelectTool
from bokeh.plotting import figure

from dbviz.plots import colours
from dbviz.plots.style import fill, source
from engine.population.selection import MAX_CORNERS

Corners = tuple[float, ...]


class Selector:
    """`on_shape` gets the corners that were drawn, and `show` outlines those that count."""

    def __init__(
        self, plot: figure, on_shape: Callable[[Corners, Corners], None], kind: str = "range"
    ) -> None:
        self._plot, self._on_shape = plot, on_shape
        self._outline = source(f"{kind}_outline", "x", "y")
        plot.patch(
            "x", "y", source=self._outline, color=colours.MEDIAN, fill_alpha=0.07, line_dash=[4, 3]
        )
        nothing = [plot.scatter("x", "y", source=source("nothing", "x", "y"))]
        dimensions = "width" if kind == "range" else "both"
        tools = [BoxSelectTool(renderers=nothing, dimensions=dimensions)]
        if kind == "lasso":
            tools.insert(0, LassoSelectTool(renderers=nothing, continuous=False))
        plot.toolbar.tools = [*tools, *plot.toolbar.tools]
        plot.toolbar.active_drag = tools[0]
        plot.on_event(SelectionGeometry, self._drawn)

    def _drawn(self, event: Any) -> None:
        shape = event.geometry
        if not event.final or shape.get("type") not in ("rect", "poly"):
            return
        if shape["type"] == "rect":
            xs = [shape[name] for name in ("x0", "x1", "x1", "x0")]
            ys = [shape[name] for name in ("y0", "y0", "y1", "y1")]
        else:
            xs, ys = list(shape["x"]), list(shape["y"])
        if 3 <= len(xs) == len(ys) and all(map(math.isfinite, xs + ys)):
            kept = np.linspace(0, len(xs) - 1, min(len(xs), MAX_CORNERS)).astype(int)
            self._on_shape(_rounded([xs[n] for n in kept]), _rounded([ys[n] for n in kept]))

    def show(self, xs: Corners = (), ys: Corners = ()) -> None:
        """Two values of x are a range, and with two of y a box."""
        if len(xs) == 2:
            low, high = ys or (self._plot.y_range.start, self._plot.y_range.end)
            xs, ys = (xs[0], xs[1], xs[1], xs[0]), (low, low, high, high)
        fill(self._outline, x=list(xs), y=list(ys))


def _rounded(values: list[float]) -> Corners:
    """To a thousandth of their spread, so that a link is short and still selects the same."""
    spread = max(values) - min(values)
    digits = 3 - math.floor(math.log10(spread)) if 0 < spread < math.inf else 6
    return tuple(round(float(value), digits) for value in values)
