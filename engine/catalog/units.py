"""Units of brightness, and conversion to µJy."""

import math
import re
import warnings
from dataclasses import dataclass
from enum import StrEnum

from astropy import units as astropy_units

from engine.constants import AB_MAG_OF_1_UJY, UJY_PER_CGS
from engine.errors import CatalogError


class Kind(StrEnum):
    FLUX = "flux"
    MAGNITUDE = "magnitude"
    FRACTION = "fraction"  # of the flux, which only an error can be


@dataclass(frozen=True)
class Unit:
    """`name` is what `--unit` takes, and gives this unit back."""

    name: str
    kind: Kind = Kind.FLUX
    ujy: float = math.nan  # of one unit of flux
    is_log: bool = False  # the numbers are log10 of the flux, and their errors are in dex
    fraction: float = math.nan  # of the flux, that an error of 1 in this unit is


def _zero_point(magnitude: float) -> float:
    return 10 ** (0.4 * (AB_MAG_OF_1_UJY - magnitude))


_PER_DEX, _PER_MAG = math.log(10), math.log(10) / 2.5
AB_MAG, VEGA_MAG, SDSS_MAG, BARE_MAG = (  # a file's "mag" does not say which system
    Unit(name, Kind.MAGNITUDE, fraction=_PER_MAG) for name in ("abmag", "vegamag", "sdssmag", "mag")
)
MILLIMAG, CENTIMAG, PER_CENT, DEX = (
    Unit(name, Kind.FRACTION, fraction=fraction)
    for name, fraction in [
        *(("mmag", _PER_MAG / 1000), ("cmag", _PER_MAG / 100), ("percent", 0.01), ("dex", _PER_DEX))
    ]
)
_OF_ERRORS = {
    **dict.fromkeys(["mmag", "millimag", "millimags", "0.001mag", "10-3mag"], MILLIMAG),
    **dict.fromkeys(["cmag", "0.01mag", "10-2mag", "10mmag"], CENTIMAG),
    **dict.fromkeys(["%", "percent", "pct"], PER_CENT),
    **dict.fromkeys(["dex", "[-]", "[---]"], DEX),
}
_LOGARITHM = re.compile(r"\[(.+)\]|(?:dex|log|log10) ?\((.+)\)", re.IGNORECASE)
JY, MJY, UJY, NJY = (
    Unit(name, ujy=ujy) for name, ujy in [("Jy", 1e6), ("mJy", 1e3), ("uJy", 1.0), ("nJy", 1e-3)]
)
CGS = Unit("cgs", ujy=UJY_PER_CGS)
MAGGIES = Unit("maggies", ujy=_zero_point(0))
NANOMAGGIES = Unit("nanomaggies", ujy=_zero_point(22.5))

UNIT_HINT = "uJy, nJy, mJy, Jy, cgs, nanomaggies, maggies, abmag, vegamag, or a zero point as zp25"

_SPELLINGS = {
    JY: "jy jansky janskys",
    MJY: "mjy millijy millijansky millijanskys",
    UJY: "ujy mujy microjy microjansky microjanskys",
    NJY: "njy nanojy nanojansky nanojanskys",
    CGS: "cgs erg/s/cm2/hz erg/cm2/s/hz ergs/s/cm2/hz erg/s/hz/cm2",
    MAGGIES: "maggies maggy maggie mgy",
    NANOMAGGIES: "nanomaggies nanomaggy nanomaggie nmgy nmaggies",
    AB_MAG: "abmag ab magab abmags abmagnitude abmagnitudes",
    VEGA_MAG: "vegamag vega magvega vegamags",
    SDSS_MAG: "sdssmag luptitude luptitudes",
    BARE_MAG: "mag mags magnitude magnitudes",
}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_ZERO_POINT = re.compile(r"(?:ab)?zp=?(-?\d{1,2}(?:\.\d*)?)")


def unit_in_text(text: str) -> Unit | None:
    """Return the unit of brightness that this text names, if it names one."""
    text = text.strip().replace("µ", "u").replace("μ", "u")
    if not text or len(text) > 60:
        return None
    if inside := _LOGARITHM.fullmatch(text):  # CDS writes a logarithm in brackets
        unit = unit_in_text(inside[1] or inside[2])
        if unit is None or unit.kind is not Kind.FLUX or unit.is_log:
            return unit if inside[1] else None
        return Unit(f"log({unit.name})", ujy=unit.ujy, is_log=True, fraction=_PER_DEX)
    word = re.sub(r"[\s_()^*]", "", text).lower()
    if word in _BY_SPELLING:
        return _BY_SPELLING[word]
    if zero_point := _ZERO_POINT.fullmatch(word):
        return Unit(f"zp{float(zero_point[1]):g}", ujy=_zero_point(float(zero_point[1])))
    if "jy" not in word and "hz" not in word:
        return None
    for style in ("generic", "cds"):
        try:
            with warnings.catch_warnings(action="ignore"):
                ujy = float(astropy_units.Unit(text, format=style).to(astropy_units.uJy))
        except (ValueError, TypeError, ArithmeticError):
            continue
        if 0 < ujy < math.inf:
            named = (unit for unit in _SPELLINGS if math.isclose(unit.ujy, ujy))
            name = "10nJy" if math.isclose(ujy, 0.01) else f"{ujy:.12g} uJy"
            return next(named, Unit(name, ujy=ujy))
    return None


def error_unit_in_text(text: str) -> Unit | None:
    return _OF_ERRORS.get(text.replace(" ", "").lower()) or unit_in_text(text)


def parse_unit(text: str) -> Unit:
    unit = unit_in_text(text)
    if unit is BARE_MAG:
        raise CatalogError(f"The unit {text!r} does not say which system. Use abmag or vegamag.")
    if unit is None:
        raise CatalogError(f"{text[:60]!r} is not a unit of Fν or of magnitude. Use {UNIT_HINT}.")
    return unit
