"""What the plot of an observed spectrum shows, worked out once for the page and for figures."""

from dataclasses import dataclass

import numpy as np

from dbviz.plots.data.sed import Columns
from dbviz.plots.data.sed_axes import SedAxes
from engine.arrays import Floats
from engine.observed_spectra.lines import STELLAR_FEATURES_AA
from engine.posterior.spectrum_fit import SpectrumFit

_NAMED_SIGMA, _MAX_NAMES = 3.0, 14
_MIN_GAP = 0.045  # between names in one row, as a share of the width
_MAX_RESIDUAL = 6.0


@dataclass(frozen=True, eq=False)
class SpectrumData:
    """What the plot of an observed spectrum and its model shows."""

    x_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    calibration_range: tuple[float, float]
    pixels: Columns  # x, fitted, unused, lo, hi, model, residual, calibration
    names: Columns  # x, y, text
    masks: Columns  # left, right


def spectrum_data(found: SpectrumFit, masked_aa: Floats, is_rest_frame: bool) -> SpectrumData:
    """Work out what to draw for a fitted spectrum, in the observed or the rest frame."""
    prepared, axes = found.prepared, SedAxes("fnu", is_rest_frame)
    pixels, is_used, model_ujy = prepared.pixels, prepared.is_used, found.model_ujy[1]
    x = axes.x(pixels.wavelength_aa, prepared.redshift)
    # The continuum must be seen, so the strongest lines may run off the top.
    level = np.percentile(np.maximum(model_ujy, pixels.flux_ujy)[is_used], 97)
    top = 1.3 * max(level, min(model_ujy[is_used].max(), 3 * level))
    bottom = min(0.0, float(np.percentile(pixels.flux_ujy[is_used], 3))) - 0.03 * top
    is_beside_unused = np.convolve(~is_used, [1, 1, 1], "same") > 0
    curve = found.calibration[1]
    left, right = axes.x(np.reshape(masked_aa, (-1, 2)), prepared.redshift).T
    return SpectrumData(
        axes.x_label,
        (x[0] / (x[-1] / x[0]) ** 0.01, x[-1] * (x[-1] / x[0]) ** 0.01),
        (bottom, top),
        (0.0, 1.15 * float(curve[is_used].max())),
        {
            "x": x,
            "fitted": np.where(is_used, pixels.flux_ujy, np.nan),
            "unused": np.where(is_beside_unused, pixels.flux_ujy, np.nan),
            "lo": model_ujy - prepared.error_ujy,
            "hi": model_ujy + prepared.error_ujy,
            "model": model_ujy,
            "residual": np.where(
                is_used, found.residuals.clip(-_MAX_RESIDUAL, _MAX_RESIDUAL), np.nan
            ),
            "calibration": np.where(is_used, curve, np.nan),
        },
        _names(found, axes, x, (bottom, top)),
        {"left": left, "right": right},
    )


def _names(found: SpectrumFit, axes: SedAxes, x: Floats, y_range: tuple[float, float]) -> Columns:
    """The surest lines first, and then the stars' features, in two rows as far as there is room."""
    redshift, width = found.prepared.redshift, np.log(x[-1] / x[0])
    lines = sorted(found.lines, key=lambda own: -own.flux_erg_s_cm2 / own.error_erg_s_cm2)
    wanted = [
        (own.line.label, own.line.main_aa)
        for own in lines
        if own.flux_erg_s_cm2 > _NAMED_SIGMA * own.error_erg_s_cm2
    ][:_MAX_NAMES]
    if len(wanted) < 4:
        wanted += STELLAR_FEATURES_AA.items()
    placed: list[tuple[float, int, str]] = []
    for text, rest_aa in wanted:
        at = float(axes.x(np.array(rest_aa * (1 + redshift)), redshift))
        near = {
            row
            for other, row, name in placed
            if abs(np.log(other / at)) < _MIN_GAP * width * max(len(name + text) / 12, 0.7)
        }
        if x[0] < at < x[-1] and len(near) < 2:
            placed.append((at, int(0 in near), text))
    bottom, top = y_range
    return {
        "x": [at for at, _, _ in placed],
        "y": [top - (top - bottom) * (0.01 + 0.09 * row) for _, row, _ in placed],
        "text": [text for _, _, text in placed],
    }
