"""The χ² of every history in the basis, coloured by family."""

from collections.abc import Callable

import numpy as np
from bokeh.models import CustomJSHover, GlyphRenderer, HoverTool, Span, TapTool
from bokeh.plotting import figure

from dbviz.plots import colours, style
from dbviz.plots.data.surface import X_LABEL, Y_LABEL, SurfaceData, point_of
from dbviz.plots.style import fill, source
from engine.best_fit.result import GridModel
from engine.best_fit.surface import Surface
from engine.sfh.families import FAMILIES

_TIPS = {"Start or peak (Gyr)": "time", "τ": "tau", "Av": "av", "Z": "z", "χ²": "chi2"}
MODEL_COLUMNS = ("family", *_TIPS.values())


def add_model_hover(plot: figure, renderer: GlyphRenderer) -> None:
    """Of overlapping models it tells of the best."""
    labels = [family.label for family in FAMILIES.values()]
    family = CustomJSHover(args={"labels": labels}, code="return labels[value]")
    figures = CustomJSHover(
        code="return isFinite(value) ? String(Number(value.toPrecision(3))) : '–'"
    )
    tool = HoverTool(
        renderers=[renderer],
        tooltips=[
            ("Family", "@family{custom}"),
            *((k, f"@{v}{{custom}}") for k, v in _TIPS.items()),
        ],
        formatters={"@family": family} | {f"@{field}": figures for field in _TIPS.values()},
        sort_by="chi2",
        limit=1,
        visible=False,
    )
    plot.add_tools(tool)


class SurfacePlot:
    """`on_tap` gets the tapped model, or None for a tap on nothing."""

    def __init__(self, on_tap: Callable[[GridModel | None], None]) -> None:
        self._on_tap = on_tap
        self._surface: Surface | None = None
        self._rows = np.zeros(0, dtype=int)
        self.figure = plot = style.new_figure(X_LABEL, Y_LABEL, log="xy")
        self._points = source("chi2_surface", "x", *MODEL_COLUMNS)
        self._best, self._single, self._ring = (
            source(f"surface_{name}", "x", "y") for name in ("best", "single", "tapped")
        )
        by_family = style.by_code("family", *(colours.OF_FAMILY[name] for name in FAMILIES))
        points = plot.scatter(
            "x",
            "chi2",
            source=self._points,
            size=4.5,
            line_color=None,
            fill_alpha=0.6,
            fill_color=by_family,
        )
        points.update(selection_glyph=None, nonselection_glyph=None)
        self._threshold = Span(
            dimension="width",
            line_color=colours.INK,
            line_dash=[6, 4],
            line_width=1.2,
            visible=False,
        )
        plot.add_layout(self._threshold)
        plot.scatter("x", "y", source=self._single, **style.star(14, colours.PAPER))
        plot.scatter("x", "y", source=self._best, **style.star(18))
        plot.scatter("x", "y", source=self._ring, **style.ring(colours.INK))
        add_model_hover(plot, points)
        plot.add_tools(TapTool(renderers=[points], mode="replace", visible=False))
        self._points.selected.on_change("indices", self._tapped)

    def _tapped(self, attr: str, old: list[int], new: list[int]) -> None:
        """Of overlapping points, the one that the tooltip names: the best."""
        rows, surface = self._rows[[n for n in new if 0 <= n < len(self._rows)]], self._surface
        self._on_tap(
            surface.model(rows[surface.chi2[rows].argmin()]) if surface and len(rows) else None
        )

    def show(self, data: SurfaceData | None, keep_zoom: bool) -> None:
        self._threshold.visible = data is not None
        style.unselect(self._points)
        fill(self._points, **(data.points if data else {}))
        fill(self._best, **(data.best if data else {}))
        fill(self._single, **(data.single if data else {}))
        self._surface = data.surface if data else None
        if data:
            self._rows, self._threshold.location = data.rows, data.threshold
            style.set_range(self.figure.y_range, *data.y_range, keep_zoom)
            style.set_range(self.figure.x_range, *data.x_range, keep_zoom)

    def show_tapped(self, model: GridModel | None) -> None:
        fill(self._ring, **point_of(model))
        if model is None:
            style.unselect(self._points)
