"""Dust attenuation by the law of Calzetti et al. 2000."""

import numpy as np

from engine.arrays import Floats
from engine.constants import AA_PER_UM

R_V = 4.05
STELLAR_OVER_GAS_AV = 0.44
_BLUE_END_UM = 0.12


def calzetti_k(wavelength_aa: Floats) -> Floats:
    """k(λ), continued along its tangent below 0.12 µm and held at zero in the infrared."""
    micron = wavelength_aa / AA_PER_UM
    x = 1 / np.maximum(micron, _BLUE_END_UM)
    blue = -2.156 + 1.509 * x - 0.198 * x**2 + 0.011 * x**3
    slope_per_um = -(1.509 - 2 * 0.198 * x + 3 * 0.011 * x**2) * x**2
    blue += slope_per_um * np.minimum(micron - _BLUE_END_UM, 0)
    red = -1.857 + 1.040 * x
    return np.maximum(2.659 * np.where(micron < 0.63, blue, red) + R_V, 0)


def dust_transmission(wavelength_aa: Floats, av_mag: Floats) -> Floats:
    """[Av, wavelength]."""
    return 10 ** (-0.4 * np.outer(av_mag, calzetti_k(wavelength_aa)) / R_V)
