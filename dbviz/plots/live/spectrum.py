"""An observed spectrum against its model, with residuals and the calibration curve beneath."""

from collections.abc import Callable

from bokeh.models import LinearAxis, Range1d, Span

from dbviz.plots import colours, style
from dbviz.plots.data.spectrum import SpectrumData
from dbviz.plots.live.selecting import Selector
from dbviz.plots.style import fill, source


class SpectrumPlot:
    """`on_drag` gets the two ends of a range that was dragged over."""

    def __init__(self, on_drag: Callable[[float, float], None]) -> None:
        self.figure = plot = style.new_figure("", "Fν (µJy)", log="x", min_border_right=62)
        plot.xaxis.major_label_text_font_size, plot.min_border_bottom = "0px", 2
        self.lower_figure = lower = style.new_figure(
            "",
            "Residual (σ)",
            log="x",
            x_range=plot.x_range,
            toolbar_location=None,
            sizing_mode="stretch_width",
            height=110,
            min_border_right=62,
        )
        lower.yaxis.update(ticker=[-3, 0, 3], axis_label_text_font_size="11px")
        style.set_range(lower.y_range, -6.2, 6.2)
        columns = ("x", "fitted", "unused", "lo", "hi", "model", "residual", "calibration")
        self._pixels = pixels = source("spectrum_pixels", *columns)
        self._names = source("spectrum_names", "x", "y", "text")
        self._masks = source("spectrum_masks", "left", "right")
        plot.vstrip("left", "right", source=self._masks, color=colours.FAINT, alpha=0.25)
        plot.varea("x", "lo", "hi", source=pixels, color=colours.ENVELOPE, alpha=0.35)
        plot.segment("x", 0, "x", "y", source=self._names, color=colours.GRID, line_width=1.5)
        plot.line("x", "model", source=pixels, color=colours.MODEL, line_width=1.3)
        plot.line("x", "unused", source=pixels, color=colours.FAINT, line_width=0.8)
        plot.line("x", "fitted", source=pixels, color=colours.INK, line_width=0.7, alpha=0.65)
        place = {
            "text_align": "center",
            "text_baseline": "top",
            "background_fill_color": colours.PAPER,
        }
        plot.text("x", "y", "text", source=self._names, **place, **style.text_style())
        lower.add_layout(Span(location=0, dimension="width", line_color=colours.FAINT))
        lower.line("x", "residual", source=pixels, color=colours.MEDIAN, line_width=0.7)
        lower.extra_y_ranges = {"calibration": Range1d(0, 1)}
        lower.line(
            "x",
            "calibration",
            source=pixels,
            y_range_name="calibration",
            color=colours.TRUTH,
            line_width=1.8,
        )
        right = LinearAxis(y_range_name="calibration", axis_label="Calibration")
        lower.add_layout(right, "right")
        style.style_axis(right)
        right.update(axis_label_text_color=colours.TRUTH, axis_label_text_font_size="11px")
        right.ticker.desired_num_ticks = 3
        Selector(plot, lambda xs, _: on_drag(min(xs), max(xs)))

    def show(self, data: SpectrumData, keep_zoom: bool) -> None:
        self.lower_figure.xaxis.axis_label = data.x_label
        style.set_range(self.figure.x_range, *data.x_range, keep_zoom)
        style.set_range(self.figure.y_range, *data.y_range, keep_zoom)
        style.set_range(self.lower_figure.extra_y_ranges["calibration"], *data.calibration_range)
        fill(self._pixels, **data.pixels)
        fill(self._names, **data.names)
        fill(self._masks, **data.masks)
