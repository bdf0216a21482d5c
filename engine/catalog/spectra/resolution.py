"""Resolving power, λ/FWHM, from a number, a width or the name of a NIRSpec disperser."""

import math
import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.bundled import ASSETS
from engine.catalog.spectra.units import aa_per_unit

DISPERSERS = ("prism", "g140m", "g235m", "g395m", "g140h", "g235h", "g395h")
CURVES_PATH = ASSETS / "spectra" / "nirspec-resolution.txt"
FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
RESOLUTION_HINT = (
    "a resolving power such as 1000, an FWHM such as 2.5A, or a NIRSpec disperser "
    f"({', '.join(DISPERSERS)}), which may have a factor as in 1.3*prism"
)

_NUMBER = r"(\d+(?:\.\d*)?(?:e[-+]?\d+)?|\.\d+)"
_CURVE = re.compile(rf"(?:{_NUMBER}\s*[*x×]\s*)?({'|'.join(DISPERSERS)})")
_NUMBER_AND_UNIT = re.compile(rf"(?:r\s*=?\s*)?{_NUMBER}\s*+(\D*)")
_MIN_POWER, _MAX_POWER = 10, 1e6  # a smaller number is a width that lacks its unit


@dataclass(frozen=True)
class Resolution:
    """A constant `fwhm_aa`, or `factor` times the curve of a `disperser`, or `factor` alone."""

    factor: float = 1.0
    disperser: str = ""
    fwhm_aa: float = 0.0

    def power_at(self, wavelength_aa: Floats) -> Floats:
        """λ/FWHM at each `wavelength_aa`."""
        if self.fwhm_aa:
            return wavelength_aa / self.fwhm_aa
        if not self.disperser:
            return np.full(len(wavelength_aa), self.factor)
        curve_aa, power = nirspec_curve(self.disperser)
        # Past the ends of a curve, the FWHM stays as it was there, as a grating's does.
        stretch = wavelength_aa / np.clip(wavelength_aa, curve_aa[0], curve_aa[-1])
        return self.factor * stretch * np.interp(wavelength_aa, curve_aa, power)


def resolution_in(text: str) -> Resolution | None:
    """The resolution that `text` gives in any form of `--resolution`, if it gives one."""
    text = text.strip().lower()
    if curve := _CURVE.fullmatch(text):
        factor = float(curve[1] or 1)
        return Resolution(factor, curve[2]) if 0.1 <= factor <= 10 else None
    if not (match := _NUMBER_AND_UNIT.fullmatch(text)):
        return None
    number, unit = float(match[1]), match[2]
    if not unit:
        return Resolution(number) if _MIN_POWER <= number <= _MAX_POWER else None
    fwhm_aa = number * (aa_per_unit(unit) or 0)
    return Resolution(fwhm_aa=fwhm_aa) if 1e-3 <= fwhm_aa <= 1e4 else None


@cache
def nirspec_curve(disperser: str) -> tuple[Floats, Floats]:
    """Wavelengths in Å, and the resolving power of `disperser` for a source that fills the slit."""
    rows = map(str.split, CURVES_PATH.read_text(encoding="utf-8").splitlines())
    wavelength_aa, power = np.array([row[1:] for row in rows if row[0] == disperser], float).T
    return wavelength_aa, power
