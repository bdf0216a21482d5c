"""How likely a galaxy's photometry is under 16 model galaxies, and the masses of those.

A band's residual follows Student's t, so one that is far off costs little. Its variance is the
catalog's, plus a share of the model's flux for the error floor and the model's own error.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Singles
from engine.constants import DEGREES_OF_FREEDOM, T_WITHIN_68
from engine.jit.compiled import inner_kernel
from engine.jit.simd import WIDTH, Vector, aligned, exp2, if_less, load, log2, repeated, sqrt

_SPREAD = T_WITHIN_68**2 / DEGREES_OF_FREEDOM
_MIN_SQUARED_DENSITY = 1e-36  # near the least number of single precision
_LOG2_E = math.log2(math.e)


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
