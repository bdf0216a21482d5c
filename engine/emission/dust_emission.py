"""The light of heated dust, by Draine & Li 2007.

Most of the dust is heated by starlight of strength Umin, where the Sun's neighbourhood has 1. A
share γ of it is warmer, and sees strengths from there up to 10⁶. qPAH is the share of its mass
that is in the small molecules which make the features of the mid-infrared.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bundled import ASSETS
from engine.constants import AA_PER_UM, GRAMS_PER_MSUN
from engine.emission import templates
from engine.emission.library import interpolation_weights, read_images

# Compiled into kernels.
QPAH_PERCENT = np.array([0.47, 1.12, 1.77, 2.50, 3.19, 3.90, 4.58])
LOG_UMIN = np.linspace(-1, math.log10(25), 17)
UMAX = 1e6

# At each qPAH. A test holds them to the tables.
_POWER_AT_U_OF_1_ERG_S_G = (266.7, 264.1, 262.3, 259.8, 261.8, 259.6, 260.4)
_CMB_K, _LARGE_GRAINS_K = 2.725, 18.0  # today, and at U = 1
_HC_OVER_K_AA_K = 1.438777e8
_ONLY_LARGE_GRAINS_AA = 350 * AA_PER_UM
_CMB_STEP = 0.02  # in ln(1 + z)


class HeatedDust(NamedTuple):
    """The parameters of dust emission, with one value for each galaxy."""

    qpah_percent: Floats
    umin: Floats
    gamma: Floats

    @property
    def mean_u(self) -> Floats:
        """The mass-weighted mean strength of the starlight that heats the dust."""
        warm_over_cold = np.log(UMAX / self.umin) / (1 - self.umin / UMAX)  # in power per gram
        return self.umin * (1 + self.gamma * (warm_over_cold - 1))

    def weights(self) -> Floats:
        """Return the weights of the templates, [galaxy, template], for a luminosity of 1."""
        cold = (1 - self.gamma) * self.umin / self.mean_u
        by_qpah = interpolation_weights(self.qpah_percent, QPAH_PERCENT)
        by_umin = interpolation_weights(np.log10(self.umin), LOG_UMIN)
        both = np.einsum("nq,nu,kn->nquk", by_qpah, by_umin, [cold, 1 - cold])
        return both.reshape(len(cold), -1)

    def mass_msun(self, luminosity_erg_s: Floats) -> Floats:
        """Return the mass of dust that emits a given luminosity."""
        erg_s_g = np.interp(self.qpah_percent, QPAH_PERCENT, _POWER_AT_U_OF_1_ERG_S_G)
        return luminosity_erg_s / (erg_s_g * self.mean_u * GRAMS_PER_MSUN)


@cache
def _without_cmb() -> Floats:
    """[qPAH, Umin, cold or warm, wavelength]."""
    images = read_images(ASSETS / "spectra" / "dust-emission.fits")
    lnu = templates.of_unit_luminosity(templates.resampled(images["WAVELENGTH"], images["LNU"]))
    by_umin = interpolation_weights(LOG_UMIN, np.log10(images["UMIN"]))
    return (by_umin @ lnu.reshape(*lnu.shape[:2], -1)).reshape(len(lnu), len(LOG_UMIN), 2, -1)


def dust_templates(redshift: float) -> Floats:
    """Return Lν for a luminosity of 1, [template, wavelength], as seen against the CMB."""
    return _against_cmb(round(math.log1p(redshift) / _CMB_STEP))


@lru_cache(maxsize=4)
def _against_cmb(step: int) -> Floats:
    """The CMB warms the large grains, and is subtracted with the sky (da Cunha et al. 2013)."""
    first = int(np.searchsorted(templates.WAVELENGTH_AA, 20 * AA_PER_UM))
    wavelength_aa, lnu = templates.WAVELENGTH_AA[first:], _without_cmb().copy()

    def grey_body(kelvin: Floats | float) -> Floats:
        return wavelength_aa**-5 / np.expm1(_HC_OVER_K_AA_K / wavelength_aa / kelvin)

    cmb_k, grain_k = _CMB_K * math.exp(step * _CMB_STEP), _LARGE_GRAINS_K * 10 ** (LOG_UMIN / 6)
    warmed_k = (grain_k**6 + cmb_k**6 - _CMB_K**6) ** (1 / 6)
    alone, warmed = (grey_body(kelvin[:, None, None]) for kelvin in (grain_k, warmed_k))
    far, anchor = lnu[..., first:], np.searchsorted(wavelength_aa, _ONLY_LARGE_GRAINS_AA)
    of_large_grains = alone * (far[..., anchor] / alone[..., anchor])[..., None]
    of_large_grains[..., anchor:] = far[..., anchor:]
    far += np.minimum(of_large_grains, far) * ((warmed - grey_body(cmb_k)) / alone - 1)
    return templates.of_unit_luminosity(lnu.reshape(-1, lnu.shape[-1]))
