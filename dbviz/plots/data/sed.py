"""What the photometry plot shows, worked out once for the page and for saved figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dbviz.plots import colours
from dbviz.plots.data.sed_axes import SedAxes
from dbviz.state.displayed_fit import DisplayedFit
from dbviz.state.view import View
from dbviz.text import wording
from engine.arrays import Floats, running_integral
from engine.catalog.bands.filters import Filter
from engine.constants import AA_PER_UM, STARLIGHT_LIMIT_AA
from engine.fit.prediction import Prediction
from engine.fit.result import Fit
from engine.posterior.infrared_quantities import DustSource
from engine.settings.photometry import LIMITS, MEASUREMENTS, BandUse
from engine.sfh.families import FAMILIES

FILTER_HEIGHT = 0.13  # of the frame
PARTS = {
    "stars_before_dust": ("no dust", colours.UNATTENUATED),
    "stars": ("stars", colours.STARS),
    "gas": ("gas", colours.GAS),
    "dust": ("dust", colours.DUST),
    "agn": ("AGN", colours.AGN),
}
_DECADES = (0.6, 7.0)
_STARS_END_AA, _DUST_ENDS_AA = 3e5, 5e6
_BLUR = 0.12  # in ln λ
Columns = dict[str, Any]


class Curve(NamedTuple):
    """One line of the photometry plot."""

    x: Floats
    y: Floats
    colour: str
    label: str = ""


class ModelData(NamedTuple):
    """One model's spectrum, and its fluxes in the bands."""

    spectrum: Columns  # x, y
    fluxes: Columns  # x, y, residual, band, marker


@dataclass(frozen=True, eq=False)
class SedData:
    """What the plot of the photometry and its models shows."""

    axes: SedAxes
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    points: Columns  # of every band
    filters: Columns  # their curves, with a peak of 1
    best: ModelData | None
    posterior: ModelData | None  # beside it, the best fit is drawn quietly
    envelope: Columns  # x, lo, hi
    pinned: ModelData | None
    others: list[Curve]  # the parts, or the best of each family

    def residual_reach(self, tapped: ModelData | None = None) -> float:
        models = filter(None, (self.best, self.posterior, self.pinned, tapped))
        return max([3.2, *(1.25 * np.abs(own.fluxes["residual"]).max() for own in models)])


def shows_parts(fit: Fit, view: View) -> bool:
    """Unless the user has chosen, they are shown where dust or an AGN matters to the fit."""
    if fit.posterior is None or view.parts != "auto":
        return fit.posterior is not None and view.parts == "shown"
    return fit.settings.agn or fit.posterior.dust_source is not DustSource.STARLIGHT


def sed_data(shown: DisplayedFit, view: View) -> SedData:
    """Work out what to draw in the plot of a fit's photometry, under the view's choices."""
    fit, axes = shown.fit, SedAxes(view.flux, view.frame == "rest")
    redshift, has_parts = fit.galaxy.redshift, shows_parts(fit, view)
    span_aa = _wavelength_range_aa(fit, has_parts)
    others = _parts(fit, axes) if has_parts else []
    tops = [own.y[own.x < axes.x(span_aa, redshift)[1]] for own in others if own.label == "dust"]
    y_range = _flux_range(fit, shown.light, axes, span_aa[1], max(map(np.max, tops), default=0))
    for found in shown.families if view.card == "families" else ():
        line = model_data(fit, found.prediction, axes).spectrum
        others.append(
            Curve(
                line["x"], line["y"], colours.OF_FAMILY[found.family], FAMILIES[found.family].label
            )
        )
    outlines = [outline(band) for band in fit.galaxy.filters]
    is_fitted = np.isin(fit.photometry.uses, MEASUREMENTS + LIMITS)
    pinned = shown.pinned
    return SedData(
        axes,
        tuple(axes.x(span_aa, redshift).tolist()),
        y_range,
        _points(fit, axes, y_range),
        {
            "xs": [axes.x(x_aa, redshift).astype(np.float32) for x_aa, _ in outlines],
            "ys": [y.astype(np.float32) for _, y in outlines],
            "alpha": np.where(is_fitted, 0.16, 0.0),
            "dash": ["solid" if own else "dotted" for own in is_fitted],
        },
        model_data(fit, shown.best.prediction, axes) if shown.best else None,
        model_data(fit, shown.light, axes, True) if shown.light and fit.posterior else None,
        _envelope(fit, axes),
        model_data(pinned.fit, pinned.light, axes, pinned.fit.posterior is not None)
        if pinned and pinned.light
        else None,
        others,
    )


def model_data(fit: Fit, model: Prediction, axes: SedAxes, is_posterior: bool = False) -> ModelData:
    """Only a posterior has the infrared, and counts the model's own error in its residuals."""
    photometry, pivots_aa, redshift = fit.photometry, _pivots_aa(fit), fit.galaxy.redshift
    uses = MEASUREMENTS + LIMITS if is_posterior else (BandUse.MEASURED, BandUse.LIMIT)
    rows, is_cut = photometry.rows(*uses), photometry.has_infrared and not is_posterior
    drawn = model.wavelength_aa < (STARLIGHT_LIMIT_AA * (1 + redshift) if is_cut else np.inf)
    level = _above_zero(axes.y(model.spectrum_ujy, model.wavelength_aa))[drawn]
    error_ujy = fit.posterior.error_ujy if fit.posterior and is_posterior else photometry.error_ujy
    residual = ((photometry.flux_ujy - model.flux_ujy) / error_ujy)[rows]
    is_limit = fit.galaxy.is_limit[rows]
    return ModelData(
        {"x": axes.x(model.wavelength_aa[drawn], redshift), "y": level},
        {
            "x": axes.x(pivots_aa, redshift)[rows],
            "y": np.maximum(axes.y(model.flux_ujy, pivots_aa)[rows], level.max() * 1e-12),
            "residual": np.where(is_limit, np.minimum(residual, 0), residual),
            "band": [fit.galaxy.bands[row].name for row in rows],
            "marker": np.where(is_limit, "inverted_triangle", "circle").tolist(),
        },
    )


@lru_cache(maxsize=1024)
def outline(band: Filter) -> tuple[Floats, Floats]:
    """The curve in Å with a peak of 1, closed at zero and thinned for drawing."""
    visible = band.wavelength_aa[band.transmission > 0.01 * band.transmission.max()]
    wavelength_aa = np.linspace(visible[0], visible[-1], 48)
    height = np.interp(wavelength_aa, band.wavelength_aa, band.transmission)
    return np.pad(wavelength_aa, 1, "edge"), np.pad(height / band.transmission.max(), 1)


def _above_zero(levels: Floats) -> Floats:
    """Far below the frame, but on a log axis: a line then plunges at the Lyman break."""
    return np.maximum(levels, levels.max() * 1e-12)


def _pivots_aa(fit: Fit) -> Floats:
    return np.array([band.pivot_aa for band in fit.galaxy.filters])


def _parts(fit: Fit, axes: SedAxes) -> list[Curve]:
    assert fit.posterior is not None
    wavelength_aa, parts = fit.posterior.parts
    parts = parts | {"gas": _blurred(parts["gas"], wavelength_aa)}
    x = axes.x(wavelength_aa, fit.galaxy.redshift)
    return [
        Curve(x, _above_zero(axes.y(parts[name], wavelength_aa)), colour, label)
        for name, (label, colour) in PARTS.items()
        if parts[name].any()
    ]


def _blurred(levels: Floats, wavelength_aa: Floats) -> Floats:
    """Or a hundred lines would hide the other parts."""
    place = np.log(wavelength_aa)
    running = running_integral(levels, place)
    below, above = (np.interp(place + step, place, running) for step in (-_BLUR / 2, _BLUR / 2))
    return (above - below) / _BLUR


def _envelope(fit: Fit, axes: SedAxes) -> Columns:
    if fit.posterior is None:
        return {}
    wavelength_aa, levels_ujy = fit.posterior.spectrum
    low, _, high = _above_zero(axes.y(levels_ujy, wavelength_aa))
    return {"x": axes.x(wavelength_aa, fit.galaxy.redshift), "lo": low, "hi": high}


def _wavelength_range_aa(fit: Fit, has_parts: bool) -> Floats:
    """A far-infrared band that no model reaches would only squeeze the rest."""
    filters: Sequence[Filter] = fit.galaxy.filters
    reached = (*MEASUREMENTS, *LIMITS, BandUse.LEFT_OUT)
    shown = [
        band
        for band, use in zip(filters, fit.photometry.uses, strict=True)
        if use in reached
        or band.pivot_aa < 10 * AA_PER_UM
        or (use is BandUse.TOO_RED and band.pivot_aa < _STARS_END_AA)
    ]
    reach_aa = np.concatenate([outline(band)[0] for band in shown or filters])
    reddest_aa = _DUST_ENDS_AA * (1 + fit.galaxy.redshift) if has_parts else 0
    return np.array([reach_aa.min() / 1.12, max(reach_aa.max() * 1.08, reddest_aa)])


def _flux_range(
    fit: Fit, headline: Prediction | None, axes: SedAxes, reddest_aa: float, dust_peak: float
) -> tuple[float, float]:
    """The detections fill the frame, with room above for lines and below for the filters."""
    pivots_aa, photometry = _pivots_aa(fit), fit.photometry
    is_shown = np.isfinite(photometry.flux_ujy) & (pivots_aa < reddest_aa)
    flux, error = (
        axes.y(v, pivots_aa)[is_shown] for v in (photometry.flux_ujy, photometry.error_ujy)
    )
    levels = flux[flux > 2 * error]
    if len(levels) < 3:
        levels = np.maximum(flux, error)
    levels = levels if len(levels) else np.ones(1)
    # The others show within a decade, and are otherwise marked at the frame's foot.
    low = max(np.maximum(flux, error).min(initial=np.inf), levels.min() / 10)
    model = axes.y(headline.flux_ujy, pivots_aa)[photometry.measured_rows] if headline else flux
    high = max(levels.max(), *np.minimum(np.append(model, flux), 10 * levels.max()), dust_peak, 0)
    decades = float(np.clip(np.log10(high / min(low, high)), *_DECADES))
    return high / 10 ** (1.28 * decades + 0.08), high * 10 ** (min(0.13 * decades, 0.4) + 0.12)


def _points(fit: Fit, axes: SedAxes, y_range: tuple[float, float]) -> Columns:
    """A log axis has no place for a missing or negative flux, so those sit above the filters."""
    photometry, pivots_aa, (bottom, top) = fit.photometry, _pivots_aa(fit), y_range
    flux, error = (axes.y(v, pivots_aa) for v in (photometry.flux_ujy, photometry.error_ujy))
    is_fitted = np.isin(photometry.uses, MEASUREMENTS + LIMITS)
    foot = bottom * (top / bottom) ** (FILTER_HEIGHT + 0.03)
    is_missing, is_limit, is_at_foot = np.isnan(flux), fit.galaxy.is_limit, ~(flux > foot)
    level = np.where(is_at_foot, foot, flux)
    arrow_tip = level / (top / bottom) ** 0.06
    kinds, markers = [is_missing, is_limit, is_at_foot], ["x", "inverted_triangle", "circle_dot"]
    return {
        "x": axes.x(pivots_aa, fit.galaxy.redshift),
        "y": np.where(is_limit, arrow_tip, level),
        "low": np.where(is_limit, arrow_tip, np.fmax(flux - error, foot)),
        "high": np.where(is_limit, level, np.fmax(flux + error, foot)),
        "marker": np.select(kinds, markers, "circle").tolist(),
        "size": np.where(np.any(kinds, axis=0), 8.0, 5.5),
        "line": is_fitted.astype(float),
        "fill": (is_fitted & (is_limit | ~is_at_foot)).astype(float),
        "band": [band.name for band in fit.galaxy.bands],
        "flux": list(map(_flux_words, photometry.flux_ujy, photometry.error_ujy, is_limit)),
        "use": [str(use) for use in photometry.uses],
    }


def _flux_words(flux_ujy: float, error_ujy: float, is_limit: bool) -> str:
    if np.isnan(flux_ujy):
        return "–"
    flux = wording.number(flux_ujy)
    return f"< {flux}" if is_limit else f"{flux} ± {wording.number(error_ujy, 2)}"
