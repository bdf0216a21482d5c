"""A preview of the filter curves that a catalog will be fitted with."""

import numpy as np

from dbviz.plots import colours, style
from dbviz.plots.data.sed import outline
from dbviz.plots.style import fill, source
from engine.catalog.plan import BandPlan, is_built_in
from engine.constants import AA_PER_UM


class CurvesPlot:
    def __init__(self) -> None:
        self.figure = plot = style.new_figure(
            "Wavelength (µm)", "Response", log="x", sizing_mode="stretch_width", height=130
        )
        style.set_range(plot.y_range, 0, 1.1)
        plot.yaxis.ticker = [0, 1]
        self._curves = source("preview_curves", "xs", "ys", "colour", "column", "filter", "size")
        curves = plot.patches("xs", "ys", source=self._curves, color="colour", fill_alpha=0.2)
        style.add_hover(
            plot, [curves], [("Column", "@column"), ("Filter", "@filter"), ("µm", "@size")]
        )

    def show(self, bands: list[BandPlan]) -> None:
        """The user's own curves stand out in colour."""
        filters = {band.column: band.filter for band in bands if band.filter}
        outlines = [(x_aa / AA_PER_UM, y) for x_aa, y in map(outline, filters.values())]
        fill(
            self._curves,
            xs=[x for x, _ in outlines],
            ys=[y for _, y in outlines],
            colour=[
                colours.SPECTRUM if is_built_in(f) else colours.MODEL for f in filters.values()
            ],
            column=list(filters),
            filter=[found.name for found in filters.values()],
            size=[
                f"{found.pivot_aa / AA_PER_UM:.4g}, width {found.width_aa / AA_PER_UM:.3g}"
                for found in filters.values()
            ],
        )
        if outlines:
            reach_um = np.concatenate([x for x, _ in outlines])
            style.set_range(self.figure.x_range, reach_um.min() / 1.1, reach_um.max() * 1.1)
