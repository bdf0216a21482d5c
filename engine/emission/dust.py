"""Laws of dust attenuation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sedpy import attenuation

from engine.arrays import Floats
from engine.constants import AA_PER_UM

R_V = 4.05
STELLAR_OVER_GAS_AV = 0.44
_BLUE_END_UM = 0.12
V_AA, _BUMP_AA, _BUMP_WIDTH_AA = 5500.0, 2175.0, 350.0


Law = Callable[[Floats, float, float], Floats]
"""A(λ)/Av, from the rest wavelength in Å and the settings for slope and bump."""
LAWS: dict[str, Law] = {}


def listed(law: Law) -> Law:
    """Register a dust law under its function's name."""
    LAWS[law.__name__] = law
    return law


def calzetti_k(wavelength_aa: Floats) -> Floats:
    """Return k(λ) of Calzetti et al. 2000, linear below 0.12 µm and never negative."""
    micron = wavelength_aa / AA_PER_UM
    x = 1 / np.maximum(micron, _BLUE_END_UM)
    blue = -2.156 + 1.509 * x - 0.198 * x**2 + 0.011 * x**3
    slope_per_um = -(1.509 - 2 * 0.198 * x + 3 * 0.011 * x**2) * x**2
    blue += slope_per_um * np.minimum(micron - _BLUE_END_UM, 0)
    red = -1.857 + 1.040 * x
    return np.maximum(2.659 * np.where(micron < 0.63, blue, red) + R_V, 0)


@listed
def calzetti(wavelength_aa: Floats, slope: float, bump: float) -> Floats:
    """Return A(λ)/Av of Calzetti's law, with the tilt and Drude bump of Noll et al. 2009."""
    spread = (wavelength_aa * _BUMP_WIDTH_AA) ** 2
    drude = bump * spread / ((wavelength_aa**2 - _BUMP_AA**2) ** 2 + spread)
    return (calzetti_k(wavelength_aa) + drude) / R_V * (wavelength_aa / V_AA) ** slope


@listed
def smc(wavelength_aa: Floats, slope: float, bump: float) -> Floats:
    """Return A(λ)/Av of the SMC (Pei 1992), continued as 1/λ below 1000 Å, where its data end."""
    fitted_aa = np.maximum(wavelength_aa, 1000.0)
    return attenuation.smc(fitted_aa, tau_v=1) * fitted_aa / wavelength_aa


@dataclass(frozen=True)
class Dust:
    """A law of attenuation, with its slope and bump."""

    law: str = "calzetti"
    slope: float = 0.0
    bump: float = 0.0

    def over_av(self, wavelength_aa: Floats) -> Floats:
        """Return A(λ)/Av at some rest wavelengths."""
        return LAWS[self.law](wavelength_aa, self.slope, self.bump)

    def transmission(self, wavelength_aa: Floats, av_mag: Floats) -> Floats:
        """Return the fraction of light that passes, [Av, wavelength]."""
        return np.exp(-0.4 * np.log(10) * np.outer(av_mag, self.over_av(wavelength_aa)))
