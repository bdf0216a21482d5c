"""Photometry against the model's spectrum, with filter curves and residuals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, LinearScale, Range1d, Span

from dbviz.plots import colours, style
from dbviz.plots.data.sed import FILTER_HEIGHT, ModelData, SedData
from dbviz.plots.data.sed_axes import SedAxes
from dbviz.plots.style import fill, source

_TAP_REACH = (0.025, 0.06)  # of the frame, across and up
_ALPHAS = ("fill_alpha", "line_alpha")


class SedPlot:
    """`on_tap` gets the index of a tapped band."""

    def __init__(self, on_tap: Callable[[int], None]) -> None:
        self._on_tap, self._axes = on_tap, SedAxes()
        self.figure = style.new_figure("", self._axes.y_label, log="xy")
        self.figure.xaxis.major_label_text_font_size = "0px"
        self.figure.min_border_bottom = 2
        self.residual_figure = style.new_figure(
            self._axes.x_label,
            "Residual (σ)",
            log="x",
            x_range=self.figure.x_range,
            toolbar_location=None,
            sizing_mode="stretch_width",
            height=104,
        )
        self.residual_figure.yaxis.ticker.desired_num_ticks = 3
        self.residual_figure.yaxis.axis_label_text_font_size = "11px"

        self._curves = source("filter_curves", "xs", "ys", "alpha", "dash")
        self._points = source(
            "photometry",
            *("x", "y", "low", "high", "marker", "size", "line", "fill", "band", "flux", "use"),
        )
        self._others = source("other_spectra", "xs", "ys", "colour")
        self._envelope = source("posterior_envelope", "x", "lo", "hi")
        self._best, self._median, self._tapped, self._pinned = (
            {
                "spectrum": source(f"{name}_spectrum", "x", "y"),
                "fluxes": source(f"{name}_fluxes", "x", "y", "residual", "band", "marker"),
            }
            for name in ("best", "posterior", "tapped", "pinned")
        )
        self._draw()

    def _draw(self) -> None:
        plot, lower = self.figure, self.residual_figure
        plot.extra_y_ranges = {
            "frame": Range1d(0, 1 / FILTER_HEIGHT, bounds="auto", min_interval=1 / FILTER_HEIGHT)
        }
        plot.extra_y_scales = {"frame": LinearScale()}
        plot.patches(
            "xs",
            "ys",
            source=self._curves,
            y_range_name="frame",
            fill_color=colours.SPECTRUM,
            fill_alpha="alpha",
            line_color=colours.SPECTRUM,
            line_alpha=0.55,
            line_dash="dash",
        )
        lower.add_layout(Span(location=0, dimension="width", line_color=colours.FAINT))
        plot.varea("x", "lo", "hi", source=self._envelope, color=colours.ENVELOPE, alpha=0.55)
        plot.multi_line("xs", "ys", source=self._others, color="colour", alpha=0.8)
        plot.line("x", "y", source=self._pinned["spectrum"], color=colours.PINNED, alpha=0.8)
        lower.scatter(
            "x",
            "residual",
            source=self._pinned["fluxes"],
            size=6,
            fill_color=None,
            color=colours.PINNED,
        )
        self._best_line = plot.line("x", "y", source=self._best["spectrum"], color=colours.SPECTRUM)
        self._quiet_line = plot.line(
            "x", "y", source=self._best["spectrum"], color=colours.MODEL, alpha=0.35, line_width=0.8
        )
        plot.line("x", "y", source=self._median["spectrum"], color=colours.MEDIAN, alpha=0.8)
        diamonds: dict[str, Any] = {"marker": "diamond", "fill_alpha": 0, "line_width": 1.5}
        self._tapped_marks = [
            plot.line("x", "y", source=self._tapped["spectrum"], line_width=1.2, alpha=0.9),
            plot.scatter("x", "y", source=self._tapped["fluxes"], size=11, **diamonds),
            lower.scatter("x", "residual", source=self._tapped["fluxes"], size=8, **diamonds),
        ]
        squares: dict[str, Any] = {
            "marker": "square",
            "size": 9,
            "fill_alpha": 0,
            "line_width": 1.4,
        }
        self._best_squares = plot.scatter(
            "x", "y", source=self._best["fluxes"], color=colours.MODEL, **squares
        )
        plot.scatter("x", "y", source=self._median["fluxes"], color=colours.MEDIAN, **squares)
        edge = style.by_code("line", colours.FAINT, colours.INK)
        plot.segment("x", "low", "x", "high", source=self._points, color=edge, line_width=1.3)
        plot.scatter(
            "x",
            "y",
            source=self._points,
            marker="marker",
            size="size",
            line_color=edge,
            fill_color=style.by_code("fill", colours.PAPER, colours.INK),
        )
        targets = plot.scatter("x", "y", source=self._points, size=16, alpha=0)
        plot.on_event(Tap, self._tapped_at)
        style.add_hover(plot, [targets], [("Band", "@band"), ("µJy", "@flux"), ("Use", "@use")])
        self._residuals = [
            lower.scatter("x", "residual", source=own["fluxes"], marker="marker", size=6, color=hue)
            for own, hue in ((self._best, colours.MODEL), (self._median, colours.MEDIAN))
        ]
        style.add_hover(
            lower, self._residuals, [("Band", "@band"), ("Residual", "@residual{0.00} σ")]
        )

    def _tapped_at(self, event: Any) -> None:
        """The nearest point: bands can lie closer together than their markers are wide."""
        data, plot = self._points.data, self.figure
        if not len(data["x"]) or not all(
            isinstance(v, int | float) and v > 0 for v in (event.x, event.y)
        ):
            return
        across, up = (
            np.log(data[name] / at) / np.log(span.end / span.start) / reach
            for name, at, span, reach in (
                ("x", event.x, plot.x_range, _TAP_REACH[0]),
                ("y", event.y, plot.y_range, _TAP_REACH[1]),
            )
        )
        if (distance := np.hypot(across, up)).min() < 1:
            self._on_tap(int(distance.argmin()))

    def _set_axes(self, axes: SedAxes) -> None:
        if (axes.flux == "ab") != (self._axes.flux == "ab"):
            (style.label_as_magnitudes if axes.flux == "ab" else style.label_as_numbers)(
                self.figure
            )
        self._axes = axes
        self.figure.yaxis.axis_label = axes.y_label
        self.residual_figure.xaxis.axis_label = axes.x_label

    def show(self, data: SedData, keep_zoom: bool) -> None:
        self._set_axes(data.axes)
        style.set_range(self.figure.x_range, *data.x_range, keep_zoom)
        style.set_range(self.figure.y_range, *data.y_range, keep_zoom)
        fill(self._curves, **data.filters)
        fill(self._points, **data.points)
        fill(self._envelope, **data.envelope)
        fill(self._others, **style.as_lines(data.others))
        _fill_model(self._best, data.best)
        _fill_model(self._median, data.posterior)
        _fill_model(self._pinned, data.pinned)
        is_quiet = data.posterior is not None
        self._quiet_line.visible = is_quiet
        self._best_line.visible = self._best_squares.visible = not is_quiet
        self._residuals[0].glyph.update(
            size=3.5 if is_quiet else 6, **dict.fromkeys(_ALPHAS, 0.5 if is_quiet else 1.0)
        )

    def show_tapped(self, data: SedData, tapped: ModelData | None, colour: str) -> None:
        _fill_model(self._tapped, tapped)
        if tapped:
            for renderer in self._tapped_marks:
                renderer.glyph.line_color = colour
        reach = data.residual_reach(tapped)
        style.set_range(self.residual_figure.y_range, -reach, reach)


def _fill_model(sources: dict[str, ColumnDataSource], model: ModelData | None) -> None:
    fill(sources["spectrum"], **(model.spectrum if model else {}))
    fill(sources["fluxes"], **(model.fluxes if model else {}))
