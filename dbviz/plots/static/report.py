"""One plot of a validation report."""

from dbviz.plots import colours
from dbviz.plots.data.report import layout_of
from dbviz.plots.static.chart import Chart
from engine.validation.report.parts import Plot


def report_chart(plot: Plot) -> Chart:
    layout, names = layout_of(plot), [name[:16] for name in plot.categories]
    spans = (layout.x_span, layout.y_span)
    chart = Chart(plot.x_label, plot.y_label, *spans, x_ticks=list(enumerate(names)))
    if plot.has_diagonal:
        chart.line(layout.x_span, layout.x_span, colours.MUTED, dash="dashed")
    if plot.level is not None:
        chart.level(plot.level, colours.MUTED, dash="dashed")
    for series, x, colour in zip(plot.series, layout.xs, layout.colours, strict=True):
        if series.low is not None:
            chart.bars(x, series.low, series.high, colour, width=2)
        size, alpha = (7, 1.0) if names else (3.5, 0.6)
        chart.points(x, series.y, colour, size, alpha=alpha, label=series.name)
    return chart
