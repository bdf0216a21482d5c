"""A few labelled horizontal bars: χ² by number of components, and episode counts."""

from dataclasses import dataclass

from bokeh.models import Range1d
from bokeh.transform import dodge

from dbviz.plots import style
from dbviz.plots.style import fill, source


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    text: str
    colour: str


class BarPlot:
    def __init__(self, name: str, axis_label: str, row_count: int) -> None:
        self.figure = plot = style.new_figure(
            axis_label,
            "",
            y_range=Range1d(row_count - 0.4, -0.6),
            tools=[],
            active_drag=None,
            toolbar_location=None,
            min_border_left=4,
            min_border_right=10,
            min_height=34 + 28 * row_count,
            max_height=50 + 60 * row_count,
        )
        plot.xaxis.axis_label_standoff = 0
        plot.yaxis.visible = False
        plot.grid.visible = False
        plot.xaxis.ticker.desired_num_ticks = 4
        self._bars = source(name, "row", "value", "text", "colour")
        plot.hbar(
            y=dodge("row", 0.19), right="value", height=0.36, color="colour", source=self._bars
        )
        plot.text(
            0, "row", "text", source=self._bars, y_offset=-1, **style.text_style(12, style.INK)
        )

    def show(self, bars: list[Bar], full_scale: float | None = None) -> None:
        fill(
            self._bars,
            row=list(range(len(bars))),
            value=[bar.value for bar in bars],
            text=[f"{bar.label}:  {bar.text}" for bar in bars],
            colour=[bar.colour for bar in bars],
        )
        style.set_range(self.figure.y_range, max(len(bars), 2) - 0.4, -0.6)
        longest = max((bar.value for bar in bars), default=0.0)
        style.set_range(self.figure.x_range, 0, full_scale or 1.05 * longest or 1.0)
