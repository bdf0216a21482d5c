"""The small plots of the Population tab."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.models import Span
from bokeh.plotting import figure

from dbviz.plots import colours, style
from dbviz.plots.live.selecting import Corners, Selector
from dbviz.plots.style import fill, source
from engine.arrays import Floats
from engine.population.statistics import Curve, Histogram

OnShape = Callable[[Corners, Corners], None]


def _small_figure(x_label: str, y_label: str, log: str = "") -> figure:
    options: dict[str, Any] = {"tools": [], "active_drag": None, "toolbar_location": None}
    plot = style.new_figure(
        x_label, y_label, log, min_border_left=44, min_border_right=6, **options
    )
    for axis in plot.axis:
        axis.update(axis_label_text_font_size="11px", axis_label_standoff=2)
    if "y" not in log:
        plot.yaxis.ticker.desired_num_ticks = 4
    if "x" not in log:
        plot.xaxis.ticker.desired_num_ticks = 5
    return plot


def _top(*values: Floats) -> float:
    return 1.08 * float(np.nanmax(np.concatenate([*values, [0]]))) or 1.0


class HistogramPlot:
    """Bars that stand on each other before those of all galaxies, or else outlines."""

    def __init__(
        self,
        name: str,
        labels: tuple[str, str],
        hues: list[str],
        is_stacked: bool,
        on_shape: OnShape,
    ) -> None:
        self.figure = plot = _small_figure(*labels)
        plot.yaxis.ticker.min_interval = 1
        self._is_stacked = is_stacked
        levels = [f"top_{n}" for n in range(len(hues))]
        self._bars = source(name, "left", "right", "all", *levels)
        ends: dict[str, Any] = {"left": "left", "right": "right", "source": self._bars}
        if is_stacked:
            plot.quad(
                top="all", bottom=0, fill_color=colours.FAINT, alpha=0.35, line_color=None, **ends
            )
        for bottom, top, colour in zip([0, *levels], levels, hues, strict=False):
            if is_stacked:
                plot.quad(top=top, bottom=bottom, fill_color=colour, line_color=None, **ends)
            else:
                plot.step(
                    "left", top, source=self._bars, mode="after", color=colour, line_width=1.8
                )
        self.selector = Selector(plot, on_shape)

    def show(self, histogram: Histogram) -> None:
        series = np.cumsum(histogram.series, axis=0) if self._is_stacked else histogram.series
        # A last bar of no width lets an outline reach the last edge.
        edges, tops = histogram.edges, [np.append(counts, 0.0) for counts in series]
        everything = np.append(histogram.everything, 0.0)
        fill(
            self._bars,
            left=edges,
            right=np.append(edges[1:], edges[-1]),
            all=everything,
            **{f"top_{n}": top for n, top in enumerate(tops)},
        )
        margin = 0.02 * (edges[-1] - edges[0])
        style.set_range(self.figure.x_range, edges[0] - margin, edges[-1] + margin)
        style.set_range(self.figure.y_range, 0, _top(*tops, everything * self._is_stacked))


class FractionPlot:
    def __init__(self, on_shape: OnShape) -> None:
        self.figure = plot = _small_figure("log M★ (M☉)", "Galaxies (%)")
        self._bins = source("two_episode_fraction", "x", "y", "low", "high", "noise", "count")
        plot.line("x", "noise", source=self._bins, color=colours.MUTED, line_dash=[4, 3])
        plot.scatter("x", "noise", source=self._bins, color=colours.MUTED, marker="dash", size=9)
        self._posterior = source("two_episodes_by_posterior", "x", "y")
        plot.line("x", "y", source=self._posterior, color=colours.MEDIAN, line_width=2.4)
        plot.scatter("x", "y", source=self._posterior, color=colours.MEDIAN, size=4)
        points = _points_with_errors(plot, self._bins, colours.INK)
        tips = [("By the F-test", "@y{0.0}%"), ("By noise", "@noise{0.0}%"), ("Galaxies", "@count")]
        style.add_hover(plot, [points], tips)
        self.selector = Selector(plot, on_shape)

    def show(self, fraction: Curve, by_noise: Floats, posterior: tuple[Floats, Floats]) -> None:
        shares = {"y": fraction.y, "low": fraction.low, "high": fraction.high, "noise": by_noise}
        fill(
            self._bins,
            x=fraction.x,
            count=fraction.count,
            **{n: 100 * v for n, v in shares.items()},
        )
        fill(self._posterior, x=posterior[0], y=100 * posterior[1])
        masses = np.concatenate([fraction.x, posterior[0]])
        ends = (masses.min() - 0.3, masses.max() + 0.3) if len(masses) else (8, 12)
        style.set_range(self.figure.x_range, *ends)
        top = _top(100 * fraction.high, 100 * by_noise, 100 * posterior[1])
        style.set_range(self.figure.y_range, -0.04 * top, top)


class StackPlot:
    def __init__(self, on_shape: OnShape) -> None:
        self.figure = plot = _small_figure("Lookback time (Gyr)", "Mass (%/Gyr)", log="y")
        self._chosen = source("stacked_history", "x", "y", "low", "high")
        self._all = source("stacked_history_of_all", "x", "y")
        plot.line("x", "y", source=self._all, color=colours.MUTED, line_dash=[4, 3])
        plot.varea("x", "low", "high", source=self._chosen, color=colours.ENVELOPE, alpha=0.5)
        plot.line("x", "y", source=self._chosen, color=colours.MEDIAN, line_width=2)
        self.selector = Selector(plot, on_shape)

    def show(self, chosen: Curve, everything: Curve) -> None:
        top = 1.3 * _top(chosen.high, everything.y)
        for drawn, curve in ((self._chosen, chosen), (self._all, everything)):
            levels = {
                name: np.repeat(getattr(curve, name), 2).clip(top * 1e-6)
                for name in ("y", "low", "high")
            }
            fill(drawn, x=np.repeat(curve.x, 2)[1:-1], **levels)
        style.set_range(self.figure.x_range, 0, _top(chosen.x, everything.x))
        style.set_range(self.figure.y_range, min(1.0, top / 30), top)


class ResidualPlot:
    def __init__(self, on_shape: OnShape) -> None:
        self.figure = plot = _small_figure("Observed wavelength (µm)", "Data − model (%)", log="x")
        self._bands = source("median_residuals", "x", "y", "low", "high", "count", "band")
        plot.add_layout(Span(location=0, dimension="width", line_color=colours.FAINT))
        points = _points_with_errors(plot, self._bands, colours.MODEL)
        tips = [("Band", "@band"), ("Median", "@y{+0.0}%"), ("Galaxies", "@count")]
        style.add_hover(plot, [points], tips)
        self.selector = Selector(plot, on_shape, "box")

    def show(self, residuals: Curve, names: list[str]) -> None:
        fill(self._bands, band=names, **vars(residuals))
        known = residuals.x[residuals.count > 0] if residuals.count.any() else residuals.x
        ends = (known.min(), known.max()) if len(known) else (1, 1)  # a spectrum has no bands
        style.set_range(self.figure.x_range, ends[0] / 1.2, ends[1] * 1.2)
        reach = max(5.0, 1.3 * _top(np.abs(residuals.y)))
        style.set_range(self.figure.y_range, -reach, reach)


def _points_with_errors(plot: figure, values: Any, colour: str) -> Any:
    plot.segment("x", "low", "x", "high", source=values, color=colour, line_width=1.3)
    return plot.scatter("x", "y", source=values, color=colour, size=6)
