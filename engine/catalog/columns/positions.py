"""Right ascension and declination."""

import re
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.catalog.column_names import first_named
from engine.catalog.mapping import NONE, Mapping
from engine.catalog.parse.table import RawTable
from engine.errors import CatalogError

_NAMES = (
    *(("ra", "dec"), ("raj2000", "dej2000"), ("raj2000", "decj2000"), ("radeg", "dedeg")),
    *(("radeg", "decdeg"), ("alphaj2000", "deltaj2000"), ("rightascension", "declination")),
    *(("coordra", "coorddec"), ("targetra", "targetdec"), ("raicrs", "deicrs")),
    *(("racen", "deccen"), ("ra2000", "dec2000"), ("ra2000", "decl2000"), ("ra", "decl")),
    *(("alphawinj2000", "deltawinj2000"), ("xworld", "yworld"), ("ira", "idec"), ("ra", "de")),
    *(("ramean", "decmean"), ("ramax", "decmax")),
)
_SEXAGESIMAL = re.compile(r"([-+−]?)(\d+)[ :hd°]+(\d+)[ :m']+(\d+(?:\.\d*)?)[s\"]?")


@dataclass(frozen=True)
class PositionColumns:
    ra: str
    dec: str


def position_columns(table: RawTable, mapping: Mapping) -> PositionColumns | None:
    if NONE in (mapping.ra_column, mapping.dec_column):
        return None
    if mapping.ra_column or mapping.dec_column:
        if not (mapping.ra_column and mapping.dec_column):
            raise CatalogError("A position needs both --ra-column and --dec-column.")
        named = (table.column(name).name for name in (mapping.ra_column, mapping.dec_column))
        return PositionColumns(*named)
    for names in _NAMES:
        ra, dec = (first_named(table.names, [name]) for name in names)
        if ra and dec:
            return PositionColumns(ra, dec)
    return None


def positions_deg(table: RawTable, columns: PositionColumns) -> tuple[Floats, Floats]:
    """NaN where either is missing or impossible. A bad position never stops a fit."""
    ra_deg, dec_deg = _degrees(table, columns.ra, 15), _degrees(table, columns.dec, 1)
    is_real = (np.abs(ra_deg) <= 360) & (np.abs(dec_deg) <= 90)
    return np.where(is_real, ra_deg % 360, np.nan), np.where(is_real, dec_deg, np.nan)


def _degrees(table: RawTable, name: str, per_sexagesimal_unit: float) -> Floats:
    column = table.column(name)
    try:
        per_unit = {"rad": 180 / np.pi, "h": 15, "hourangle": 15}.get(column.unit.strip(), 1)
        return table.numbers(name) * per_unit
    except CatalogError:
        texts = column.texts().tolist()
        if table.has_decimal_commas(column):
            texts = [text.replace(",", ".") for text in texts]
        return np.array([_parsed(text, per_sexagesimal_unit) for text in texts])


def _parsed(text: str, per_sexagesimal_unit: float) -> float:
    if found := _SEXAGESIMAL.fullmatch(text.strip()):
        size = float(found[2]) + float(found[3]) / 60 + float(found[4]) / 3600
        return size * per_sexagesimal_unit * (-1 if found[1] in ("-", "−") else 1)
    try:
        return float(text)
    except ValueError:
        return np.nan
