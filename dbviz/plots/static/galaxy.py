"""The Galaxy tab's plots as charts, from the same data as the page's."""

import itertools

import numpy as np

from dbviz.plots import colours
from dbviz.plots.data.history import HistoryData
from dbviz.plots.data.sed import FILTER_HEIGHT, SedData
from dbviz.plots.data.spectrum import SpectrumData
from dbviz.plots.data.surface import X_LABEL, Y_LABEL, SurfaceData
from dbviz.plots.static.chart import Chart
from engine.constants import AB_MAG_OF_1_UJY
from engine.redshift_distribution import Redshifts
from engine.sfh.families import FAMILIES

_POINT_WORDS = {"circle": "data", "inverted_triangle": "limit", "circle_dot": "≤ 0 or too faint"}
_MAGNITUDE_STEPS = (0.1, 0.2, 0.5, 1, 2, 5)


def photometry_charts(data: SedData) -> list[Chart]:
    """The fluxes, and the residuals beneath them."""
    (bottom, top), reach = data.y_range, data.residual_reach()
    chart = Chart("", data.axes.y_label, data.x_range, data.y_range, log="xy")
    lower = Chart(data.axes.x_label, "Residual (σ)", data.x_range, (-reach, reach), log="x")
    chart.y_ticks = _magnitude_ticks(bottom, top) if data.axes.flux == "ab" else ()
    heights = (
        bottom * (top / bottom) ** (FILTER_HEIGHT * y.astype(float)) for y in data.filters["ys"]
    )
    curves = list(zip(data.filters["xs"], heights, strict=True))
    fitted = [own for own, alpha in zip(curves, data.filters["alpha"], strict=True) if alpha]
    chart.areas(fitted, colours.SPECTRUM, 0.16)
    chart.lines(curves, colours.SPECTRUM, width=0.7, alpha=0.55)
    lower.level(0, colours.FAINT)
    if envelope := data.envelope:
        chart.envelope(envelope["x"], envelope["lo"], envelope["hi"], colours.ENVELOPE, 0.55, "68%")
    for curve in data.others:
        chart.line(curve.x, curve.y, curve.colour, alpha=0.8, label=curve.label)
    if pinned := data.pinned:
        chart.line(
            pinned.spectrum["x"], pinned.spectrum["y"], colours.PINNED, alpha=0.8, label="pinned"
        )
        lower.points(
            pinned.fluxes["x"], pinned.fluxes["residual"], colours.PINNED, 5, is_filled=False
        )
    if (best := data.best) and data.posterior:
        look = {"width": 0.8, "alpha": 0.35, "label": "best fit"}
        chart.line(best.spectrum["x"], best.spectrum["y"], colours.MODEL, **look)
        lower.points(best.fluxes["x"], best.fluxes["residual"], colours.MODEL, 3, alpha=0.5)
    if model := data.posterior or data.best:
        hue, name = (colours.MEDIAN, "posterior") if data.posterior else (colours.MODEL, "best fit")
        line_hue = hue if data.posterior else colours.SPECTRUM
        chart.line(model.spectrum["x"], model.spectrum["y"], line_hue, alpha=0.8)
        fluxes = {key: np.array(values) for key, values in model.fluxes.items()}
        chart.points(fluxes["x"], fluxes["y"], hue, 8, "square", is_filled=False, label=name)
        for marker in np.unique(fluxes["marker"]):
            own = fluxes["marker"] == marker
            lower.points(fluxes["x"][own], fluxes["residual"][own], hue, 4.5, str(marker))
    _add_data(chart, {key: np.array(values) for key, values in data.points.items()})
    return [chart, lower]


def _add_data(chart: Chart, points: dict[str, np.ndarray]) -> None:
    kinds = zip(points["marker"].tolist(), points["line"], points["fill"], strict=True)
    for marker, is_fitted, is_filled in sorted(set(kinds)):
        own = (points["marker"] == marker) & (points["line"] == is_fitted)
        x, y, low, high = (points[key][own] for key in ("x", "y", "low", "high"))
        hue, size = colours.INK if is_fitted else colours.FAINT, 0.8 * points["size"][own][0]
        words = _POINT_WORDS[marker] if is_fitted else "missing" if marker == "x" else "unused"
        chart.bars(x, low, high, hue, width=1.2)
        chart.points(x, y, hue, size, marker, bool(is_filled), label=words)


def _magnitude_ticks(bottom_ujy: float, top_ujy: float) -> list[tuple[float, str]]:
    bright, faint = AB_MAG_OF_1_UJY - 2.5 * np.log10([top_ujy, bottom_ujy])
    step = next((own for own in _MAGNITUDE_STEPS if (faint - bright) / own < 7), 10)
    magnitudes = np.arange(np.ceil(bright / step), faint / step) * step
    return [(10 ** ((AB_MAG_OF_1_UJY - own) / 2.5), f"{own:g}") for own in magnitudes]


def history_chart(data: HistoryData) -> Chart:
    spans = (data.x_range, (0, data.top))
    chart = Chart("Lookback time (Gyr)", "SFR (M☉/yr)", *spans, log="x" * data.log_time)
    if prior := data.prior:
        chart.envelope(prior["x"], prior["lo"], prior["hi"], colours.FAINT, 0.16)
        edges = [(prior["x"], prior[edge]) for edge in ("lo", "hi")]
        chart.lines(edges, colours.MUTED, dash="dashed", label="prior, 68%")
    if interval := data.interval:
        chart.envelope(interval["x"], interval["lo"], interval["hi"], colours.ENVELOPE, 0.4, "68%")
    if pinned := data.pinned:
        chart.envelope(pinned["x"], pinned["lo"], pinned["hi"], colours.PINNED, 0.13)
        chart.line(pinned["x"], pinned["y"], colours.PINNED, width=2, label="pinned")
    for curve in data.others:
        chart.line(curve.x, curve.y, curve.colour, width=1.8, label=curve.label)
    if interval:
        chart.line(
            interval["x"],
            interval["median"],
            colours.MEDIAN,
            width=data.median_width,
            label="median",
        )
    if truth := data.truth:
        chart.line(truth["x"], truth["y"], colours.TRUTH, width=1.8, dash="dashed", label="truth")
    if best := data.best:
        look = {"width": data.best_width, "alpha": data.best_alpha, "label": "best fit"}
        chart.line(best["x"], best["y"], colours.MODEL, **look)
    for curve in data.components:
        chart.line(curve.x, curve.y, curve.colour, width=1.6, dash="dashed", label=curve.label)
    if times := data.times:
        chart.bars(times["x"], 0, times["y"], colours.MUTED, dash="dotted")
    for notes, colour in ((times, colours.MUTED), (data.peaks, colours.MODEL)):
        for x, y, text, align in zip(
            *(notes.get(k, ()) for k in ("x", "y", "text", "align")), strict=True
        ):
            chart.texts([(x, y, f" {text} ")], align, colour=colour)
    return chart


def surface_chart(data: SurfaceData) -> Chart:
    chart, points = Chart(X_LABEL, Y_LABEL, data.x_range, data.y_range, log="xy"), data.points
    # In several passes, so that no family lies over all the others.
    for turn, (code, (name, family)) in itertools.product(range(4), enumerate(FAMILIES.items())):
        own = np.flatnonzero(points["family"] == code)[turn::4]
        hue = colours.OF_FAMILY[name]
        chart.points(points["x"][own], points["chi2"][own], hue, 2, alpha=0.5, label=family.label)
    chart.level(data.threshold, colours.INK, dash="dashed", label="threshold")
    if single := data.single:
        chart.points(
            single["x"], single["y"], colours.INK, 12, "star", is_filled=False, label="single"
        )
    chart.points(data.best["x"], data.best["y"], colours.MODEL, 14, "star", label="best fit")
    return chart


def spectrum_charts(data: SpectrumData) -> list[Chart]:
    """The spectrum, its residuals and the calibration curve."""
    pixels, names, (bottom, top) = data.pixels, data.names, data.y_range
    x, chart = pixels["x"], Chart("", "Fν (µJy)", data.x_range, data.y_range, log="x")
    ends = zip(data.masks["left"], data.masks["right"], strict=True)
    boxes = [((left, left, right, right), (bottom, top, top, bottom)) for left, right in ends]
    chart.areas(boxes, colours.FAINT, 0.25, "masked")
    chart.envelope(x, pixels["lo"], pixels["hi"], colours.ENVELOPE, 0.35, "error")
    chart.bars(names["x"], 0, names["y"], colours.GRID, width=1.5)
    chart.line(x, pixels["model"], colours.MODEL, width=1.3, label="model")
    chart.line(x, pixels["unused"], colours.FAINT, width=0.8, label="unused")
    chart.line(x, pixels["fitted"], colours.INK, width=0.7, alpha=0.65, label="data")
    chart.texts(list(zip(names["x"], names["y"], names["text"], strict=True)))
    residuals = Chart("", "Residual (σ)", data.x_range, (-6.2, 6.2), log="x")
    residuals.level(0, colours.FAINT)
    residuals.line(x, pixels["residual"], colours.MEDIAN, width=0.7)
    calibration = Chart(data.x_label, "Calibration", data.x_range, data.calibration_range, log="x")
    calibration.line(x, pixels["calibration"], colours.TRUTH, width=1.8)
    return [chart, residuals, calibration]


def redshift_chart(redshifts: Redshifts, catalog_redshift: float) -> Chart:
    z, density = redshifts.density()
    seen = np.append(z[density > 1e-3 * density.max()], catalog_redshift)
    low, high = np.nanmin(seen), np.nanmax(seen)
    margin, top = 0.1 * (high - low) or 0.01, 1.1 * density.max()
    chart = Chart("Redshift", "p(z)", (max(low - margin, 0), high + margin), (0, top))
    chart.envelope(z, 0 * density, density, colours.ENVELOPE, 0.55)
    chart.line(z, density, colours.MEDIAN, width=1.5, label="posterior")
    if np.isfinite(catalog_redshift):
        chart.bars([catalog_redshift], 0, top, colours.TRUTH, dash="dashed", label="catalog")
    return chart
