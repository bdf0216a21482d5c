"""How likely a galaxy's photometry is under 16 model galaxies, and the masses of those.

A band's residual follows Student's t, so one that is far off costs little. Its variance is the
catalog's, plus a share of the model's flux for the error floor and the model's own error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Singles
from engine.catalog.bands.filters import Filter
from engine.compiled import inner_kernel
from engine.constants import AA_PER_UM, LYMAN_ALPHA_AA
from engine.solve.simd import WIDTH, Vector, aligned, exp2, if_less, load, log2, repeated, sqrt
from engine.spectra.lyman_alpha import lyman_alpha_scatter_aa

DEGREES_OF_FREEDOM = 4
T_WITHIN_68 = 1.1416  # the scale is the error over this, so that 68% lies within the error
_SPREAD = T_WITHIN_68**2 / DEGREES_OF_FREEDOM
_MIN_SQUARED_DENSITY = 1e-36  # near the least number of single precision
_LOG2_E = math.log2(math.e)

# The model's own error against rest wavelength in µm: stellar libraries and dust are least sure in
# the far ultraviolet, and in the near infrared, where evolved giants and hot dust shine.
_OF_STARLIGHT = {0.0912: 0.15, 0.13: 0.06, 0.2: 0.04, 0.35: 0.02, 0.8: 0.02, 1.5: 0.04, 2.5: 0.06}
# Three parameters describe the mid-infrared only roughly, and there is no radio emission.
_WITH_DUST = _OF_STARLIGHT | {3.3: 0.12, 6: 0.15, 40: 0.15, 100: 0.1, 1000: 0.1, 3000: 0.3}
# With a free redshift, a band can pass into the light of dust although the model has none.
_WITHOUT_DUST = _OF_STARLIGHT | {3.3: 0.25, 5: 0.6}
_IGM_SCATTER = 0.3  # of its optical depth, from one line of sight to another


def starlight_error(rest_aa: Floats, shares: dict[float, float] = _OF_STARLIGHT) -> Floats:
    return np.interp(np.log(rest_aa / AA_PER_UM), np.log(list(shares)), list(shares.values()))


def model_error(
    filters: Sequence[Filter], redshift: float, igm_transmission: Floats, has_dust_emission: bool
) -> Floats:
    """As a share of the model's flux in each band."""
    rest_aa = np.array([band.pivot_aa for band in filters]) / (1 + redshift)
    own = starlight_error(rest_aa, _WITH_DUST if has_dust_emission else _WITHOUT_DUST)
    at_line = np.array([LYMAN_ALPHA_AA * (1 + redshift)])
    by_line = np.concatenate([band.density(at_line) for band in filters])
    by_line *= lyman_alpha_scatter_aa(redshift) / LYMAN_ALPHA_AA / np.maximum(igm_transmission, 0.3)
    by_igm = _IGM_SCATTER * -np.log(np.maximum(igm_transmission, 0.1))
    return np.sqrt(own**2 + by_igm**2 + by_line**2)


class Data(NamedTuple):
    """The measured bands and then the limits, each in a unit of its own."""

    flux: Singles
    variance: Singles
    relative_variance: Singles  # [band, 16], for it depends on a model's redshift
    trust: Singles  # a weight for the first guess of the mass: small unless the band is detected
    first_guess: float
    measured_count: int


def data_of(flux: Floats, error: Floats, relative_error: Floats, measured_count: int) -> Data:
    """`flux` and `error` are in units of the total error."""
    detection = np.maximum(flux[:measured_count], 0.1) ** 2
    trust = aligned(detection / (detection + 9))
    return Data(
        aligned(flux),
        aligned(np.maximum(error**2, 1e-8)),
        aligned(np.repeat(relative_error[:, None] ** 2, WIDTH, axis=1)),
        trust,
        float(np.float32(trust @ np.sqrt(detection))),
        measured_count,
    )


@inner_kernel
def _rough_amplitude(data: Data, flux: Singles) -> tuple[Vector, Vector]:
    """Near the most likely, by reweighted least squares. With its signal-to-noise ratio."""
    sums = repeated(0.0)
    for band in range(data.measured_count):
        sums += load(flux, (band,)) * data.trust[band]
    amplitude, ratio = data.first_guess / sums, sums
    for _ in range(2):
        along = squares = repeated(0.0)
        for band in range(data.measured_count):
            model = load(flux, (band,)) * amplitude
            residual = model - data.flux[band]
            variance = model * model * load(data.relative_variance, (band,)) + data.variance[band]
            weighted = model / (variance + residual * residual * _SPREAD)
            along += weighted * data.flux[band]
            squares += weighted * model
        length = sqrt(squares)
        ratio = max(along / length, 1.0)
        amplitude *= ratio / length
    return amplitude, ratio


@inner_kernel
def score(data: Data, flux: Singles, mass_draw: Vector) -> tuple[Vector, Vector, Vector]:
    """The log₂ likelihood, the amplitude by which `flux` is multiplied, and its signal-to-noise.

    The sampler's number says how many errors the amplitude lies from the rough best. It takes that
    number to be standard normal, so the score swaps that prior for the true one: flat in log mass
    above a signal-to-noise ratio of 1, and flat in mass below it.
    """
    amplitude, ratio = _rough_amplitude(data, flux)
    amplitude *= exp2(min(mass_draw * _LOG2_E / ratio, 10.0))
    total = signal = repeated(0.0)
    for band in range(data.measured_count):
        model = load(flux, (band,)) * amplitude
        residual = model - data.flux[band]
        variance = model * model * load(data.relative_variance, (band,)) + data.variance[band]
        # Student's density for 4 degrees of freedom, squared.
        inverse = 1.0 / (variance + residual * residual * _SPREAD)
        near = variance * inverse
        total += log2(max(near * near * (near * near) * inverse, _MIN_SQUARED_DENSITY))
        signal += model * model
    total *= 0.5
    for band in range(data.measured_count, len(data.flux)):
        model = load(flux, (band,)) * amplitude
        variance = model * model * load(data.relative_variance, (band,)) + data.variance[band]
        total += log2(_share_below((data.flux[band] - model) * T_WITHIN_68 / sqrt(variance)))
    signal = sqrt(signal)
    total += log2(signal / ((signal + 1.0) * ratio)) + mass_draw * mass_draw * (_LOG2_E / 2)
    return if_less(signal, 1e15, total, -1e30), amplitude, signal


@inner_kernel
def _share_below(t: Vector) -> Vector:
    """Student's distribution function for 4 degrees of freedom, written to keep its lower tail."""
    root = sqrt(t * t + 4.0)
    rise = if_less(t, 0.0, 4.0 / (root * (root - t)), t / root + 1.0)
    return rise * rise * (3.0 - rise) * 0.25
