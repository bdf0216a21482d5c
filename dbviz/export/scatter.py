"""The Population tab's scatter plot as a file, as wide as a journal's column."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap

from dbviz.plots import colours
from dbviz.plots.data.scatter import MAX_POINTS, scatter_data_of
from dbviz.plots.static.with_matplotlib import COLUMN_WIDTH_IN, new_figure, save
from dbviz.state.population.plot_data import PopulationPlotData, Selection


def write_population_figure(
    selection: Selection, plot_data: PopulationPlotData, path: Path
) -> None:
    """Save the population's scatter plot, with its selection, as a figure."""
    points = scatter_data_of(plot_data, selection)
    (x, y), colouring = points.spans(), points.colouring
    palette = ListedColormap(colouring.palette).with_extremes(bad="grey")
    about = f"{int(selection.chosen.sum())} galaxies of {selection.population.catalog.name}"
    with new_figure((COLUMN_WIDTH_IN, 2.9)) as figure:
        panel, rows = figure.subplots(), points.rows_within(x, y)
        chosen, others = rows[points.chosen[rows]], rows[~points.chosen[rows]]
        if len(rows) > MAX_POINTS:
            panel.imshow(points.picture(rows, x, y), origin="lower", extent=(*x, *y), aspect="auto")
        else:
            dots: dict[str, Any] = {"s": 7 if len(rows) < 600 else 2, "linewidths": 0}
            panel.scatter(points.x[others], points.y[others], color="lightgrey", **dots)
            index = np.ma.masked_invalid(colouring.index[chosen]).astype(int)
            panel.scatter(points.x[chosen], points.y[chosen], color=palette(index), **dots)
            if overlay := plot_data.overlay:
                other = points.overlay_columns(chosen)
                links = ([other[axis], other[f"our_{axis}"]] for axis in "xy")
                panel.plot(*links, color=colours.FAINT, lw=0.3, zorder=0)
                rings = {
                    "s": 5,
                    "facecolors": "none",
                    "edgecolors": colours.PINNED,
                    "linewidths": 0.4,
                }
                panel.scatter(other["x"], other["y"], label=overlay.label[:45], **rings)
        if guide := plot_data.guide:
            panel.plot(guide.x, guide.y, color=colours.MUTED, lw=0.8, ls="--", label=guide.label)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
        panel.set(xlim=x, ylim=y, xlabel=plot_data.x.label, ylabel=plot_data.y.label)
        for line, axis in ((panel.xaxis, plot_data.x), (panel.yaxis, plot_data.y)):
            line.set_inverted(axis.is_reversed)
            if axis.floor:
                line.set_label_text(
                    f"{axis.label}, floored at {np.log10(axis.floor):.0f}".replace("-", "−")
                )
            if 0 < len(axis.categories) <= 12:
                line.set_ticks(range(len(axis.categories)), axis.categories)
        ends = colouring.span or (-0.5, len(colouring.palette) - 0.5)
        scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(*ends), palette)
        bar = figure.colorbar(scale, ax=panel, label=plot_data.colour.label, pad=0.02)
        if colouring.span is None:
            bar.set_ticks(range(len(colouring.palette)), labels=plot_data.colour.categories)
    save(figure, path, about)
