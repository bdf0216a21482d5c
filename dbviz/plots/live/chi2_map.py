"""A map of one family's χ² over two of its parameters."""

from collections.abc import Callable

import numpy as np
from bokeh.models import CustomJSTickFormatter, FixedTicker, LogColorMapper, TapTool
from bokeh.palettes import Viridis256

from dbviz.plots import style
from dbviz.plots.data.surface import model_columns
from dbviz.plots.live.surface import MODEL_COLUMNS, add_model_hover
from dbviz.plots.style import fill, source
from dbviz.text import wording
from engine.best_fit.result import GridModel
from engine.best_fit.surface import Chi2Map
from engine.sfh.families import FAMILIES

DELTA_CHI2_RANGE = (0.3, 300.0)
PALETTE = Viridis256[::-1]
_MAX_TICKS = 7


def axis_label(name: str, family_name: str) -> str:
    family = FAMILIES[family_name]
    return {
        "time": f"Lookback time of {family.time_label} (Gyr)",
        "tau": "τ (Gyr)" if family.tau_unit else "τ",
        "av": "Av (mag)",
        "metallicity": "Metallicity Z",
    }[name]


class Chi2MapPlot:
    """Each cell is one step of both grids, so the axes count steps and are labelled with values."""

    def __init__(self, on_tap: Callable[[GridModel | None], None]) -> None:
        self._on_tap = on_tap
        self._map: Chi2Map | None = None
        self.figure = plot = style.new_figure("", "")
        plot.grid.visible = False
        self._cells = source("chi2_map", "x", "y", "delta", *MODEL_COLUMNS)
        self._best = source("chi2_map_best", "x", "y")
        low, high = DELTA_CHI2_RANGE
        colours = {
            "field": "delta",
            "transform": LogColorMapper(palette=PALETTE, low=low, high=high),
        }
        cells = plot.rect(
            "x", "y", 1, 1, source=self._cells, fill_color=colours, line_color=colours
        )
        cells.update(selection_glyph=None, nonselection_glyph=None)
        plot.scatter("x", "y", source=self._best, **style.star(16))
        add_model_hover(plot, cells)
        plot.add_tools(TapTool(renderers=[cells], mode="replace", visible=False))
        self._cells.selected.on_change("indices", self._tapped)

    def _tapped(self, attr: str, old: list[int], new: list[int]) -> None:
        cells = self._map.cells if self._map else None
        is_model = cells and new and 0 <= new[0] < len(cells.chi2) and cells.mass_msun[new[0]] > 0
        self._on_tap(cells.model(new[0]) if cells and is_model else None)

    def show(self, chi2_map: Chi2Map | None, keep_zoom: bool) -> None:
        before, self._map = self._map, chi2_map
        style.unselect(self._cells)
        if chi2_map is None:
            fill(self._cells)
            fill(self._best)
            return
        chi2, rows = chi2_map.cells.chi2, np.arange(len(chi2_map.cells.chi2))
        x, y = np.divmod(rows.astype(float), len(chi2_map.values[1]))
        delta = np.maximum(chi2 - chi2.min(), DELTA_CHI2_RANGE[0])
        fill(self._cells, x=x, y=y, delta=delta, **model_columns(chi2_map.cells, rows))
        fill(self._best, x=x[[chi2.argmin()]], y=y[[chi2.argmin()]])
        keep_zoom = keep_zoom and before is not None and before.names == chi2_map.names
        plot = self.figure
        axes = ((plot.xaxis[0], plot.x_range), (plot.yaxis[0], plot.y_range))
        for (axis, span), name, values in zip(axes, chi2_map.names, chi2_map.values, strict=True):
            style.set_range(span, -0.5, len(values) - 0.5, keep_zoom)
            labels = [wording.number(value, 2) for value in values]
            axis.axis_label = axis_label(name, chi2_map.family)
            if axis.formatter.args.get("labels") != labels:
                ticks = list(range(0, len(values), -(-len(values) // _MAX_TICKS)))
                axis.ticker = FixedTicker(ticks=ticks)
                axis.formatter = CustomJSTickFormatter(
                    args={"labels": labels}, code="return labels[tick] ?? ''"
                )
