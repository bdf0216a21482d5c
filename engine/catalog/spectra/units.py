"""Units of wavelength and of flux density, and the refraction of air."""

import math
import re
import warnings
from dataclasses import dataclass

import numpy as np
from astropy import units as astropy_units

from engine.arrays import Floats
from engine.constants import AA_PER_UM, LIGHT_SPEED_AA_S, UJY_PER_CGS

FLUX_HINT = "a unit of Fν or Fλ, such as uJy, erg/s/cm2/Hz or '1e-17 erg/s/cm2/A'"
WAVELENGTH_HINT = "A, nm, um or m"

_ANGSTROM = r"a|aa|å|ang|angs|angstroms?|angstroems?|ångströms?"
_MICRON = r"um|mum|microns?|micromet(?:er|re)s?"
_LENGTHS_AA = {
    _ANGSTROM + r"|0\.1 ?nm": 1.0,
    r"nm|nanomet(?:er|re)s?": 10.0,
    _MICRON: AA_PER_UM,
    r"m|met(?:er|re)s?": 1e10,
}
_JANSKY = "(?:jy|janskys?)"
# To astropy, A is the ampere. MJy is left to it, and MJY, which may be milli or mega, fails there.
_SPELLINGS = {
    _ANGSTROM: "Angstrom",
    _MICRON: "um",
    "ergs?": "erg",
    "s|sec": "s",
    "cm": "cm",
    "hz": "Hz",
    _JANSKY: "Jy",
    f"(?:(?-i:m)|milli){_JANSKY}": "mJy",
    f"(?:u|mu|micro){_JANSKY}": "uJy",
    f"(?:n|nano){_JANSKY}": "nJy",
    "flam": "erg/(s cm2 Angstrom)",
}
_SYMBOLS = str.maketrans("µμ−⁻¹²³⁴⁵⁶⁷⁸⁹⁰×·{}", "uu--1234567890* ()")
_POWER_OF_TEN = re.compile(r"10(?:(?:\*\*|\^)\s*|(?=[-+]))(?:\(([-+]?\d+)\)|([-+]?\d+))")
_SCALE = re.compile(r"(\d+(?:\.\d*)?(?:e[-+]?\d+)?)[\s*x.]*", re.IGNORECASE)
_ENERGY = re.compile(r"(?i:jy|jansky|erg|flam)|W")
_AIR_IS_OPAQUE_BELOW_AA = 2000.0


@dataclass(frozen=True)
class FluxUnit:
    """`cgs` is its size in erg/s/cm²/Å if it is a unit of Fλ, and otherwise in erg/s/cm²/Hz."""

    cgs: float
    is_per_wavelength: bool

    def ujy_at(self, wavelength_aa: Floats) -> Floats:
        """One of this unit in µJy, at each `wavelength_aa`."""
        if self.is_per_wavelength:
            return self.cgs * UJY_PER_CGS * wavelength_aa**2 / LIGHT_SPEED_AA_S
        return np.full(len(wavelength_aa), self.cgs * UJY_PER_CGS)


def aa_per_unit(text: str) -> float | None:
    """The length in Å of the unit that `text` names, if it names one."""
    word = text.strip().translate(_SYMBOLS).lower()
    return next((aa for words, aa in _LENGTHS_AA.items() if re.fullmatch(words, word)), None)


def flux_unit_in(text: str, power: int = 1) -> FluxUnit | None:
    """Return the unit of Fν or Fλ that `text` names, or whose `power` it is: 2 for a variance."""
    text = text.strip().translate(_SYMBOLS)
    # Whoever writes 10e-17 may mean 1e-17.
    if len(text) > 100 or text.lower().startswith("10e"):
        return None
    if not _ENERGY.search(text):  # astropy is slow to fail, as it looks for what was meant
        return None
    scale = 1.0
    if ten := _POWER_OF_TEN.match(text):
        text = f"1e{ten[1] or ten[2]} {text[ten.end() :]}"
    if number := _SCALE.match(text):
        scale, text = float(number[1]), text[number.end() :]
    text = re.sub(r"[^\W\d_]+", lambda word: _respelled(word[0]), text)
    for is_per_wavelength, per in ((False, "Hz"), (True, "Angstrom")):
        try:
            with warnings.catch_warnings(action="ignore"):
                wanted = astropy_units.Unit(f"erg/(s cm2 {per})") ** power
                size = scale * float(astropy_units.Unit(text).to(wanted))
        except (ValueError, TypeError, ArithmeticError):
            continue
        if 0 < size < math.inf:
            return FluxUnit(size ** (1 / power), is_per_wavelength)
    return None


def _respelled(word: str) -> str:
    matches = (own for words, own in _SPELLINGS.items() if re.fullmatch(words, word, re.IGNORECASE))
    return next(matches, word)


def evident_wavelength_unit(wavelength: Floats) -> str:
    """The unit that a galaxy's `wavelength` must be in, or nothing if there is any doubt."""
    low, high = wavelength.min(), wavelength.max()
    could_be_logarithm = low > 3.4 and high < 4.5
    if low > 0.3 and high < 30 and not could_be_logarithm:
        return "um"
    # Anything that ends sooner could be NIRSpec in nm.
    return "A" if low > 900 and 5600 < high < 60_000 else ""


def vacuum_aa(air_aa: Floats) -> Floats:
    """The vacuum wavelengths of `air_aa`, by the index of standard air in Morton (2000)."""
    result_aa = air_aa
    for _ in range(3):  # the index is a function of the vacuum wavelength
        per_um2 = (AA_PER_UM / np.maximum(result_aa, _AIR_IS_OPAQUE_BELOW_AA)) ** 2
        index = 1 + 8.34254e-5 + 2.406147e-2 / (130 - per_um2) + 1.5998e-4 / (38.9 - per_um2)
        result_aa = np.where(air_aa < _AIR_IS_OPAQUE_BELOW_AA, air_aa, air_aa * index)
    return result_aa
