"""How release 1.0 read a catalog, which it did not record with the uploads that it stored.

This describes a past release, so it must not follow changes to today's reader.
"""

import re
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from engine.bundled import ASSETS
from engine.catalog.bands.band_names import squashed
from engine.catalog.column_names import TOTAL_WORDS, first_named, take_apart
from engine.catalog.columns.pairing import Pair, find_pairs
from engine.catalog.files.side_files import ZOUT_PREFIX, with_zout
from engine.catalog.mapping import INVERSE_VARIANCE_SUFFIX, NONE, Mapping
from engine.catalog.parse.parts import WIDEST
from engine.catalog.parse.table import RawTable
from engine.catalog.plan import BandPlan, Plan
from engine.catalog.planning.choose_filters import wanted_filters
from engine.catalog.planning.choose_units import FROM_FILE, FROM_USER
from engine.catalog.read import CatalogFile
from engine.catalog.stored.decisions import Decisions
from engine.catalog.stored.version_2 import with_old_calibrations, without_later_flags
from engine.catalog.surveys.layout import Layout
from engine.catalog.surveys.layouts import recognise
from engine.catalog.units import Kind, error_unit_in_text, parse_unit
from engine.cosmology import MIN_REDSHIFT

_ID_NAMES = (
    "id objid objectid sourceid galaxyid galid uniqueid targetid idnumber catid number name "
    "objname object galaxy source seq identifier designation iauname recno"
)
_PLAIN_Z_NAMES = "redshift zbest bestz zz zred z"
_Z_NAMES = (
    "zspec specz zsp zs redshiftspec specredshift zspectro zspectroscopic spectroscopicredshift",
    _PLAIN_Z_NAMES,
    "zphot photoz photz zph redshiftphot photredshift zphoto photometricredshift zpeak zm2 "
    "lpzbest ezzphot zphotmedian zml za zp",
)
_LATER_WORDS = re.compile(r"gaap|fiber|deboost|\dfwhm(?!aper)|(aper|petro)mag", re.IGNORECASE)
_LATER_ERROR_WORDS = re.compile(r"(?<![a-z])e(tot|corr)", re.IGNORECASE)


def is_from_version_1(mapping: Mapping) -> bool:
    """Whether a mapping was first written by 1.0, which always read a file's widest table."""
    return mapping.extension == WIDEST


def version_1_id_column(file: CatalogFile, said: Mapping) -> str:
    """Return the column that 1.0 named the galaxies by, or empty text if it numbered them."""
    if said.id_column:
        found = file.table.find(said.id_column)
        return found.name if found else ""
    return _first_column(file.table.names, _ID_NAMES, file.side.translations)


def version_1_decisions(file: CatalogFile, said: Mapping) -> Decisions:
    """Return what 1.0 decided about a file, given what its owner said."""
    mapping = _spelt_out(file, said)
    reading = _as_version_1_saw_it(file, mapping).read(mapping)
    plan, is_eazy = reading.plan, any(band.pair.eazy_number for band in reading.plan.bands)
    layout = Layout(negative_error_is_limit=not is_eazy)
    bands = tuple(_with_old_units(band, plan, file.table) for band in plan.bands)
    plan = replace(plan, layout=layout, candidates=bands)
    reading = without_later_flags(replace(reading, plan=plan))
    catalog = reading.finished()
    # It used a given distance only for a galaxy too near for its redshift to give one.
    distance_mpc = np.where(catalog.redshift < MIN_REDSHIFT, catalog.distance_mpc, np.nan)
    reading = replace(reading, catalog=replace(catalog, distance_mpc=distance_mpc))
    return with_old_calibrations(Decisions.of(reading))


def _as_version_1_saw_it(file: CatalogFile, mapping: Mapping) -> CatalogFile:
    """It ignored the side files' zero points and error scales, and errors' unknown units."""
    errors = {name.removesuffix(INVERSE_VARIANCE_SUFFIX) for name in mapping.errors.values()}
    columns = tuple(
        replace(column, unit="")
        if column.name in errors and not error_unit_in_text(column.unit)
        else column
        for column in file.table.columns
    )
    side = replace(file.side, zero_points={}, error_scales={})
    return replace(file, table=replace(file.table, columns=columns), side=side)


def _spelt_out(file: CatalogFile, said: Mapping) -> Mapping:
    """The mapping that makes today's reader take the columns and filters that 1.0 took."""
    id_column = version_1_id_column(file, said)
    table = with_zout(file.table, id_column or None, file.side)
    translations = file.side.translations
    pairs = {
        column: pair
        for column, pair in find_pairs(table, translations).items()
        if pair.eazy_number or not _has_later_words(pair)
    }
    errors = {
        column: pair.error_column + (INVERSE_VARIANCE_SUFFIX if pair.error_is_ivar else "")
        for column, pair in pairs.items()
    }
    chosen = wanted_filters(said, table, pairs)
    z_columns = said.z_columns or _z_columns(table, translations, pairs, chosen)
    filters = {column: _chosen_filter(column, name, said) for column, name in chosen.items()}
    if not said.only_listed_bands:
        layout = recognise(table, list(pairs.values()), file.side)
        guesses = {
            column: _guessed_filter(pair, said, layout)
            for column, pair in pairs.items()
            if column not in (*chosen, *z_columns, id_column)
        }
        filters |= _without_repeats(guesses, taken=set(filters.values()))
    return said.replace(
        id_column=id_column or NONE,
        z_columns=z_columns or (NONE,),
        bands=filters,
        errors={column: errors[column] for column in filters if column in errors} | said.errors,
        only_listed_bands=True,
        check_unit=False,
        aperture_correction=False,
        ra_column=NONE,
        dec_column=NONE,
    )


def _has_later_words(pair: Pair) -> bool:
    """Whether the name of a value or of its error has a word that 1.0 did not know."""
    if _LATER_WORDS.search(pair.column):
        return True
    is_prefixed = pair.error_column[1:].lower() == pair.column.lower()
    return not is_prefixed and _LATER_ERROR_WORDS.search(pair.error_column) is not None


def _first_column(names: list[str], usual: str, translations: dict[str, str]) -> str:
    translated = {translations.get(name.lower(), name): name for name in reversed(names)}
    found = first_named(list(reversed(translated)), usual.split())
    return translated[found] if found else ""


def _z_columns(
    table: RawTable, translations: dict[str, str], pairs: dict[str, Pair], chosen: dict[str, str]
) -> tuple[str, ...]:
    """One of each kind: the catalog's own, or else that of its .zout file."""
    has_z_band = bool({squashed(column) for column in pairs} & set("griy"))
    names = [
        name
        for name in table.names
        if not (has_z_band and squashed(name) == "z" and name in pairs)
        and chosen.get(name, NONE) == NONE
    ]
    in_zout = [name.removeprefix(ZOUT_PREFIX) for name in names if name.startswith(ZOUT_PREFIX)]
    columns = []
    for usual in _Z_NAMES:
        joined = None if usual == _PLAIN_Z_NAMES else first_named(in_zout, usual.split())
        if in_catalog := _first_column(names, usual, translations):
            columns.append(in_catalog)
        elif joined:
            columns.append(ZOUT_PREFIX + joined)
    return tuple(columns)


@cache
def _filters_by_name() -> dict[str, str]:
    lines = (ASSETS / "band-names-1.0.txt").read_text(encoding="utf-8").splitlines()[1:]
    return {name: words[0] for words in map(str.split, lines) for name in words[1:]}


def _chosen_filter(column: str, name: str, said: Mapping) -> str:
    """The owner could name a filter, or an instrument alone, or a curve of their own."""
    known, key = _filters_by_name(), squashed(name)
    if any(squashed(curve.name) == key for curve in said.curves):
        return name
    return known.get(key) or known.get(key + take_apart(column).band) or name


def _guessed_filter(pair: Pair, said: Mapping, layout: Layout) -> str:
    """Return the name of the filter, or empty text if the band was not fitted."""
    parts = take_apart(pair.column)
    if any(squashed(pair.column) in usual.split() for usual in _Z_NAMES) and parts.band != "z":
        return ""
    # The mapping holds every curve that was used and is not built in, FILTER.RES's among them.
    for curve in said.curves:
        if pair.eazy_number and curve.name.split()[0] == f"F{pair.eazy_number}":
            return curve.name
    for curve in said.curves:
        if squashed(curve.name) in (squashed(pair.column), parts.band):
            return curve.name
    if layout.name == "SDSS" and pair.column.lower() in layout.bands:
        return layout.bands[pair.column.lower()].removeprefix(NONE)
    return "" if parts.element else _filters_by_name().get(parts.band, "")


def _without_repeats(filters: dict[str, str], taken: set[str]) -> dict[str, str]:
    """Of the measures of one band, it took totals before apertures and fluxes before magnitudes."""

    def rank(column: str) -> tuple[bool, bool, bool]:
        parts = take_apart(column)
        is_total = bool(TOTAL_WORDS & set(parts.methods))
        return not is_total, bool(parts.methods) and not is_total, parts.kind is Kind.MAGNITUDE

    columns_by_filter: dict[str, list[str]] = defaultdict(list)
    for column, name in filters.items():
        if name and name not in taken:
            columns_by_filter[name].append(column)
    return {min(columns, key=rank): name for name, columns in columns_by_filter.items()}


def _with_old_units(band: BandPlan, plan: Plan, table: RawTable) -> BandPlan:
    unit, error_unit = band.unit, band.error_unit
    is_stated = band.unit_source in (FROM_USER, FROM_FILE)
    has_zero_point = plan.layout.unit_source and plan.layout.unit.startswith("zp")
    if band.pair.eazy_number and not (is_stated or has_zero_point):
        unit = parse_unit("zp25")
    if unit is None:
        unit = parse_unit(plan.layout.unit or "uJy")
    if unit.is_log:  # it took a logarithm for the flux itself
        unit = parse_unit(unit.name.removeprefix("log(").removesuffix(")"))
    # An error kept a unit of its own only if both it and its value were fluxes.
    if error_unit and not (unit.kind is error_unit.kind is Kind.FLUX and not error_unit.is_log):
        error_unit = None
    if table.column(band.pair.error_column).unit not in ("", table.column(band.column).unit):
        error_unit = error_unit or unit  # spelt out, since today's reader would not assume it
    return replace(band, unit=unit, error_unit=error_unit)
