"""Figures for a paper, drawn by Matplotlib. They are as wide as a journal's page or column."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from dbviz import wording
from dbviz.plots import colours
from dbviz.plots.cloud import MOST_POINTS, Cloud
from dbviz.plots.corner import REGION_ALPHAS
from dbviz.plots.corner_layout import LEVELS, corner_of
from dbviz.plots.history import YOUNGEST_LOG_GYR, headline_curves, highest_rate
from dbviz.plots.sed_data import sed_data
from dbviz.state.portrait import Portrait, Selection
from dbviz.state.shown import Shown
from dbviz.state.view import View
from engine.constants import AB_MAG_OF_1_UJY
from engine.errors import InputError
from engine.fingerprint import program_version
from engine.fit.result import Fit
from engine.sfh.families import FAMILIES

PAGE_WIDTH_IN, COLUMN_WIDTH_IN = 7.1, 3.5
_LOOK = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": True,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.parse_math": False,  # IDs and column names are users' text
    "savefig.dpi": 300,
}
_DRAWING = threading.Lock()  # Matplotlib's settings are global


@contextmanager
def saved_figure(
    path: Path, size_in: tuple[float, float], about: str, kind: str = ""
) -> Iterator[Figure]:
    """The `kind` of file is that of its suffix, unless it is given."""
    with _DRAWING, mpl.rc_context(_LOOK):
        figure = Figure(figsize=size_in, layout="constrained")
        yield figure
        key = {".pdf": "Subject"}.get(path.suffix, "Description")
        figure.savefig(
            path,
            format=kind or path.suffix[1:],
            metadata={key: f"dbviz {program_version()}: {about}"},
        )


def _plain_log_ticks(axis: Any, mantissas: tuple[float, ...]) -> None:
    axis.set_major_locator(ticker.LogLocator(subs=mantissas))
    axis.set_major_formatter(
        lambda value, _: f"{value:g}" if 1e-3 <= value < 1e5 else wording.number(value, 1)
    )
    axis.set_minor_formatter(ticker.NullFormatter())


def write_galaxy_figure(shown: Shown, view: View, path: Path) -> None:
    fit, galaxy = shown.fit, shown.fit.galaxy
    if fit.reconstruction is None:
        raise InputError("This galaxy has no fit, so there is nothing to export.")
    title = f"{galaxy.id[:40]}, z = {galaxy.redshift:.4g}"
    if fit.redshifts:
        title += " (68%: {:.3g} to {:.3g})".format(*fit.redshifts.interval)
    if galaxy.catalog_redshift is not None and np.isfinite(galaxy.catalog_redshift):
        title += f" (catalog: {galaxy.catalog_redshift:.4g})"
    if galaxy.left_out:
        title += f", without {', '.join(galaxy.left_out)[:60]}"
    about = json.dumps({"id": galaxy.id, "z": galaxy.redshift, "left_out": galaxy.left_out})
    with saved_figure(path, (PAGE_WIDTH_IN, 3.0), about) as figure:
        panels = figure.subplot_mosaic(
            [["sed", "history"], ["residuals", "history"]], height_ratios=[3.4, 1]
        )
        panels["residuals"].sharex(panels["sed"])
        _draw_photometry(panels["sed"], panels["residuals"], shown, view)
        _draw_history(panels["history"], shown, view)
        panels["sed"].set_title(title, loc="left", fontsize=8)
        mass = fit.reconstruction.estimates["logmass"]
        interval = "" if np.isnan(mass.lo) else f" ({mass.lo:.2f} to {mass.hi:.2f})"
        numbers = f"log M★ = {mass.value:.2f}{interval}, χ²/dof = {fit.reduced_chi2:.2f}"
        panels["history"].set_title(numbers, loc="left", fontsize=8)


def _draw_photometry(upper: Any, lower: Any, shown: Shown, view: View) -> None:
    data = sed_data(shown, view)
    axes, (bottom, top), points, model = (
        data.axes,
        data.y_range,
        data.points,
        data.posterior or data.best,
    )
    assert model is not None
    hue, name = (colours.MEDIAN, "posterior") if data.posterior else (colours.MODEL, "best fit")
    if data.envelope:
        upper.fill_between(
            *data.envelope.values(), color=colours.BAND, alpha=0.55, lw=0, label="68%"
        )
    for curve in data.others:
        upper.plot(curve.x, curve.y, color=curve.colour, lw=0.6, label=curve.label)
    if data.pinned:
        upper.plot(*data.pinned.spectrum.values(), color=colours.PINNED, lw=0.6, label="pinned")
    upper.plot(*model.spectrum.values(), color=hue, lw=0.6)
    upper.plot(model.fluxes["x"], model.fluxes["y"], "s", ms=4.5, mfc="none", color=hue, label=name)
    upper.vlines(points["x"], points["low"], points["high"], color="black", lw=0.7)
    upper.plot(points["x"], points["y"], "o", ms=2.8, color="black", label="data")
    upper.set(xscale="log", yscale="log", xlim=data.x_range, ylim=data.y_range, ylabel=axes.y_label)
    upper.tick_params(labelbottom=False, which="both")
    upper.legend(loc="best")
    _plain_log_ticks(lower.xaxis, (1, 2, 5))
    _plain_log_ticks(upper.yaxis, (1,) if top / bottom > 100 else (1, 2, 5))
    if axes.flux == "ab":
        magnitudes = np.arange(0, 40, 1 if top / bottom < 1e3 else 2)
        levels = 10 ** (0.4 * (AB_MAG_OF_1_UJY - magnitudes))
        is_seen = (levels > bottom) & (levels < top)
        upper.set_yticks(levels[is_seen], magnitudes[is_seen])
        upper.yaxis.set_minor_locator(ticker.NullLocator())
    reach = data.residual_reach()
    lower.axhline(0, color="grey", lw=0.5)
    lower.plot(model.fluxes["x"], model.fluxes["residual"], "o", ms=2.5, color=hue)
    lower.set(xlabel=axes.x_label, ylabel="Residual (σ)", ylim=(-reach, reach))


def _draw_history(panel: Any, shown: Shown, view: View) -> None:
    fit, found = shown.fit, shown.fit.reconstruction
    assert found is not None
    history, pinned = found.best.history, shown.pinned.fit if shown.pinned else None
    if found.band:
        middles = (found.band.edges_gyr[1:] + found.band.edges_gyr[:-1]) / 2
        panel.fill_between(
            middles, found.band.lo, found.band.hi, color=colours.BAND, alpha=0.45, lw=0, label="68%"
        )
        panel.plot(middles, found.band.median, color=colours.MEDIAN, lw=1.4, label="median")
    if fit.posterior and view.prior == "shown":
        edges_gyr = fit.posterior.samples.edges_gyr
        low, _, high = fit.posterior.prior_sfr_msun_yr()
        for edge, label in ((low, "prior, 68%"), (high, "")):
            middles = (edges_gyr[1:] + edges_gyr[:-1]) / 2
            panel.plot(middles, edge, color=colours.MUTED, lw=0.7, ls="--", label=label)
    times, alpha = history.fine_lookback_gyr, 0.6 if fit.posterior else 1.0
    panel.plot(
        times, history.sfr(times), color=colours.MODEL, lw=0.9, alpha=alpha, label="best fit"
    )
    if pinned and pinned.reconstruction:
        panel.plot(*headline_curves(pinned)[:2], color=colours.PINNED, lw=1.2, label="pinned")
    for other in shown.families if view.card == "families" else ():
        own = other.model.history
        colour, label = colours.OF_FAMILY[other.family], FAMILIES[other.family].label
        panel.plot(
            own.fine_lookback_gyr, own.sfr(own.fine_lookback_gyr), color=colour, lw=0.8, label=label
        )
    if truth := fit.galaxy.truth:
        panel.stairs(
            truth.sfr_msun_yr,
            truth.edges_gyr,
            baseline=None,
            color=colours.TRUTH,
            ls="--",
            label="truth",
        )
    start_gyr = YOUNGEST_LOG_GYR if view.time == "log" else 0
    top = 1.28 * max(highest_rate(own) for own in (fit, pinned) if own)
    panel.set(xscale=view.time, xlim=(start_gyr, history.universe_age_gyr), ylim=(0, top))
    panel.set(xlabel="Lookback time (Gyr)", ylabel="SFR (M☉/yr)")
    if view.time == "log":
        _plain_log_ticks(panel.xaxis, (1,))
    panel.legend(loc="best", ncols=2)


def write_corner_figure(fit: Fit, path: Path) -> None:
    if fit.posterior is None:
        raise InputError("This galaxy has no posterior. Fit it with the weighted estimator.")
    corner, about = corner_of(fit.posterior), json.dumps({"id": fit.galaxy.id})
    with saved_figure(path, (4.8, 4.8), about) as figure:
        panel = figure.subplots()
        panel.set(xlim=(-0.4, corner.size), ylim=(-0.2, corner.size + 0.2))
        panel.set_axis_off()
        for line in corner.frames:
            panel.plot(*line, color="black", lw=0.5)
        for regions, alpha, level in zip(corner.regions, REGION_ALPHAS, LEVELS, strict=True):
            for line in regions:
                [patch] = panel.fill(*line, color=colours.BAND, alpha=alpha, lw=0)
            patch.set_label(f"posterior, {level:.0%}")
        for line in corner.posteriors:
            panel.fill(*line, facecolor=colours.BAND, edgecolor=colours.MEDIAN, lw=0.7)
        for line in corner.priors:
            [dashes] = panel.plot(*line, color=colours.MUTED, lw=0.8, ls="--")
        dashes.set_label("prior")
        for labels, across, up in (
            (corner.x_ticks, "center", "top"),
            (corner.y_ticks, "right", "center"),
            (corner.titles, "center", "bottom"),
        ):
            for x, y, text in labels:
                panel.text(x, y, text, ha=across, va=up, fontsize=7)
        title = f"{fit.galaxy.id[:40]}, z = {fit.galaxy.redshift:.4g}\nSFR in M☉/yr"
        panel.legend(loc="upper right", title=title)


def write_population_figure(selection: Selection, portrait: Portrait, path: Path) -> None:
    is_fitted = selection.population.is_fitted
    cloud = Cloud.of(portrait.x, portrait.y, portrait.colour, is_fitted, selection.chosen)
    (x, y), colouring = cloud.spans(), cloud.colouring
    palette = ListedColormap(colouring.palette).with_extremes(bad="grey")
    about = f"{int(selection.chosen.sum())} galaxies of {selection.population.catalog.name}"
    with saved_figure(path, (COLUMN_WIDTH_IN, 2.9), about) as figure:
        panel, rows = figure.subplots(), cloud.rows_within(x, y)
        chosen, others = rows[cloud.chosen[rows]], rows[~cloud.chosen[rows]]
        if len(rows) > MOST_POINTS:
            panel.imshow(cloud.picture(rows, x, y), origin="lower", extent=(*x, *y), aspect="auto")
        else:
            dots: dict[str, Any] = {"s": 7 if len(rows) < 600 else 2, "linewidths": 0}
            panel.scatter(cloud.x[others], cloud.y[others], color="lightgrey", **dots)
            index = np.ma.masked_invalid(colouring.index[chosen]).astype(int)
            panel.scatter(cloud.x[chosen], cloud.y[chosen], color=palette(index), **dots)
        panel.set(xlim=x, ylim=y, xlabel=portrait.x.label, ylabel=portrait.y.label)
        for line, axis in ((panel.xaxis, portrait.x), (panel.yaxis, portrait.y)):
            if axis.floor:
                line.set_label_text(
                    f"{axis.label}, floored at {np.log10(axis.floor):.0f}".replace("-", "−")
                )
            if 0 < len(axis.categories) <= 12:
                line.set_ticks(range(len(axis.categories)), axis.categories)
        ends = colouring.span or (-0.5, len(colouring.palette) - 0.5)
        scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(*ends), palette)
        bar = figure.colorbar(scale, ax=panel, label=portrait.colour.label, pad=0.02)
        if colouring.span is None:
            bar.set_ticks(range(len(colouring.palette)), labels=portrait.colour.categories)
