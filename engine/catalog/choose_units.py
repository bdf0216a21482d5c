"""Give each band its unit: from the user, then the file, then a recognised layout."""

import re
from dataclasses import replace

from engine.catalog.column_names import take_apart
from engine.catalog.layouts import Layout
from engine.catalog.parse.table import Column, RawTable
from engine.catalog.plan import BandPlan
from engine.catalog.units import AB_MAG, BARE_MAG, VEGA_MAG, Kind, Unit, parse_unit, unit_in_text

FROM_USER = "as you gave it"
FROM_FILE = "from the file"
ASSUMED_AB = "the file says mag; AB assumed"
_USUALLY_VEGA = ("twomass_", "wise_", "bessell_", "gaia_", "ukirt_")


def with_unit(
    band: BandPlan, table: RawTable, layout: Layout, for_column: str, for_all: Unit | None
) -> BandPlan:
    stated = _stated_unit(table.column(band.column))
    unit, source = _unit_and_source(band, table, layout, stated, for_column, for_all)
    # An error with a unit of its own keeps it. That of an inverse variance follows from the flux.
    error_unit = (
        None if band.pair.error_is_ivar else _stated_unit(table.column(band.pair.error_column))
    )
    differs = error_unit and stated and error_unit != stated and stated.kind is Kind.FLUX
    is_flux = error_unit and unit and error_unit.kind is unit.kind is Kind.FLUX
    return replace(
        band, unit=unit, unit_source=source, error_unit=error_unit if differs and is_flux else None
    )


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
    if by_layout and (stated.kind if stated else take_apart(band.column).kind) in (
        None,
        by_layout.kind,
    ):
        return by_layout, f"from {layout.unit_source}" if layout.unit_source else from_layout
    if stated is BARE_MAG:
        if band.filter and band.filter.name.startswith(_USUALLY_VEGA):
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
