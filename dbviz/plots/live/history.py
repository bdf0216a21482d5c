"""The star formation history, with its 68% envelope, components and assembly times."""

from dbviz.plots import colours, style
from dbviz.plots.data.history import HistoryData
from dbviz.plots.style import fill, source
from engine.best_fit.result import GridModel


class HistoryPlot:
    def __init__(self, log_time: bool) -> None:
        self._envelope = source("history_envelope", "x", "lo", "median", "hi")
        self._prior = source("prior_envelope", "x", "lo", "hi")
        self._truth = source("true_history", "x", "y")
        self._components = source("history_components", "xs", "ys", "colour", "about")
        self._best = source("best_history", "x", "y")
        self._tapped = source("tapped_history", "x", "y")
        self._pinned = source("pinned_history", "x", "y", "lo", "hi")
        self._others = source("other_histories", "xs", "ys", "colour")
        self._times = source("assembly_times", "x", "y", "text", "align", "offset")
        self._peaks = source("peaks_off_scale", "x", "y", "text", "align")
        self.log_time = log_time
        self.figure = plot = style.new_figure(
            "Lookback time (Gyr)", "SFR (M☉/yr)", log="x" if log_time else ""
        )
        plot.varea("x", "lo", "hi", source=self._prior, color=colours.FAINT, alpha=0.16)
        for edge in ("lo", "hi"):
            plot.line("x", edge, source=self._prior, color=colours.MUTED, line_dash=[4, 3])
        plot.varea("x", "lo", "hi", source=self._envelope, color=colours.ENVELOPE, alpha=0.4)
        plot.varea("x", "lo", "hi", source=self._pinned, color=colours.PINNED, alpha=0.13)
        plot.line("x", "y", source=self._pinned, color=colours.PINNED, line_width=2)
        plot.multi_line("xs", "ys", source=self._others, color="colour", line_width=1.8)
        self._median_line = plot.line("x", "median", source=self._envelope, color=colours.MEDIAN)
        plot.segment("x", 0, "x", "y", source=self._times, color=colours.MUTED, line_dash="dotted")
        plot.line(
            "x", "y", source=self._truth, color=colours.TRUTH, line_width=1.8, line_dash=[5, 3]
        )
        self._best_line = plot.line("x", "y", source=self._best, color=colours.MODEL)
        self._parts = plot.multi_line(
            "xs",
            "ys",
            source=self._components,
            color="colour",
            line_width=1.6,
            line_dash="dashed",
        )
        self._tapped_line = plot.line("x", "y", source=self._tapped, line_width=2.2)
        plot.text(
            "x",
            "y",
            "text",
            source=self._times,
            x_offset="offset",
            text_align="align",
            text_baseline="top",
            **style.text_style(),
        )
        plot.text(
            "x",
            "y",
            "text",
            source=self._peaks,
            text_align="align",
            text_baseline="top",
            **style.text_style(colour=colours.MODEL),
        )
        style.add_hover(plot, [self._parts], [("Component", "@about")])

    def show(self, data: HistoryData, keep_zoom: bool) -> None:
        style.set_range(self.figure.x_range, *data.x_range, keep_zoom)
        style.set_range(self.figure.y_range, 0, data.top, keep_zoom)
        for drawn, columns in (
            *(
                (self._envelope, data.interval),
                (self._prior, data.prior),
                (self._truth, data.truth),
            ),
            *((self._best, data.best), (self._pinned, data.pinned), (self._peaks, data.peaks)),
            (self._others, style.as_lines(data.others)),
        ):
            fill(drawn, **columns)
        parts = style.as_lines(data.components)
        fill(self._components, **(parts and parts | {"about": data.about_components}))
        offsets = [-5.0 if align == "right" else 5.0 for align in data.times.get("align", ())]
        fill(self._times, **(data.times and data.times | {"offset": offsets}))
        self._median_line.glyph.line_width = data.median_width
        self._best_line.glyph.update(line_width=data.best_width, line_alpha=data.best_alpha)

    def show_tapped(self, data: HistoryData, model: GridModel | None, colour: str) -> None:
        fill(self._tapped, **(data.curve_of(model) if model else {}))
        if model:
            self._tapped_line.glyph.line_color = colour
