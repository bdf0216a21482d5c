"""One plot of a validation report."""

from bokeh.models import CustomJSTickFormatter, FixedTicker, Span
from bokeh.plotting import figure

from dbviz.plots import colours, style
from dbviz.plots.report_layout import layout_of
from engine.validation.report.parts import Plot


def report_figure(plot: Plot, is_first: bool) -> figure:
    """Only the first of a row names its y axis, which they all share, to leave room."""
    layout, y_label = layout_of(plot), plot.y_label if is_first else ""
    drawn = style.new_figure(
        style.plain_text(plot.x_label), y_label, min_border_left=30, toolbar_location=None
    )
    drawn.xaxis.ticker.desired_num_ticks = 4
    style.set_range(drawn.x_range, *layout.x_span)
    style.set_range(drawn.y_range, *layout.y_span)
    if plot.has_diagonal:
        drawn.line(layout.x_span, layout.x_span, color=colours.MUTED, line_dash=[4, 3])
    if plot.level is not None:
        level = Span(
            location=plot.level, dimension="width", line_color=colours.MUTED, line_dash=[4, 3]
        )
        drawn.add_layout(level)
    for series, x, colour in zip(plot.series, layout.xs, layout.colours, strict=True):
        if series.low is not None:
            drawn.segment(x, series.low, x, series.high, color=colour, line_width=2)
        size, alpha = (8, 1.0) if plot.categories else (5, 0.65)
        drawn.scatter(x, series.y, fill_color=colour, line_color=None, size=size, fill_alpha=alpha)
    if plot.categories:
        labels = [style.plain_text(name[:16]) for name in plot.categories]
        drawn.xaxis.ticker = FixedTicker(ticks=list(range(len(labels))))
        drawn.xaxis.formatter = CustomJSTickFormatter(
            args={"labels": labels}, code="return labels[tick]"
        )
        drawn.xaxis.major_label_orientation = 0.6 if len(labels) > 10 else 0
        drawn.xgrid.visible = False
    return drawn
