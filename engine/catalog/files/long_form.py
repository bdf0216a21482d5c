"""Tables with one row for each measurement, as NED and VizieR give, made one row a galaxy."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from engine.arrays import Floats
from engine.catalog.bands.band_names import match_band
from engine.catalog.column_names import ID_NAMES, first_named, is_redshift_name, take_apart
from engine.catalog.parse.table import Column, RawTable, check_column_count
from engine.catalog.units import unit_in_text
from engine.errors import CatalogError

_BAND_NAMES = ["sedfilter", "observedpassband", "filter", "band", "passband", "filtername"]
_FLUX_NAMES = ["sedflux", "fluxdensity", "nedphotometrymeasurement"]
_ERROR_NAMES = ["sedeflux", "upperlimitofuncertainty", "neduncertainty"]
_MAX_ROWS = 5_000_000


def one_row_a_galaxy(table: RawTable) -> RawTable:
    """Any other table comes back as it is."""
    band_column = first_named(table.names, _BAND_NAMES)
    if not (band_column and table.column(band_column).is_text and (pair := _measured(table))):
        return table
    if table.row_count > _MAX_ROWS:
        raise CatalogError(f"{table.name} has a row for each band, and over 5 million. Split it.")
    is_archive = first_named(table.names, _FLUX_NAMES) is not None
    # VizieR's _ID names the record in each source catalog, and not the galaxy.
    id_column = None if is_archive else first_named(table.names, ID_NAMES)
    ids = table.column(id_column).texts().tolist() if id_column else [table.name] * table.row_count
    first_rows = {name: row for row, name in reversed(list(enumerate(ids)))}
    places = {name: n for n, name in enumerate(dict.fromkeys(ids))}
    values, errors = _values_and_errors(table, *pair)
    rows_of: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (name, band) in enumerate(zip(ids, _band_names(table, band_column), strict=True)):
        if band and np.isfinite(values[row]):
            rows_of[band][places[name]].append(row)
    check_column_count(table.name, 2 * len(rows_of))

    columns = [Column("id", pa.array(list(places)))]
    firsts = pa.array([first_rows[name] for name in places])
    of_the_galaxy = [
        name
        for name in table.names
        if is_redshift_name(name) or name.lower() in ("ra", "dec", "distance")
    ]
    columns += table.columns_at(of_the_galaxy, firsts, table.spool)
    units = [_unit_of(table.column(name), is_archive) for name in pair]
    for band, by_galaxy in rows_of.items():
        chosen = np.full((2, len(places)), np.nan)
        for place, rows in by_galaxy.items():
            row = _middle(np.array(rows), values, errors)
            chosen[:, place] = values[row], errors[row]
        columns += map(Column, (band, f"{band}_err"), map(pa.array, chosen), units)
    note = f"The file has a row for each band: {table.row_count:,} rows became {len(places):,}."
    if any(len(rows) > 1 for by_galaxy in rows_of.values() for rows in by_galaxy.values()):
        note += (
            " Of several measurements of a band, the median of those with errors was taken. Their"
            " apertures may differ: look at the fit."
        )
    return RawTable(table.name, table.format, tuple(columns), notes=(*table.notes, note))


def _measured(table: RawTable) -> tuple[str, str] | None:
    """The columns of the value and of its error. They name no band."""
    value, error = (first_named(table.names, names) for names in (_FLUX_NAMES, _ERROR_NAMES))
    if value and error:
        return value, error
    parts = {name: take_apart(name) for name in table.names}
    if any(own.match.is_certain for own in parts.values()):
        return None
    plain = {name: own for name, own in parts.items() if not own.band_words}
    for value in sorted(plain, key=lambda name: plain[name].kind != "flux"):
        for error, own in plain.items():
            is_its_kind = plain[value].kind and own.kind in (None, plain[value].kind)
            if (plain[value].role, own.role) == ("value", "error") and is_its_kind:
                return value, error
    bare = first_named(table.names, ["err", "error", "unc", "sigma"])
    values = [name for name, own in plain.items() if own.kind and own.role == "value"]
    return (values[0], bare) if bare and len(values) == 1 else None


def _unit_of(column: Column, is_archive: bool) -> str:
    in_name = take_apart(column.name).unit
    if is_archive and not unit_in_text(column.unit):
        return "Jy"
    return column.unit or (in_name.name if in_name else "")


def _values_and_errors(table: RawTable, value: str, error: str) -> tuple[Floats, Floats]:
    """A limit has a negative error."""
    values, marks = table.numbers_and_marks(value)
    if table.column(error).is_text:  # NED writes +/-1.2E-03
        texts = [text.replace("+/-", "") for text in table.column(error).texts().tolist()]
        own = replace(table.column(error), cells=pa.chunked_array([pa.array(texts, pa.string())]))
        table = replace(table, columns=tuple(own if c.name == error else c for c in table.columns))
    errors = np.where(marks != 0, -1.0, table.numbers_and_marks(error)[0])
    if limit := first_named(table.names, ["upperlimitoffluxdensity"]):
        is_limit = np.isnan(values) & (table.numbers(limit) > 0)
        return np.where(is_limit, table.numbers(limit), values), np.where(is_limit, -1.0, errors)
    return values, errors


def _band_names(table: RawTable, column: str) -> list[str]:
    """Empty for a row that is no broad-band measurement."""
    texts = table.column(column).texts().tolist()
    known = {text: _band_name(text) for text in set(texts)}
    mode = first_named(table.names, ["frequencymode"])
    modes = table.column(mode).texts().tolist() if mode else ["broad"] * len(texts)
    return [known[text] * ("broad" in own.lower()) for text, own in zip(texts, modes, strict=True)]


def _band_name(text: str) -> str:
    """A filter's own name where it is known: NED writes `K_s (2MASS)` and `u (SDSS Model) AB`."""
    spellings = [text, text.rpartition("/")[2]]
    if found := re.match(r"([^(]+)\((\S+?)[\s)]", text):
        band = re.sub(r"microns?|_?(tot|total)\b", "", found[1])
        spellings.append(found[2] + band)
    certain = (
        match for match in map(match_band, spellings) if match.is_certain and not match.rivals
    )
    return next((match.filters[0] for match in certain), text.strip()[:60])


def _middle(rows: np.ndarray, values: Floats, errors: Floats) -> int:
    measured = rows[errors[rows] > 0]
    rows = measured if len(measured) else rows
    return int(rows[np.argsort(values[rows], kind="stable")[len(rows) // 2]])
