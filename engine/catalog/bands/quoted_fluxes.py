"""From the mean of a spectrum over a band to the flux that the band's observatory quotes.

Far-infrared observatories quote the Fν, at a nominal wavelength, of a reference spectrum that would
give the same signal. These need no factor:

- JWST quotes the photon-weighted mean.
- WISE's zero points for a constant Fν give that mean too, in W1, W2 and W3.
- IRAC's reference is a constant νFν, but its nominal wavelength is defined as the band's mean
  wavelength, where that reference and a constant Fν agree.

W4 was calibrated on stars, through a laboratory curve that proved 3.3% too blue (Brown, Jarrett &
Cluver 2014). Its zero point of 8.363 Jy is thus the Fν of a star at the laboratory's wavelength,
which is 6.7% above the star's mean over the true curve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.band_names import match_band
from engine.catalog.bands.filters import Filter, load_filter, per_photon
from engine.constants import AA_PER_UM, LIGHT_SPEED_AA_S

_SECOND_RADIATION_CONSTANT_AA_K = 1.438776877e8  # hc/k
_BLUEST_PIVOT_AA = 1e5  # of the bands that have a convention
_PIVOT_TOLERANCE = 0.05  # within which a user's curve is the band that it is named after
_SAME_PIVOT = 1e-3  # a factor of λ in a curve moves its pivot by 0.7% or more


def _constant_nu_fnu(wavelength_aa: Floats) -> Floats:
    return wavelength_aa


def _rayleigh_jeans(wavelength_aa: Floats) -> Floats:
    """Return the Fν of a hot star in the infrared."""
    return wavelength_aa**-2


def _blackbody_of_10000_k(wavelength_aa: Floats) -> Floats:
    return wavelength_aa**-3 / np.expm1(_SECOND_RADIATION_CONSTANT_AA_K / (wavelength_aa * 1e4))


@dataclass(frozen=True)
class _Convention:
    reference_fnu: Callable[[Floats], Floats]  # on any scale
    nominal_aa: float

    def factor(self, curve: Filter) -> float:
        nominal_fnu = self.reference_fnu(np.array([self.nominal_aa]))[0]
        return float(nominal_fnu / curve.mean(self.reference_fnu(curve.wavelength_aa)))


_CONVENTIONS = {
    # At this wavelength, a star's Fν equals its mean over the laboratory's curve.
    "wise_w4": _Convention(_rayleigh_jeans, 21.97 * AA_PER_UM),
    **{
        f"{instrument}_{um}": _Convention(_constant_nu_fnu, um * AA_PER_UM)
        for instrument, nominal_um in [
            ("iras", (12, 25, 60, 100)),
            ("herschel_pacs", (70, 100, 160)),
            ("herschel_spire", (250, 350, 500)),
        ]
        for um in nominal_um
    },
    **{
        f"planck_hfi_{ghz}": _Convention(_constant_nu_fnu, LIGHT_SPEED_AA_S / (ghz * 1e9))
        for ghz in (857, 545, 353, 217, 143, 100)
    },
    **{
        f"spitzer_mips_{band}": _Convention(_blackbody_of_10000_k, um * AA_PER_UM)
        for band, um in [("24", 23.675), ("70", 71.42), ("160", 155.9)]
    },
}


@cache
def as_quoted(band: Filter) -> tuple[Filter, float]:
    """The photon-counting curve to average a model's Fν over, and the factor for that average.

    Their product is the flux as a catalog has it, with no colour correction. A user's own curve
    takes the convention of the band that it is named after, if it lies where that band does.
    """
    known = _known_as(band) if band.pivot_aa > _BLUEST_PIVOT_AA else None
    if known is None:
        return band, 1.0
    # Herschel's curves are published per energy, and some copies of MIPS's are too.
    converted = per_photon(band)
    curve = converted if abs(converted.pivot_aa / known.pivot_aa - 1) < _SAME_PIVOT else band
    return curve, _CONVENTIONS[known.name].factor(curve)


def _known_as(band: Filter) -> Filter | None:
    # A curve from EAZY's list has its number before its name. astro-sedpy's
    # spitzer_mips_70_dpe is its spitzer_mips_70 times λ.
    for settings_text in (band.name.removesuffix("_dpe"), band.name.partition(" ")[2]):
        match = match_band(settings_text)
        if match.is_certain and match.filters[0] in _CONVENTIONS:
            known = load_filter(match.filters[0])
            if abs(band.pivot_aa / known.pivot_aa - 1) < _PIVOT_TOLERANCE:
                return known
    return None
