"""The χ² of every history in the basis, coloured by family."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.models import CustomJSHover, GlyphRenderer, HoverTool, Span, TapTool
from bokeh.plotting import figure

from dbviz.plots import colours, style
from dbviz.plots.style import fill, source
from engine.arrays import Ints
from engine.fit.result import Fit, Model
from engine.fit.surface import Surface
from engine.sfh.assembly import assembly_times_gyr
from engine.sfh.families import FAMILIES
from engine.sfh.timegrid import lookback_edges_gyr

_SMALLEST_CHI2 = 1e-3  # a noiseless mock can reach zero, which a log axis cannot
_TIPS = {"Start or peak (Gyr)": "time", "τ": "tau", "Av": "av", "Z": "z", "χ²": "chi2"}
MODEL_COLUMNS = ("family", *_TIPS.values())


def model_columns(surface: Surface, rows: Ints) -> dict[str, Any]:
    parameters = surface.parameters
    codes = np.array([list(FAMILIES).index(name) for name in parameters.families], np.uint8)
    return {
        "family": codes[parameters.family_index[rows]],
        "time": parameters.time_gyr[rows],
        "tau": parameters.tau[rows],
        "av": surface.av_mag[rows],
        "z": surface.metallicity[rows],
        "chi2": np.maximum(surface.chi2[rows], _SMALLEST_CHI2),
    }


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

    def __init__(self, on_tap: Callable[[Model | None], None]) -> None:
        self._on_tap = on_tap
        self._surface: Surface | None = None
        self._rows = np.zeros(0, dtype=int)
        self.figure = plot = style.new_figure(
            "t50 of the history (Gyr)", "χ² at its best Av and Z", log="xy"
        )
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

    def show(self, fit: Fit, surface: Surface | None, keep_zoom: bool) -> None:
        found, self._surface = fit.reconstruction, surface
        self._threshold.visible = found is not None
        style.unselect(self._points)
        _mark(self._best, found.best if found else None)
        _mark(self._single, found.models[0] if found and found.component_count > 1 else None)
        if found is None or surface is None:
            fill(self._points)
            return
        # Shuffled, so that no family is drawn over all the others.
        self._rows = np.random.default_rng(0).permutation(np.flatnonzero(surface.mass_msun > 0))
        columns = model_columns(surface, self._rows)
        fill(self._points, x=surface.t50_gyr[self._rows], **columns)
        lowest = max(min(found.best.chi2, surface.chi2.min()), _SMALLEST_CHI2)
        highest = max(np.percentile(columns["chi2"], 97), 2.5 * found.chi2_threshold, 3 * lowest)
        margin = (highest / lowest) ** 0.08
        style.set_range(self.figure.y_range, lowest / margin, highest * margin, keep_zoom)
        ends_gyr = (surface.t50_gyr.min() / 1.25, surface.universe_age_gyr * 1.25)
        style.set_range(self.figure.x_range, *ends_gyr, keep_zoom)
        self._threshold.location = max(found.chi2_threshold, _SMALLEST_CHI2)

    def show_tapped(self, model: Model | None) -> None:
        _mark(self._ring, model)
        if model is None:
            style.unselect(self._points)


def _mark(marks: Any, model: Model | None) -> None:
    if model is None:
        fill(marks)
        return
    edges_gyr = lookback_edges_gyr(model.history.universe_age_gyr)
    t50_gyr = assembly_times_gyr(edges_gyr, model.history.binned_mass_msun[None])[1, 0]
    fill(marks, x=[t50_gyr], y=[max(model.chi2, _SMALLEST_CHI2)])
