"""The columns of a spectrum in any table, known by their names."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.catalog.spectra.errors import SpectrumError, listed
from engine.catalog.spectra.formats.stated import Stated
from engine.catalog.spectra.units import aa_per_unit, flux_unit_in

_FLUX = "(?:flux|fluxdensity|fnu|flam|flambda|fl|f|spec|spectrum)"
_ERROR = "(?:err|errs|error|errors|sigma|sig|unc|uncertainty|noise|std|stddev)"
_WAVELENGTH = "(?:wave|waves|wavelength|wavelengths|wavelen|wav|wl|lambda|lam|λ|spectralaxis)"
_FRAME = "(?:obs|observed|air|vac|vacuum)*"
_ROLES = {
    "wavelength": f"{_FRAME}{_WAVELENGTH}{_FRAME}|awav",
    "loglam": "loglam",
    "flux": _FLUX,
    "error": f"{_FLUX}?1?{_ERROR}|(?:{_ERROR}|e|d){_FLUX}|e|enu|elam",
    "ivar": f"{_FLUX}?(?:ivar|invvar|inversevariance)",
    "variance": f"{_FLUX}?(?:var|variance)",
    "bad": "dq|bad|isbad|badpix|masked|andmask",
    "good": "good|isgood|valid|use|gpm",
    "mask": "mask|flag|flags|qual|quality",
    "power": "resolvingpower|specres",
    "photometry": "band|filter|filtername|passband|instrument|id|ra|dec",
}
_POWER_OF_FLUX = {"error": 1, "ivar": -2, "variance": 2}
_BRACKETED = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\))")
_MIN_PIXELS_OF_A_TABLE = 20  # fewer rows of wavelength, flux and error are photometry


@dataclass(frozen=True)
class Table:
    """`units` has each column's name and unit, and `numbers` reads a column by its name."""

    name: str  # of the file
    units: Mapping[str, str]
    numbers: Callable[[str], Floats]


def name_and_unit(heading: str) -> tuple[str, str]:
    """The two parts of a `heading` such as `flux [uJy]` or `wave_um`. The unit may be empty."""
    if match := _BRACKETED.fullmatch(heading):
        return match[1], (match[2] or match[3] or "").strip()
    match = re.fullmatch(r"(.+)[_ /](\w+)", heading)
    # In err_flam, flam is the column whose error it is. It says nothing of a factor.
    if match and match[2].lower() != "flam" and (aa_per_unit(match[2]) or flux_unit_in(match[2])):
        return match[1], match[2]
    return heading, ""


def roles_of(headings: Collection[str]) -> dict[str, list[str]]:
    """For each role that a column can have, the `headings` that claim it."""
    roles: dict[str, list[str]] = {}
    for heading in headings:
        for role, words in _ROLES.items():
            # Most headings of a catalog fail at once, and are spared the search for a unit.
            if re.match(words, _squashed(heading)) and re.fullmatch(
                words, _squashed(name_and_unit(heading)[0])
            ):
                roles.setdefault(role, []).append(heading)
                break
    return roles


def _squashed(heading: str) -> str:
    return re.sub(r"[\s_.-]", "", heading[:100]).lower()


def has_light(headings: Collection[str]) -> bool:
    """Whether the `headings` name a wavelength and a flux."""
    roles = roles_of(headings)
    return "flux" in roles and ("wavelength" in roles or "loglam" in roles)


def is_table_of_pixels(headings: Collection[str], row_count: int) -> bool:
    """Whether `row_count` rows under these `headings` are a spectrum, and not photometry."""
    roles = roles_of(headings)
    return (
        has_light(headings)
        and any(role in roles for role in _POWER_OF_FLUX)
        and "photometry" not in roles
        and row_count >= _MIN_PIXELS_OF_A_TABLE
    )


def wavelength_heading(headings: Collection[str]) -> str:
    """Which of the `headings` is the wavelength's. There must be one."""
    roles = roles_of(headings)
    return (roles.get("wavelength") or roles["loglam"])[0]


def stated_in(table: Table, kind: str) -> Stated:
    """The spectrum in a `table`, with `kind` as the words for its format."""
    roles = roles_of(table.units)
    if not has_light(table.units):
        raise SpectrumError(
            f"{table.name} has no columns of wavelength and flux among {listed([*table.units])}. "
            "Name its columns wavelength, flux and error."
        )
    wave, flux = wavelength_heading(table.units), _only(table, roles["flux"], "flux")
    _only(table, roles.get("wavelength", [wave]), "wavelength")
    wavelength, wavelength_unit = table.numbers(wave), _unit(table, wave)
    if "wavelength" not in roles:
        wavelength, wavelength_unit = 10**wavelength, ""
    medium = re.search("air|awav|vac", wave.lower())
    is_masked, notes = _mask(table, roles, len(wavelength))
    return Stated(
        kind,
        wavelength,
        table.numbers(flux),
        _errors(table, roles, _unit(table, flux)),
        is_masked,
        wavelength_unit=re.sub(r"(?i)[\s,]*\b(air|vac|vacuum)\b[\s,]*", "", wavelength_unit),
        flux_unit=_unit(table, flux),
        medium="" if not medium else "vacuum" if medium[0] == "vac" else "air",
        resolving_power=table.numbers(roles["power"][0]) if "power" in roles else None,
        notes=notes,
    )


def _unit(table: Table, heading: str) -> str:
    return table.units[heading].strip() or name_and_unit(heading)[1]


def _only(table: Table, headings: list[str], role: str) -> str:
    if len(headings) > 1:
        raise SpectrumError(
            f"{table.name} has more than one column of {role}: {listed(headings)}. Keep one."
        )
    return headings[0]


def _errors(table: Table, roles: dict[str, list[str]], flux_unit: str) -> Floats:
    role = next((role for role in _POWER_OF_FLUX if role in roles), None)
    if role is None:
        raise SpectrumError(
            f"{table.name} has no column of errors among {listed([*table.units])}. "
            "A fit needs them: add one named error, ivar or variance."
        )
    heading, power = _only(table, roles[role], "errors"), _POWER_OF_FLUX[role]
    values, text = table.numbers(heading), _unit(table, heading)
    errors = np.where(values > 0, values, np.nan) ** (1 / power)
    if text in ("", flux_unit):
        return errors
    own, wanted = flux_unit_in(text, power), flux_unit_in(flux_unit)
    if own and wanted and own.is_per_wavelength == wanted.is_per_wavelength:
        return errors * own.cgs / wanted.cgs
    raise SpectrumError(
        f"{table.name} has {heading} in {text[:60]!r} and its flux in "
        f"{repr(flux_unit[:60]) if flux_unit else 'no stated unit'}. Give both the same unit."
    )


def _mask(table: Table, roles: dict[str, list[str]], count: int) -> tuple[Bools, tuple[str, ...]]:
    is_masked, notes = np.zeros(count, dtype=bool), []
    for heading in roles.get("bad", []):
        is_masked |= table.numbers(heading) != 0
    for heading in roles.get("good", []):
        is_masked |= ~(table.numbers(heading) > 0)
    for heading in roles.get("mask", []):
        is_set = np.nan_to_num(table.numbers(heading)) != 0
        # Some programs set their mask on the pixels to keep.
        if is_set.mean() > 0.5:
            raise SpectrumError(
                f"In {table.name}, {heading} is set for most pixels, so it may mark those to keep "
                "or those that are masked. Rename it to good or to bad."
            )
        if is_set.any():
            notes.append(f"Pixels whose {heading} is not 0 were masked: {is_set.sum():,}.")
        is_masked |= is_set
    return is_masked, tuple(notes)
