"""A corner plot of the posterior, with the prior of each quantity beside it."""

from typing import Any

import numpy as np

from dbviz.plots import colours, style
from dbviz.plots.corner_layout import LEVELS, Corner, Label, Line
from dbviz.plots.style import fill, source

REGION_ALPHAS = (0.45, 1.0)
_MARGINS = (-0.4, -0.36, 0.3)  # left, below and above, in panels


class CornerPlot:
    """All panels are one figure, which redraws far sooner than fifteen."""

    def __init__(self) -> None:
        options: dict[str, Any] = {"tools": [], "active_drag": None, "toolbar_location": None}
        self.figure = plot = style.new_figure(
            "", "", min_border_left=0, min_border_right=0, **options
        )
        plot.axis.visible = plot.grid.visible = False
        self._regions = [source(f"corner_{level:.0%}", "xs", "ys") for level in LEVELS]
        self._frames, self._posteriors, self._priors = (
            source(f"corner_{name}", "xs", "ys") for name in ("frames", "posteriors", "priors")
        )
        self._x_ticks, self._y_ticks, self._titles = (
            source(f"corner_{name}", "x", "y", "text") for name in ("x_ticks", "y_ticks", "titles")
        )
        plot.multi_line("xs", "ys", source=self._frames, color=colours.FAINT, alpha=0.6)
        for regions, alpha in zip(self._regions, REGION_ALPHAS, strict=True):
            plot.patches(
                "xs", "ys", source=regions, color=colours.BAND, fill_alpha=alpha, line_color=None
            )
        plot.multi_line("xs", "ys", source=self._regions[-1], color=colours.MEDIAN)
        plot.patches(
            "xs",
            "ys",
            source=self._posteriors,
            fill_color=colours.BAND,
            fill_alpha=0.6,
            line_color=colours.MEDIAN,
        )
        plot.multi_line(
            "xs", "ys", source=self._priors, color=colours.MUTED, line_width=1.5, line_dash="dashed"
        )
        for labels, align, baseline, look in (
            (self._x_ticks, "center", "top", style.text_style(10)),
            (self._y_ticks, "right", "middle", style.text_style(10)),
            (self._titles, "center", "bottom", style.text_style(11, colours.INK)),
        ):
            plot.text(
                "x", "y", "text", source=labels, text_align=align, text_baseline=baseline, **look
            )

    def show(self, corner: Corner) -> None:
        left, below, above = _MARGINS
        style.set_range(self.figure.x_range, left, corner.size)
        style.set_range(self.figure.y_range, below, corner.size + above)
        for drawn, lines in (
            *zip(self._regions, corner.regions, strict=True),
            (self._frames, corner.frames),
            (self._posteriors, corner.posteriors),
            (self._priors, corner.priors),
        ):
            fill(drawn, **_line_columns(lines))
        for drawn, labels in (
            (self._x_ticks, corner.x_ticks),
            (self._y_ticks, corner.y_ticks),
            (self._titles, corner.titles),
        ):
            fill(drawn, **_label_columns(labels))


def _line_columns(lines: list[Line]) -> dict[str, Any]:
    return {
        name: [line[n].astype(np.float32) for line in lines] for n, name in enumerate(("xs", "ys"))
    }


def _label_columns(labels: list[Label]) -> dict[str, Any]:
    return {name: [label[n] for label in labels] for n, name in enumerate(("x", "y", "text"))}
