"""Draw a chart with Bokeh, in the look of the page."""

import threading
from typing import Any

import holoviews as hv
from bokeh.models import CustomJSTickFormatter, FixedTicker
from holoviews.plotting.bokeh import BokehRenderer

from dbviz.plots import style
from dbviz.plots.static.chart import Chart

_DRAWING = threading.Lock()  # HoloViews keeps every element's options in one table


def bokeh_figure(chart: Chart, has_legend: bool = False, **properties: Any) -> Any:
    """`properties` are those of the Bokeh figure."""
    with _DRAWING:
        elements = [
            layer.element.relabel(layer.label).opts(backend="bokeh", **layer.bokeh)
            for layer in chart.layers
        ]
        options = chart.frame_options() | {"show_legend": has_legend, "legend_position": "top"}
        overlay = hv.Overlay(elements or [hv.Curve([])]).opts(backend="bokeh", **options)
        plot = BokehRenderer.instance().get_plot(overlay).state
    plot.update(**style.FRAME | {"width": None, "height": None} | properties)
    plot.toolbar.active_scroll = None
    plot.xaxis.axis_label, plot.yaxis.axis_label = map(
        style.plain_text, (chart.x_label, chart.y_label)
    )
    style.style_figure(plot, chart.log)
    plot.axis.visible = plot.grid.visible = chart.has_axes
    plot.xgrid.visible = chart.has_axes and not chart.x_ticks
    for axis, ticks in ((plot.xaxis, chart.x_ticks), (plot.yaxis, chart.y_ticks)):
        if ticks:
            places, labels = [at for at, _ in ticks], [style.plain_text(text) for _, text in ticks]
            axis.ticker = FixedTicker(ticks=places)
            axis.formatter = CustomJSTickFormatter(
                args={"places": places, "labels": labels},
                code="return labels[places.indexOf(tick)]",
            )
    plot.xaxis.major_label_orientation = 0.6 if len(chart.x_ticks) > 8 else 0
    for legend in plot.legend:
        legend.update(border_line_color=None, label_text_font_size="11px", padding=0, margin=2)
    return plot
