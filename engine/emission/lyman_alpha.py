"""What hydrogen in and around a galaxy does near Lyα. Only the posterior allows for it."""

import math
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.constants import LIGHT_SPEED_AA_S, LYMAN_ALPHA_AA
from engine.emission.forward import line_seconds
from engine.emission.igm import igm_transmission
from engine.emission.library import StellarLibrary
from engine.emission.nebular import line_wavelengths_aa

_DECAY_PER_S = 6.255486e8
# Most Lyα is scattered out of a galaxy's image or destroyed, and more so before reionisation ends.
_REDSHIFTS, _ESCAPING, _WIDTH_SCATTER_AA = (6.0, 8.0), (0.15, 0.05), (20.0, 10.0)


def log_column_cm2(redshift: float) -> float:
    """Return log N(H I) of the gas that makes the damping wing (Asada et al. 2025)."""
    return 18.001 + 3.5918 / (1 + math.exp(-1.8414 * (redshift - 6)))


def cross_section_cm2(rest_wavelength_aa: Floats) -> Floats:
    """Return the cross-section in the wings of Lyα (Totani et al. 2006, equation 1)."""
    ratio, line_hz = LYMAN_ALPHA_AA / rest_wavelength_aa, LIGHT_SPEED_AA_S / LYMAN_ALPHA_AA
    detuning = (2 * np.pi * line_hz * (ratio - 1) / _DECAY_PER_S) ** 2
    return 3 * (LYMAN_ALPHA_AA * 1e-8) ** 2 / (8 * np.pi) * ratio**4 / (detuning + ratio**6 / 4)


@lru_cache(maxsize=128)
def transmission_of(library: StellarLibrary, redshift: float) -> Floats:
    """Return the transmission of the IGM and the damping wing in each of the library's bins.

    A redshift of 0 means the rest frame, where all light passes.
    """
    wavelength_aa = library.wavelength_aa
    if redshift == 0:
        return np.ones_like(wavelength_aa)
    # The cross-section is not valid among the higher Lyman lines.
    depth = 10 ** log_column_cm2(redshift) * cross_section_cm2(wavelength_aa)
    return igm_transmission(wavelength_aa, redshift) * np.exp(-depth * (wavelength_aa > 1050))


def escaping_line_seconds(redshift: float) -> Floats:
    """Return `line_seconds` with only the fraction of Lyα that typically escapes."""
    escaping = np.interp(redshift, _REDSHIFTS, _ESCAPING) * LYMAN_ALPHA_AA / LIGHT_SPEED_AA_S
    is_lyman_alpha = np.abs(line_wavelengths_aa() - LYMAN_ALPHA_AA) < 0.5
    return np.where(is_lyman_alpha, escaping, line_seconds(redshift))


def lyman_alpha_scatter_aa(redshift: float) -> float:
    """Return the scatter between galaxies of the rest-frame equivalent width of Lyα."""
    return float(np.interp(redshift, _REDSHIFTS, _WIDTH_SCATTER_AA))
