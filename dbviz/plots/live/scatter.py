"""Any quantity against any other, for every fitted galaxy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import RangesUpdate, Tap
from bokeh.models import BasicTicker, CustomJSTickFormatter, LinearColorMapper

from dbviz.plots import colours, style
from dbviz.plots.data.scatter import MAX_POINTS, UNKNOWN_COLOUR, ScatterData, Span
from dbviz.plots.live.selecting import Corners, Selector
from dbviz.plots.style import fill, source
from engine.arrays import Texts
from engine.population.axes import Axis
from engine.population.guides import Guide

_TAP_REACH = 0.022  # of the frame
_MAX_LABELS = 200


class ScatterPlot:
    def __init__(
        self, on_shape: Callable[[Corners, Corners], None], on_tap: Callable[[int], None]
    ) -> None:
        self._on_tap = on_tap
        self._data: ScatterData | None = None
        self._ids: Texts = np.array([])
        self.figure = plot = style.new_figure("", "", min_border_left=52)
        plot.toolbar.autohide = False
        self._number_format = plot.xaxis[0].formatter
        self._picture = source("population_picture", "image", "x", "y", "dw", "dh")
        self._others = source("population_others", "x", "y", "id")
        self._points = source("population_points", "x", "y", "colour", "id")
        self._current = source("population_current", "x", "y")
        self._colours = LinearColorMapper(palette=[UNKNOWN_COLOUR], nan_color=UNKNOWN_COLOUR)
        plot.image_rgba("image", "x", "y", "dw", "dh", source=self._picture)
        self._guide = source("population_guide", "x", "y")
        plot.line("x", "y", source=self._guide, color=colours.MUTED, line_dash=[5, 3], width=1.5)
        self._overlay = source("population_overlay", "x", "y", "our_x", "our_y")
        plot.segment(
            "x", "y", "our_x", "our_y", source=self._overlay, color=colours.FAINT, alpha=0.5
        )
        plot.scatter("x", "y", source=self._overlay, size=5, color=colours.PINNED, fill_color=None)
        dots: dict[str, Any] = {"size": 6, "line_color": None}
        self._dots = [
            plot.scatter(
                "x", "y", source=self._others, fill_color=colours.FAINT, alpha=0.4, **dots
            ),
            plot.scatter(
                "x",
                "y",
                source=self._points,
                fill_color={"field": "colour", "transform": self._colours},
                fill_alpha=0.85,
                **dots,
            ),
        ]
        plot.scatter("x", "y", source=self._current, **style.ring(colours.MODEL))
        style.add_hover(plot, self._dots, [("Galaxy", "@id"), ("x", "@x"), ("y", "@y")])
        self.selector = Selector(plot, on_shape, "lasso")
        plot.on_event(Tap, self._tapped)
        plot.on_event(RangesUpdate, self._zoomed)

    def show(
        self, points: ScatterData, axes: tuple[Axis, Axis], ids: Texts, keep_zoom: bool
    ) -> None:
        self._data, self._ids, plot = points, ids, self.figure
        palette = points.colouring.palette
        self._colours.update(palette=list(palette), low=-0.5, high=len(palette) - 0.5)
        drawn = ((plot.xaxis[0], plot.x_range), (plot.yaxis[0], plot.y_range))
        for (line, span), axis, ends in zip(drawn, axes, points.spans(), strict=True):
            style.set_range(span, *(ends[::-1] if axis.is_reversed else ends), keep_zoom)
            line.axis_label = style.plain_text(axis.label)
            self._label_ticks(line, axis.categories)
        self._draw()

    def show_guide(self, guide: Guide | None) -> None:
        fill(self._guide, **({"x": guide.x, "y": guide.y} if guide else {}))

    def _label_ticks(self, line: Any, categories: tuple[str, ...]) -> None:
        labels = [style.plain_text(name[:16]) for name in categories[:_MAX_LABELS]]
        if line.formatter.args.get("labels", []) != labels:
            by_name = CustomJSTickFormatter(
                args={"labels": labels}, code="return labels[tick] ?? ''"
            )
            line.formatter = by_name if labels else self._number_format
            line.ticker = BasicTicker(min_interval=int(bool(labels)), desired_num_ticks=7)

    def mark(self, row: int) -> None:
        points = self._data
        rows = [row] if points and row < len(points.x) and points.is_drawn[row] else []
        fill(self._current, **({"x": points.x[rows], "y": points.y[rows]} if points else {}))

    def _spans(self) -> tuple[Span, Span]:
        x, y = self.figure.x_range, self.figure.y_range
        return _ordered(x.start, x.end), _ordered(y.start, y.end)

    def _zoomed(self, _: object) -> None:
        if self._data and np.count_nonzero(self._data.is_drawn) > MAX_POINTS:
            self._draw()

    def _draw(self) -> None:
        points, (x, y) = self._data, self._spans()
        assert points is not None
        rows = np.flatnonzero(points.is_drawn)
        if len(rows) > MAX_POINTS:
            rows = points.rows_within(x, y)
        if len(rows) > MAX_POINTS:
            image = points.picture(rows, x, y).view(np.uint32)[..., 0]
            fill(
                self._picture, image=[image], x=[x[0]], y=[y[0]], dw=[x[1] - x[0]], dh=[y[1] - y[0]]
            )
            rows = rows[:0]
        else:
            fill(self._picture)
        chosen, others = rows[points.chosen[rows]], rows[~points.chosen[rows]]
        for dots in self._dots:
            dots.glyph.size = 7 if len(rows) < 600 else 4
        # As doubles: a column such as a time or a position can vary by less than a float shows.
        self._overlay.data = points.overlay_columns(chosen)
        self._others.data = self._columns(points, others)
        self._points.data = self._columns(points, chosen) | {
            "colour": points.colouring.index[chosen]
        }

    def _columns(self, points: ScatterData, rows: np.ndarray) -> dict[str, Any]:
        return {"x": points.x[rows], "y": points.y[rows], "id": self._ids[rows].tolist()}

    def _tapped(self, event: Any) -> None:
        if self._data and isinstance(event.x, int | float) and isinstance(event.y, int | float):
            (left, right), (bottom, top) = self._spans()
            reach = (_TAP_REACH * (right - left), _TAP_REACH * (top - bottom))
            if (row := self._data.nearest(event.x, event.y, reach)) is not None:
                self._on_tap(row)


def _ordered(start: float, end: float) -> Span:
    return min(start, end), max(start, end)
