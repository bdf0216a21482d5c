"""The rest wavelengths, from 91 Å to 1 cm, on which the light of dust and AGN is tabulated."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.filters import Filter
from engine.catalog.bands.quoted_fluxes import as_quoted
from engine.constants import LIGHT_SPEED_AA_S

EDGES_AA = np.geomspace(91, 1e8, 2801)
WAVELENGTH_AA = np.sqrt(EDGES_AA[:-1] * EDGES_AA[1:])
_WIDTHS_HZ = -np.diff(LIGHT_SPEED_AA_S / EDGES_AA)
_STEP_IF_SHOWN = 4


def resampled(wavelength_aa: Floats, lnu: Floats) -> Floats:
    """Resample [..., wavelength] onto our grid, as a power law between points and zero beyond."""
    logs = np.log(np.maximum(lnu, 1e-300)).reshape(-1, len(wavelength_aa))
    ours, theirs = np.log(WAVELENGTH_AA), np.log(wavelength_aa)
    rows = [np.interp(ours, theirs, row, left=-np.inf, right=-np.inf) for row in logs]
    return np.exp(rows).reshape(*lnu.shape[:-1], -1)


def luminosity(lnu: Floats) -> Floats:
    """Integrate [..., wavelength] over frequency."""
    return lnu @ _WIDTHS_HZ


def of_unit_luminosity(lnu: Floats) -> Floats:
    """Scale each spectrum to a luminosity of 1."""
    return lnu / luminosity(lnu)[..., None]


def band_weights(filters: Sequence[Filter], redshift: float) -> Floats:
    """Return [wavelength, band] weights that turn Lν into the flux an observatory quotes."""
    observed_aa = EDGES_AA * (1 + redshift)
    return np.transpose([f.bin_weights(observed_aa) * k for f, k in map(as_quoted, filters)])


def extended(wavelength_aa: Floats) -> Floats:
    """Extend a stellar library's wavelengths far enough to draw the far infrared."""
    return np.append(
        wavelength_aa, WAVELENGTH_AA[wavelength_aa[-1] < WAVELENGTH_AA][::_STEP_IF_SHOWN]
    )


def at_wavelengths(lnu: Floats, wavelength_aa: Floats) -> Floats:
    """Interpolate [..., wavelength] from our grid to other wavelengths."""
    place = np.interp(wavelength_aa, WAVELENGTH_AA, np.arange(len(WAVELENGTH_AA)))
    below = np.minimum(place.astype(int), len(WAVELENGTH_AA) - 2)
    return lnu[..., below] * (below + 1 - place) + lnu[..., below + 1] * (place - below)


def with_stellar_tail(lnu: Floats, extended_aa: Floats) -> Floats:
    """Extend starlight, [..., wavelength], to `extended_aa` as a Rayleigh–Jeans tail."""
    last = lnu.shape[-1] - 1
    tail = lnu[..., last:] * (extended_aa[last] / extended_aa[last + 1 :]) ** 2
    return np.concatenate([lnu, tail], axis=-1)
