"""Give each band its unit: from the user, then the file, then a recognised layout."""

import re
from dataclasses import replace

import numpy as np

from engine.catalog.column_names import take_apart
from engine.catalog.parse.table import Column, RawTable
from engine.catalog.plan import BandPlan
from engine.catalog.surveys.layout import Layout
from engine.catalog.units import (
    AB_MAG,
    BARE_MAG,
    VEGA_MAG,
    Kind,
    Unit,
    error_unit_in_text,
    parse_unit,
    unit_in_text,
)
from engine.errors import CatalogError

FROM_USER = "as you gave it"
FROM_FILE = "from the file"
ASSUMED_AB = "the file says mag; AB assumed"
ASSUMED = "assumed: nothing states it"
USUALLY_VEGA = ("twomass_", "wise_", "bessell_", "gaia_", "ukirt_")


def with_unit(
    band: BandPlan, table: RawTable, layout: Layout, by_column: dict[str, str], for_all: Unit | None
) -> BandPlan:
    """`by_column` has the units that the user gave to single columns."""
    stated = _stated_unit(table.column(band.column))
    if stated and stated.is_log and not _could_be_logarithms(table, band.column):
        stated = unit_in_text(stated.name.removeprefix("log(")[:-1])  # the brackets only decorate
    own = by_column.get(band.column, "")
    unit, source = _unit_and_source(band, table, layout, stated, own, for_all)
    band = replace(band, unit=unit, unit_source=source)
    # That of an inverse variance follows from the flux.
    if unit is None or band.filter is None or band.pair.error_is_ivar:
        return band
    error = table.column(band.pair.error_column)
    if said := by_column.get(error.name):
        return replace(band, error_unit=error_unit_in_text(said) or parse_unit(said))
    return _with_stated_error_unit(band, unit, stated, table.column(band.column), error)


def _with_stated_error_unit(
    band: BandPlan, unit: Unit, stated: Unit | None, value: Column, error: Column
) -> BandPlan:
    """An error with a unit of its own keeps it. One labelled like its value follows that."""
    if error.unit.strip() == value.unit.strip() != "":
        return band
    own = error_unit_in_text(error.unit) or take_apart(error.name).unit
    if own is None and error.unit.strip("-[] ") and stated:
        raise CatalogError(
            f"The error {error.name} has the unit {error.unit[:40]!r}, which is not known. Give it "
            f"with --unit {error.name}=UNIT: a unit of flux, mag, mmag, percent or dex."
        )
    is_same_kind = own and own.kind is unit.kind and own.is_log == unit.is_log
    # Where the value's unit is not the file's, neither is that of an error of its kind.
    if own in (None, stated) or (is_same_kind and (unit.kind is Kind.MAGNITUDE or not stated)):
        return band
    return replace(band, error_unit=own)


def _could_be_logarithms(table: RawTable, column: str) -> bool:
    numbers = np.abs(next(table.pieces()).numbers_and_marks(column)[0])
    numbers = numbers[(numbers > 0) & (np.abs(numbers - 99.5) > 1)]
    return len(numbers) == 0 or (np.median(numbers) > 0.01 and np.percentile(numbers, 90) < 40)


def _unit_and_source(
    band: BandPlan,
    table: RawTable,
    layout: Layout,
    stated: Unit | None,
    for_column: str,
    for_all: Unit | None,
) -> tuple[Unit | None, str]:
    column = table.column(band.column)
    from_layout = f"from the {layout.name} layout"
    if for_column:
        return parse_unit(for_column), FROM_USER
    if fixed := layout.fixed_units.get(band.column.lower()):
        return parse_unit(fixed), from_layout
    if for_all:
        return for_all, FROM_USER
    if stated and stated is not BARE_MAG:
        return stated, FROM_FILE
    if column.unit.strip("-[] ") and not stated:
        return None, f"the file says {column.unit[:40]!r}, which is no unit of Fν"
    by_layout = parse_unit(layout.unit) if layout.unit else None
    # Of the columns that EAZY reads, its parameter file knows best which hold magnitudes.
    by_name = None if layout.unit_source and layout.pairs else take_apart(band.column).kind
    if by_layout and (stated.kind if stated else by_name) in (None, by_layout.kind):
        if layout.is_unit_assumed:
            return by_layout, ASSUMED
        return by_layout, f"from {layout.unit_source}" if layout.unit_source else from_layout
    if stated is BARE_MAG:
        if band.filter and band.filter.name.startswith(USUALLY_VEGA):
            return None, "the file says mag, but not AB or Vega"
        return AB_MAG, ASSUMED_AB
    return None, "the file gives none"


def _stated_unit(column: Column) -> Unit | None:
    in_name = take_apart(column.name).unit
    unit = unit_in_text(column.unit) or in_name
    if unit is not BARE_MAG:
        return unit
    if in_name in (AB_MAG, VEGA_MAG):
        return in_name
    words = {"AB": AB_MAG, "[Vv]ega": VEGA_MAG}
    named = [
        found for word, found in words.items() if re.search(rf"\b{word}\b", column.description)
    ]
    return named[0] if len(named) == 1 else BARE_MAG


def stated_kind(table: RawTable, column: str) -> Kind | None:
    stated = _stated_unit(table.column(column))
    return stated.kind if stated else take_apart(column).kind
