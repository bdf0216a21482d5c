"""Charts set out together, to show in a notebook or to save."""

import io
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dbviz.plots.data.history import history_data
from dbviz.plots.data.sed import sed_data
from dbviz.plots.data.spectrum import spectrum_data
from dbviz.plots.data.surface import surface_data
from dbviz.plots.static import galaxy, with_matplotlib
from dbviz.plots.static.chart import Chart
from dbviz.plots.static.corner import corner_chart
from dbviz.plots.static.with_matplotlib import COLUMN_WIDTH_IN, PAGE_WIDTH_IN
from dbviz.state.displayed_fit import DisplayedFit
from dbviz.state.view import View
from engine.errors import InputError
from engine.fit.result import Fit

_FORMATS = (".pdf", ".svg", ".png", ".html")
_LOWER_HEIGHT, _PIXELS_AN_INCH = 0.3, 135


class Column(NamedTuple):
    title: str
    charts: list[Chart]  # one above the other, on one x axis. The first is the tallest.


class Plot:
    """A figure of one galaxy. It shows itself as the last line of a notebook's cell.

    Examples
    --------
    >>> result.plot()
    <dbviz plot: mock-001, z = 1.471>
    """

    def __init__(self, columns: list[Column], size_in: tuple[float, float], about: str) -> None:
        self._columns, self._size_in, self._about = columns, size_in, about

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure to a file.

        Parameters
        ----------
        path
            It ends in .pdf, .svg or .png, or in .html for a page that zooms and needs no network.

        Examples
        --------
        >>> result.plot("corner").save("corner.png")
        """
        path = Path(path).expanduser()
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path.name} must end in one of {', '.join(_FORMATS)}.")
        if path.suffix.lower() == ".html":
            from bokeh.embed import file_html

            path.write_text(file_html(self.to_bokeh(), "inline", "dbviz"), encoding="utf-8")
        else:
            with_matplotlib.save(self.to_matplotlib(), path, self._about)

    def to_matplotlib(self) -> Any:
        """Draw it anew with Matplotlib.

        Returns
        -------
        matplotlib.figure.Figure
            Its `axes` may be changed or added to.

        Examples
        --------
        >>> [axes] = result.plot("history").to_matplotlib().axes
        >>> axes.get_xlabel()
        'Lookback time (Gyr)'
        """
        with with_matplotlib.new_figure(self._size_in) as figure:
            places = figure.add_gridspec(1, len(self._columns))
            for n, (title, charts) in enumerate(self._columns):
                heights = [1] + [_LOWER_HEIGHT] * (len(charts) - 1)
                stack = places[n].subgridspec(len(charts), 1, height_ratios=heights, hspace=0)
                panels = stack.subplots(sharex=True, squeeze=False)[:, 0]
                handles = [with_matplotlib.draw(*own) for own in zip(charts, panels, strict=True)]
                for panel in panels[:-1]:
                    panel.tick_params(labelbottom=False, which="both")
                _add_legend(panels[0], handles[0], title, self._size_in[0] / len(self._columns))
        return figure

    def to_bokeh(self) -> Any:
        """Draw it anew with Bokeh, to pan and zoom.

        Returns
        -------
        bokeh.models.Row
            For `bokeh.io.show`, or for a Panel app.

        Examples
        --------
        >>> len(result.plot().to_bokeh().children)
        2
        """
        from bokeh.layouts import column, row

        from dbviz.plots.static.with_bokeh import bokeh_figure
        from dbviz.plots.style import plain_text

        width, height = np.multiply(self._size_in, _PIXELS_AN_INCH) / (len(self._columns), 1)
        stacks = []
        for title, charts in self._columns:
            shares = np.array([1] + [_LOWER_HEIGHT] * (len(charts) - 1))
            plots = [
                bokeh_figure(chart, True, sizing_mode="fixed", width=int(width), height=int(own))
                for chart, own in zip(charts, height * shares / shares.sum(), strict=True)
            ]
            plots[0].title.update(text=plain_text(title), text_font_size="12px")
            for lower in plots[1:]:
                lower.update(x_range=plots[0].x_range, toolbar_location=None)
            stacks.append(column(plots))
        return row(stacks)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.to_matplotlib().savefig(image := io.BytesIO(), format="png", dpi=2 * _PIXELS_AN_INCH)
        return image.getvalue(), {"width": int(self._size_in[0] * _PIXELS_AN_INCH)}

    def __repr__(self) -> str:
        return f"<dbviz plot: {self._columns[0].title}>"


def _add_legend(panel: Any, handles: dict[str, Any], title: str, width_in: float) -> None:
    """Above the frame, where it can cover nothing."""
    count = max(1, min(len(handles), int(width_in / 0.8)))
    panel.legend(
        handles.values(),
        handles.keys(),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0.1,
        ncols=count,
        title=title,
        alignment="left",
    )


def _title(fit: Fit) -> str:
    own = fit.galaxy
    title = f"{own.id[:40]}, z = {own.redshift:.4g}"
    if fit.redshifts and fit.settings.intervals:
        title += " (68%: {z_lo:.4g} to {z_hi:.4g})".format(**fit.as_row())
    if own.catalog_redshift is not None and np.isfinite(own.catalog_redshift):
        title += f" (catalog: {own.catalog_redshift:.4g})"
    return title + (f"\nwithout {', '.join(own.left_out)[:50]}" if own.left_out else "")


def _numbers(fit: Fit) -> str:
    assert fit.reconstruction is not None
    mass = fit.reconstruction.estimates["logmass"]
    interval = "" if np.isnan(mass.lo) else f" ({mass.lo:.2f} to {mass.hi:.2f})"
    return f"log M★ = {mass.value:.2f}{interval}, χ²/dof = {fit.reduced_chi2:.2f}"


def _needed(found: Any, lack: str) -> Any:
    if found is None:
        raise InputError(lack)
    return found


def _photometry(shown: DisplayedFit, view: View) -> list[Chart]:
    return galaxy.photometry_charts(sed_data(shown, view))


def _history(shown: DisplayedFit, view: View) -> list[Chart]:
    return [galaxy.history_chart(history_data(shown, view))]


def _surface(shown: DisplayedFit, _: View) -> list[Chart]:
    return [galaxy.surface_chart(_needed(surface_data(shown), "This galaxy has no best fit."))]


def _corner(shown: DisplayedFit, _: View) -> list[Chart]:
    lack = "This galaxy has no posterior. Fit it with the weighted estimator."
    return [corner_chart(_needed(shown.fit.posterior, lack))]


def _spectrum(shown: DisplayedFit, view: View) -> list[Chart]:
    found = _needed(shown.fit.of_spectrum, "No spectrum of this galaxy was fitted.")
    masked_aa = np.array(shown.fit.galaxy.masked_aa)
    return galaxy.spectrum_charts(spectrum_data(found, masked_aa, view.frame == "rest"))


def _redshift(shown: DisplayedFit, _: View) -> list[Chart]:
    found, own = (
        _needed(shown.redshifts, "This galaxy's redshift was not fitted."),
        shown.fit.galaxy,
    )
    return [
        galaxy.redshift_chart(
            found, np.nan if own.catalog_redshift is None else own.catalog_redshift
        )
    ]


# kind: (its columns, and its size in inches)
KINDS: dict[str, tuple[list[Callable[[DisplayedFit, View], list[Chart]]], tuple[float, float]]] = {
    "fit": ([_photometry, _history], (PAGE_WIDTH_IN, 3.3)),
    "photometry": ([_photometry], (COLUMN_WIDTH_IN, 3.3)),
    "history": ([_history], (COLUMN_WIDTH_IN, 2.9)),
    "surface": ([_surface], (COLUMN_WIDTH_IN, 2.9)),
    "corner": ([_corner], (4.8, 5.1)),
    "spectrum": ([_spectrum], (PAGE_WIDTH_IN, 4.6)),
    "redshift": ([_redshift], (COLUMN_WIDTH_IN, 2.4)),
}


def plot_of(kind: str, shown: DisplayedFit, view: View) -> Plot:
    fit, own = shown.fit, shown.fit.galaxy
    if kind not in KINDS:
        raise InputError(f"There is no plot {kind!r}. The kinds are {', '.join(KINDS)}.")
    _needed(fit.reconstruction, "This galaxy has no fit, so there is nothing to draw.")
    makers, size_in = KINDS[kind]
    titles = (_title(fit) + ", SFR in M☉/yr" * (kind == "corner"), _numbers(fit))
    columns = [
        Column(title, make(shown, view)) for make, title in zip(makers, titles, strict=False)
    ]
    about = json.dumps({"id": own.id, "z": own.redshift, "left_out": own.left_out})
    return Plot(columns, size_in, about)
