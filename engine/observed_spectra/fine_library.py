"""Stellar spectra that are fine enough to fit an observed one.

The bundled table holds each fine pixel's light over that of its coarse bin. Any library is refined
with it, so the photometry and the spectrum of a model always agree.
"""

from functools import cache, lru_cache

import numpy as np

from engine.arrays import Floats, Ints
from engine.bundled import ASSETS
from engine.catalog.spectra.units import vacuum_aa
from engine.constants import LYMAN_LIMIT_AA
from engine.emission.binning import wavelength_edges_aa
from engine.emission.library import (
    METALLICITIES,
    StellarLibrary,
    interpolation_weights,
    read_images,
)

TABLE_PATH = ASSETS / "spectra" / "bc03-fine.fits"
RATIO_STEPS = 8192  # the table holds whole numbers, and this many make 1
_MILES_AA, _STELIB_END_AA = (3540.0, 7350.0), 8750.0
_ULTRAVIOLET_FWHM_AA, _MILES_FWHM_AA, _STELIB_FWHM_AA = 5.0, 2.5, 3.0
_INFRARED_RESOLVING_POWER = 170.0


@cache
def pixels_per_bin() -> Ints:
    """Return how many fine pixels each of the library's coarse bins is cut into."""
    lower_aa = wavelength_edges_aa()[:-1]
    limits_aa = [LYMAN_LIMIT_AA * 0.999, _MILES_AA[0], _STELIB_END_AA]
    return np.array([1, 8, 20, 1])[np.searchsorted(limits_aa, lower_aa)]


@cache
def fine_edges_aa() -> Floats:
    """Return the edges of the fine pixels as the library has them: in air in the optical."""
    log_edges, counts = np.log(wavelength_edges_aa()), pixels_per_bin()
    places = np.append(0, counts.cumsum())
    return np.exp(np.interp(np.arange(places[-1] + 1), places, log_edges))


@cache
def fine_pixels() -> tuple[Floats, Floats]:
    """Return each fine pixel's centre in vacuum and its width, both in ln λ."""
    log_edges = np.log(fine_edges_aa())
    centres_aa = np.exp((log_edges[1:] + log_edges[:-1]) / 2)
    is_in_air = centres_aa > _MILES_AA[0]
    return np.log(np.where(is_in_air, vacuum_aa(centres_aa), centres_aa)), np.diff(log_edges)


def library_fwhm(rest_aa: Floats) -> Floats:
    """Return the FWHM of the library's spectra in ln λ, at some rest wavelengths."""
    widths_aa = np.array([_ULTRAVIOLET_FWHM_AA, _MILES_FWHM_AA, _STELIB_FWHM_AA])
    fine = widths_aa[np.searchsorted(_MILES_AA, rest_aa)] / rest_aa
    return np.where(rest_aa < _STELIB_END_AA, fine, 1 / _INFRARED_RESOLVING_POWER)


def in_fine_pixels(coarse: np.ndarray) -> np.ndarray:
    """Repeat [..., coarse bin] values as [..., fine pixel], for light that is smooth."""
    return np.repeat(coarse, pixels_per_bin(), axis=-1)


@cache
def _table() -> tuple[Floats, np.ndarray]:
    images = read_images(TABLE_PATH)
    return images["AGE"], (images["RATIO"] / RATIO_STEPS).astype(np.float32)


@lru_cache(maxsize=6)
def fine_spectra(library: StellarLibrary, metallicity: float) -> np.ndarray:
    """Return Lν in erg/s/Hz for a solar mass formed, as [age, fine pixel]."""
    ages_gyr, ratios = _table()
    by_age = interpolation_weights(library.age_gyr, ages_gyr).astype(np.float32)
    coarse = library.lnu_erg_s_hz[library.metallicities.index(metallicity)].astype(np.float32)
    return by_age @ ratios[METALLICITIES.index(metallicity)] * in_fine_pixels(coarse)
