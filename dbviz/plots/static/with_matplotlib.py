"""Draw charts with Matplotlib, in the look of a journal."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
from holoviews.plotting.mpl import MPLRenderer
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dbviz.plots.static.chart import Chart, Layer
from dbviz.text import wording
from engine.storage.fingerprint import program_version

PAGE_WIDTH_IN, COLUMN_WIDTH_IN = 7.1, 3.5
_LOOK = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 6.5,
    "legend.columnspacing": 0.9,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.parse_math": False,  # IDs and column names are users' text
    "savefig.dpi": 300,
}
_DRAWING = threading.RLock()  # Matplotlib's settings are global


@contextmanager
def new_figure(size_in: tuple[float, float]) -> Iterator[Figure]:
    with _DRAWING, mpl.rc_context(_LOOK):
        yield Figure(figsize=size_in, layout="constrained")


def save(figure: Figure, path: Path, about: str, kind: str = "") -> None:
    """The `kind` of file is that of its suffix, unless it is given."""
    kind = kind or path.suffix[1:].lower()
    metadata = {
        "Subject" if kind == "pdf" else "Description": f"dbviz {program_version()}: {about}"
    }
    with _DRAWING, mpl.rc_context(_LOOK):
        figure.savefig(path, format=kind, metadata=metadata)


def draw(chart: Chart, axes: Any) -> dict[str, Any]:
    """Returns what stands for each label in a legend."""
    handles: dict[str, Any] = {}

    def note(layer: Layer, plot: Any, _: object) -> None:
        if layer.label:
            is_area = isinstance(layer.element, hv.Polygons)
            handles[layer.label] = Patch(**layer.matplotlib) if is_area else plot.handles["artist"]

    elements = [
        own.element.clone().opts(backend="matplotlib", hooks=[partial(note, own)], **own.matplotlib)
        for own in chart.layers
    ]
    options = chart.frame_options() | {"show_legend": False, "show_frame": True, "aspect": None}
    overlay = hv.Overlay(elements or [hv.Curve([])])
    renderer = MPLRenderer.instance()
    renderer.notebook_context = True  # or it would turn off pyplot's interactive mode
    overlay.opts(backend="matplotlib", apply_ticks=False, **options)
    renderer.get_plot(overlay, fig=axes.figure, axis=axes)
    axes.set(aspect="auto", xlim=chart.x_range, ylim=chart.y_range)
    axes.tick_params(top=True, right=True, which="both")
    for letter, axis, ticks, span in (
        ("x", axes.xaxis, chart.x_ticks, chart.x_range),
        ("y", axes.yaxis, chart.y_ticks, chart.y_range),
    ):
        if ticks:
            slant = {"rotation": 30, "ha": "right"} if letter == "x" and len(ticks) > 8 else {}
            axis.set_ticks([at for at, _ in ticks], [text for _, text in ticks], **slant)
            axis.set_minor_locator(ticker.NullLocator())
        elif letter in chart.log:
            _plain_log_ticks(axis, float(np.log10(span[1] / span[0])))
    if not chart.has_axes:
        axes.set_axis_off()
    return handles


def _plain_log_ticks(axis: Any, decades: float) -> None:
    mantissas = (1,) if decades > 2.2 else (1, 2, 5)
    axis.set_major_locator(
        ticker.LogLocator(subs=mantissas) if decades > 0.6 else ticker.MaxNLocator(6)
    )
    axis.set_major_formatter(
        lambda value, _: (
            f"{value:g}" if 1e-3 <= value < 1e5 else wording.number(value, 1).removeprefix("1.0×")
        )
    )
    axis.set_minor_formatter(ticker.NullFormatter())
