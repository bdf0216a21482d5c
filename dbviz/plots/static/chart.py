"""One pair of axes and the HoloViews elements on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from dbviz.plots import colours

Span = tuple[float, float]
Line = tuple[Any, Any]  # x and y
_POINTS_A_PIXEL = 0.6  # a printed figure is finer than the page
_MARKERS = {
    "circle": "o",
    "square": "s",
    "inverted_triangle": "v",
    "x": "X",
    "star": "*",
    "circle_dot": "o",
}
_DASHES = {"solid": "-", "dashed": "--", "dotted": ":"}


class Layer(NamedTuple):
    """An element, with its style in the words of each backend."""

    element: Any
    label: str
    bokeh: dict[str, Any]
    matplotlib: dict[str, Any]


@dataclass
class Chart:
    """Sizes are in the page's pixels. Whatever has a label is in the legend."""

    x_label: str
    y_label: str
    x_range: Span
    y_range: Span
    log: str = ""  # the letters of the logarithmic axes
    x_ticks: Sequence[tuple[float, str]] = ()
    y_ticks: Sequence[tuple[float, str]] = ()
    has_axes: bool = True
    layers: list[Layer] = field(default_factory=list)

    def lines(
        self,
        lines: Iterable[Line],
        colour: str,
        width: float = 1.0,
        alpha: float = 1.0,
        dash: str = "solid",
        label: str = "",
    ) -> None:
        # One curve with gaps is far quicker than a curve for each.
        pieces = [np.column_stack([np.append(own, np.nan) for own in line]) for line in lines]
        if sum(map(len, pieces)) > len(pieces):
            both = {"color": colour, "alpha": alpha}
            bokeh = both | {"line_width": width, "line_dash": dash}
            matplotlib = both | {"linewidth": width * _POINTS_A_PIXEL, "linestyle": _DASHES[dash]}
            self.layers.append(Layer(hv.Curve(np.concatenate(pieces)), label, bokeh, matplotlib))

    def line(self, x: Any, y: Any, colour: str, **look: Any) -> None:
        self.lines([(x, y)], colour, **look)

    def level(self, y: float, colour: str, **look: Any) -> None:
        self.line(self.x_range, (y, y), colour, **look)

    def bars(self, x: Any, low: Any, high: Any, colour: str, **look: Any) -> None:
        """Upright lines."""
        ends = zip(*np.broadcast_arrays(x, low, high), strict=True)
        self.lines([((at, at), (start, end)) for at, start, end in ends], colour, **look)

    def areas(self, outlines: Sequence[Line], colour: str, alpha: float, label: str = "") -> None:
        if outlines:
            element = hv.Polygons([np.column_stack(outline) for outline in outlines])
            bokeh = {"fill_color": colour, "fill_alpha": alpha, "line_color": None}
            matplotlib = {"facecolor": colour, "alpha": alpha, "linewidth": 0}
            self.layers.append(Layer(element, label, bokeh, matplotlib))

    def envelope(
        self, x: Any, low: Any, high: Any, colour: str, alpha: float, label: str = ""
    ) -> None:
        outline = (np.append(x, x[::-1]), np.append(low, high[::-1]))
        self.areas([outline], colour, alpha, label)

    def points(
        self,
        x: Any,
        y: Any,
        colour: str,
        size: float,
        marker: str = "circle",
        is_filled: bool = True,
        alpha: float = 1.0,
        label: str = "",
    ) -> None:
        if len(x):
            fill = colour if is_filled else None
            bokeh = {"marker": marker, "size": size, "fill_color": fill, "line_color": colour}
            area = (size * _POINTS_A_PIXEL * (1.3 if marker == "star" else 1)) ** 2
            paint = {"facecolors": fill or "none", "edgecolors": colour}
            matplotlib = {"marker": _MARKERS[marker], "s": area, "linewidth": 0.7, **paint}
            styles = (own | {"alpha": alpha} for own in (bokeh, matplotlib))
            self.layers.append(Layer(hv.Scatter((x, y)), label, *styles))

    def texts(
        self,
        labels: Sequence[tuple[float, float, str]],
        align: str = "center",
        baseline: str = "top",
        colour: str = colours.MUTED,
        size: int = 11,
    ) -> None:
        if labels := [own for own in labels if self.x_range[0] <= own[0] <= self.x_range[1]]:
            bokeh = {"text_align": align, "text_baseline": baseline, "text_color": colour}
            matplotlib = {
                "horizontalalignment": align,
                "verticalalignment": baseline.replace("middle", "center"),
                "color": colour,
                "size": size * _POINTS_A_PIXEL,
            }
            element = hv.Labels(list(labels), ["x", "y"], "text")
            self.layers.append(
                Layer(element, "", bokeh | {"text_font_size": f"{size}px"}, matplotlib)
            )

    def frame_options(self) -> dict[str, Any]:
        """Those of the whole overlay that both backends share."""
        options = {"xlim": self.x_range, "ylim": self.y_range, "title": "", "padding": 0}
        options |= {"xlabel": self.x_label, "ylabel": self.y_label}
        return options | {"logx": "x" in self.log, "logy": "y" in self.log}
