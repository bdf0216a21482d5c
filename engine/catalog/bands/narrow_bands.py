"""Bands that are named by a frequency or a wavelength, as an interferometer's are."""

import re

import numpy as np

from engine.arrays import Floats
from engine.constants import AA_PER_UM, LIGHT_SPEED_AA_S

# The default tunings of ALMA's Observing Tool, by receiver band.
ALMA_CONTINUUM_GHZ = {3: 97.5, 4: 145, 5: 203, 6: 233, 7: 343.5, 8: 405, 9: 679, 10: 875}
NO_TELESCOPE = "narrow"

# ALMA's bands 3 to 10. Outside them, a name such as alma_13mm has more likely lost its point.
_RANGE_GHZ = (84, 950)
# In ln λ, about the span of two sidebands. It raises the mean of a ν⁴ spectrum by 0.24%.
_WIDTH = 0.06
_UNITS = {"ghz": "GHz", "mm": "mm", "um": "um", "mu": "um", "micron": "um", "microns": "um"}
_TELESCOPE = rf"alma|noema|pdbi|sma|{NO_TELESCOPE}"
_NAME = re.compile(
    rf"(?:(?P<before>{_TELESCOPE}) ?)?(?:(?:b|band) ?\d\d? )?(?:[sf] ?)?"
    rf"(?P<number>(?:0|[1-9]\d{{0,3}})(?:p\d{{1,4}})?) ?(?P<unit>{'|'.join(_UNITS)})"
    rf"(?: ?(?P<after>{_TELESCOPE}))?"
)
_POINT = re.compile(r"(?<=\d)\.(?=\d+[ _]?(?:mm|ghz))|(?<=(?<![a-z\d.])[01])_(?=\d\d?[ _]?mm)")


def keeping_points(name: str) -> str:
    """In lower case, with 1.3mm and 1_3mm as 1p3mm, which outlasts the loss of punctuation."""
    lower = name.lower().replace("µ", "u").replace("μ", "u")
    return _POINT.sub("p", lower) if "mm" in lower or "ghz" in lower else lower


def narrow_band_name(text: str) -> str:
    """The one spelling of such a band, as alma_1.3mm for `ALMA 1p3 mm`. Empty for other text."""
    found = _NAME.fullmatch(" ".join(re.findall(r"[^\W_]+", keeping_points(text))))
    if not found or not (number := float(found["number"].replace("p", "."))):
        return ""
    place = f"{number:.8g}{_UNITS[found['unit']]}"
    if not _RANGE_GHZ[0] <= _frequency_ghz(place) <= _RANGE_GHZ[1]:
        return ""
    return f"{found['before'] or found['after'] or NO_TELESCOPE}_{place}"


def is_narrow_band(name: str) -> bool:
    return narrow_band_name(name) == name != ""


def top_hat(name: str) -> tuple[Floats, Floats]:
    """Wavelengths in Å and transmissions, for a name that `narrow_band_name` gave."""
    centre_aa = LIGHT_SPEED_AA_S / 1e9 / _frequency_ghz(name.partition("_")[2])
    offsets = _WIDTH * np.r_[-0.501, np.linspace(-0.499, 0.499, 21), 0.501]
    # Whole ångströms, so that every machine finds the same digest.
    return np.round(centre_aa * np.exp(offsets)), np.r_[0.0, np.ones(21), 0.0]


def _frequency_ghz(place: str) -> float:
    if place.endswith("GHz"):
        return float(place[:-3])
    wavelength_um = float(place[:-2]) * (1000 if place.endswith("mm") else 1)
    return LIGHT_SPEED_AA_S / 1e9 / (wavelength_um * AA_PER_UM)
