"""The look that all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    BoxZoomTool,
    ColumnDataSource,
    CustomJSTicker,
    CustomJSTickFormatter,
    GlyphRenderer,
    HoverTool,
    LinearColorMapper,
    PanTool,
    Range1d,
    ResetTool,
    WheelZoomTool,
)
from bokeh.plotting import figure

from dbviz.plots.colours import FAINT, GRID, INK, MODEL, MUTED
from engine.constants import AB_MAG_OF_1_UJY

FONT = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", system-ui, sans-serif'

FRAME: dict[str, Any] = {
    "toolbar_location": "right",
    "sizing_mode": "stretch_both",
    "styles": {"min-height": "0"},  # or it cannot shrink when a legend takes a second line
    "stylesheets": [":host(:focus) { outline: none; }"],
    "outline_line_color": None,
    "background_fill_color": None,
    "border_fill_color": None,
    "min_border_left": 68,
    "min_border_right": 30,
    "min_border_top": 4,
}
_LOG_TICKS = """
const [low, high] = [cb_data.start, cb_data.end].sort((a, b) => a - b)
const decades = Math.log10(high / low)
if (!(decades > 0 && decades < 300)) return []
const ticks = []
if (decades < 0.6) {
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough))
  const step = power * [1, 2, 5, 10].find((m) => m * power >= rough)
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(n * step)
  return ticks
}
const mantissas = decades < 0.9 ? [1, 2, 3, 5, 7] : decades < 2.4 ? [1, 2, 5] : [1]
for (let e = Math.floor(Math.log10(low)); e <= Math.log10(high); e += Math.ceil(decades / 7))
  for (const m of mantissas) ticks.push(m * 10 ** e)
return ticks.filter((t) => t >= low && t <= high)
"""
_MAGNITUDE_TICKS = """
const [bright, faint] = [cb_data.end, cb_data.start].map((flux) => ZERO - 2.5 * Math.log10(flux))
const step = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10].find((s) => (faint - bright) / s < 7)
const ticks = []
for (let n = Math.ceil(bright / step); n * step <= faint; n++)
  ticks.push(10 ** ((ZERO - n * step) / 2.5))
return ticks
"""
_PLAIN_LABEL = """
const size = Math.abs(tick)
if (size === 0 || (size > 0.00099 && size < 1e5))
  return String(Number(tick.toPrecision(5))).replace("-", "−")
const [mantissa, exponent] = tick.toExponential(2).split("e")
const raised = [...String(Number(exponent))].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)])
return (Number(mantissa) === 1 ? "" : Number(mantissa) + "×") + "10" + raised.join("")
"""


def new_figure(x_label: str, y_label: str, log: str = "", **options: Any) -> figure:
    """`log` holds the letters of the logarithmic axes."""
    box = BoxZoomTool()
    defaults: dict[str, Any] = {
        "x_range": Range1d(1, 10),
        "y_range": Range1d(1, 10),
        "x_axis_type": "log" if "x" in log else "linear",
        "y_axis_type": "log" if "y" in log else "linear",
        "tools": [box, PanTool(), WheelZoomTool(), ResetTool()],
        "active_drag": box,
        **FRAME,
    }
    plot = figure(x_axis_label=x_label, y_axis_label=y_label, **defaults | options)
    style_figure(plot, log)
    return plot


def style_figure(plot: figure, log: str) -> None:
    plot.toolbar.logo = None
    plot.toolbar.autohide = True
    plot.grid.grid_line_color = GRID
    for letter, axes, grids in (("x", plot.xaxis, plot.xgrid), ("y", plot.yaxis, plot.ygrid)):
        for axis in axes:
            style_axis(axis)
            if isinstance(getattr(plot, f"{letter}_range"), Range1d):
                axis.formatter = CustomJSTickFormatter(code=_PLAIN_LABEL)
            if letter in log:
                axis.ticker = grids.ticker = CustomJSTicker(
                    major_code=_LOG_TICKS, minor_code="return []"
                )


def style_axis(axis: Any) -> None:
    axis.update(
        axis_line_color=FAINT,
        major_tick_line_color=FAINT,
        minor_tick_line_color=None,
        major_tick_in=0,
        major_tick_out=4,
        major_label_text_font=FONT,
        major_label_text_font_size="11px",
        major_label_text_color=MUTED,
        axis_label_text_font=FONT,
        axis_label_text_font_size="12px",
        axis_label_text_font_style="normal",
        axis_label_text_color=INK,
    )


def label_as_magnitudes(plot: figure) -> None:
    """For a log axis in µJy."""
    code = _MAGNITUDE_TICKS.replace("ZERO", str(AB_MAG_OF_1_UJY))
    plot.yaxis.ticker = plot.ygrid.ticker = CustomJSTicker(major_code=code, minor_code="return []")
    label = f"return String(Number(({AB_MAG_OF_1_UJY} - 2.5 * Math.log10(tick)).toFixed(2)))"
    plot.yaxis.formatter = CustomJSTickFormatter(code=label)


def label_as_numbers(plot: figure) -> None:
    """For a log axis."""
    ticker = CustomJSTicker(major_code=_LOG_TICKS, minor_code="return []")
    plot.yaxis.ticker = plot.ygrid.ticker = ticker
    plot.yaxis.formatter = CustomJSTickFormatter(code=_PLAIN_LABEL)


def plain_text(text: str) -> str:
    """Bokeh would read a label with $$ or \\( in it as TeX."""
    return text.replace("$", "$\u200b").replace("\\", "\\\u200b")


def star(size_px: int, fill_colour: str = MODEL) -> dict[str, Any]:
    return {"marker": "star", "size": size_px, "fill_color": fill_colour, "line_color": INK}


def ring(colour: str) -> dict[str, Any]:
    return {"size": 14, "fill_color": None, "line_color": colour, "line_width": 2}


def by_code(column: str, *colours: str) -> dict[str, Any]:
    """The colours that a column's 0, 1, ... stand for. Unlike colours in data, they are themed."""
    mapper = LinearColorMapper(palette=list(colours), low=-0.5, high=len(colours) - 0.5)
    return {"field": column, "transform": mapper}


def unselect(target: ColumnDataSource) -> None:
    if target.selected.indices:
        target.selected.indices = []


def text_style(size_px: int = 11, colour: str = MUTED) -> dict[str, Any]:
    return {"text_font": {"value": FONT}, "text_font_size": f"{size_px}px", "text_color": colour}


def add_hover(
    plot: figure, renderers: list[GlyphRenderer], tooltips: list[tuple[str, str]]
) -> None:
    """Bokeh escapes the values, so they may be users' text."""
    plot.add_tools(HoverTool(renderers=renderers, tooltips=tooltips, visible=False, limit=1))


def source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _is_doubles(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype == np.float64


def fill(target: ColumnDataSource, **columns: Any) -> None:
    """Replace all of a source's data. With no columns, empty it."""
    if not columns and not any(map(len, target.data.values())):
        return
    target.data = {
        name: values.astype(np.float32) if _is_doubles(values) else values
        for name, values in (columns or {name: [] for name in target.data}).items()
    }


def as_lines(curves: Sequence[Any]) -> dict[str, list[Any]]:
    """The columns of a `multi_line`, from curves that have an x, a y and a colour."""
    xs, ys = ([getattr(own, axis).astype(np.float32) for own in curves] for axis in "xy")
    return {"xs": xs, "ys": ys, "colour": [own.colour for own in curves]} if curves else {}


def set_range(axis_range: Any, start: float, end: float, keep_zoom: bool = False) -> None:
    """With `keep_zoom`, a range that the visitor has moved stays, and only its reset changes."""
    start, end = float(start), float(end)
    home = (axis_range.reset_start, axis_range.reset_end)
    if not keep_zoom or None in home or home == (axis_range.start, axis_range.end):
        axis_range.update(start=start, end=end)
    axis_range.update(reset_start=start, reset_end=end)
