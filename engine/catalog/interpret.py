"""Work out what each column of a table means."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.catalog import column_names as known
from engine.catalog.band_names import squashed
from engine.catalog.choose_filters import FilterChooser, columns_meant, wanted_filters
from engine.catalog.choose_units import stated_kind, with_unit
from engine.catalog.column_names import first_named, take_apart
from engine.catalog.layouts import Layout, recognise
from engine.catalog.mapping import INVERSE_VARIANCE_SUFFIX, NONE, Mapping
from engine.catalog.pairing import Pair, find_pairs
from engine.catalog.parse.table import RawTable
from engine.catalog.plan import BandPlan, Plan
from engine.catalog.side_files import ZOUT_PREFIX, SideFiles
from engine.catalog.units import parse_unit
from engine.errors import CatalogError

MAX_BANDS = 200


def id_column_of(table: RawTable, mapping: Mapping, translations: dict[str, str]) -> str | None:
    return _column(table, mapping.id_column, known.ID_NAMES, translations)


def interpret(
    table: RawTable, mapping: Mapping, side: SideFiles, filter_files: Sequence[Path]
) -> Plan:
    translations = side.translations
    pairs = find_pairs(table, translations)
    layout = recognise(table, list(pairs.values()), side)
    pairs = _with_chosen_errors(pairs, mapping, table)
    wanted = wanted_filters(mapping, table, pairs)
    for column in wanted:
        if column not in pairs and wanted[column].lower() != NONE:
            raise CatalogError(
                f"Column {column!r} has no error column that can be recognised. "
                f"Name it with --error {column}=ERROR_COLUMN."
            )

    id_column = id_column_of(table, mapping, translations)
    z_columns = _z_columns(table, mapping, translations, pairs, wanted)
    distance_column = _column(table, mapping.distance_column, known.DISTANCE_NAMES, {})
    not_bands = {id_column, distance_column, *z_columns}
    pairs = {
        column: pair
        for column, pair in pairs.items()
        if column not in not_bands and (column in wanted or not _is_redshift(column, pairs))
    }
    if sum(1 for pair in pairs.values() if pair.eazy_number) > MAX_BANDS:
        raise _too_many_bands(table)

    chooser = FilterChooser(mapping, layout, filter_files, side.eazy_curves)
    candidates = chooser.choose(pairs, wanted)
    if sum(band.filter is not None or band.is_undecided for band in candidates) > MAX_BANDS:
        raise _too_many_bands(table)
    return Plan(
        mapping,
        layout,
        id_column,
        z_columns,
        distance_column,
        tuple(_with_units(candidates, table, mapping, layout, pairs)),
        (*table.notes, *layout.notes, *dict.fromkeys(chooser.notes)),
    )


def _too_many_bands(table: RawTable) -> CatalogError:
    return CatalogError(
        f"{table.name} has more than {MAX_BANDS} bands, which is the limit. "
        "Leave some out, with --band COLUMN=none."
    )


def _column(
    table: RawTable, chosen: str, usual: list[str], translations: dict[str, str]
) -> str | None:
    if chosen:
        return None if chosen == NONE and not table.find(NONE) else table.column(chosen).name
    translated = {translations.get(name.lower(), name): name for name in reversed(table.names)}
    found = first_named(list(reversed(translated)), usual)
    return translated[found] if found else None


def _with_chosen_errors(
    pairs: dict[str, Pair], mapping: Mapping, table: RawTable
) -> dict[str, Pair]:
    chosen = dict(pairs)
    for key, value in mapping.errors.items():
        columns = columns_meant(key, table, pairs)
        errors = columns_meant(value.removesuffix(INVERSE_VARIANCE_SUFFIX), table, {})
        if len(errors) != len(columns):
            raise CatalogError(
                f"{key} and {value} differ in length, so one is not the other's error."
            )
        for column, error in zip(columns, errors, strict=True):
            is_ivar = value.endswith(INVERSE_VARIANCE_SUFFIX) or take_apart(error).role == "ivar"
            pair = chosen.get(column, Pair(column, error))
            chosen[column] = replace(pair, error_column=error, error_is_ivar=is_ivar)
    return {name: chosen[name] for name in table.names if name in chosen}


def _is_z_band(column: str, pairs: dict[str, Pair]) -> bool:
    """A column z, with an error, beside r and i with theirs, is the z band."""
    neighbours = {squashed(name) for name in pairs} & set("griy")
    return squashed(column) == "z" and column in pairs and bool(neighbours)


def _is_redshift(column: str, pairs: dict[str, Pair]) -> bool:
    names = known.SPECTROSCOPIC_Z_NAMES + known.PLAIN_Z_NAMES + known.PHOTOMETRIC_Z_NAMES
    return squashed(column) in names and not _is_z_band(column, pairs)


def _z_columns(
    table: RawTable,
    mapping: Mapping,
    translations: dict[str, str],
    pairs: dict[str, Pair],
    wanted: dict[str, str],
) -> tuple[str, ...]:
    if mapping.z_columns:
        return tuple(filter(None, (_column(table, name, [], {}) for name in mapping.z_columns)))
    names = [n for n in table.names if not _is_z_band(n, pairs) and wanted.get(n, NONE) == NONE]
    own = replace(table, columns=tuple(column for column in table.columns if column.name in names))
    joined = [name.removeprefix(ZOUT_PREFIX) for name in names if name.startswith(ZOUT_PREFIX)]
    found = []
    for usual in (known.SPECTROSCOPIC_Z_NAMES, known.PLAIN_Z_NAMES, known.PHOTOMETRIC_Z_NAMES):
        in_catalog, in_zout = _column(own, "", usual, translations), first_named(joined, usual)
        if in_catalog or in_zout:
            found.append(in_catalog or f"{ZOUT_PREFIX}{in_zout}")
    return tuple(found)


def _with_units(
    candidates: list[BandPlan],
    table: RawTable,
    mapping: Mapping,
    layout: Layout,
    pairs: dict[str, Pair],
) -> list[BandPlan]:
    by_column = {
        column: unit
        for key, unit in mapping.units.items()
        for column in columns_meant(key, table, pairs)
    }
    for_all = parse_unit(mapping.unit) if mapping.unit else None
    kinds = {band.column: stated_kind(table, band.column) for band in candidates if band.filter}
    # In a catalog of both fluxes and magnitudes, one unit can only be meant for its own kind.
    is_mixed = len(set(kinds.values())) > 1
    planned = []
    for band in candidates:
        is_other_kind = for_all and is_mixed and kinds.get(band.column) not in (None, for_all.kind)
        default = None if is_other_kind else for_all
        planned.append(with_unit(band, table, layout, by_column.get(band.column, ""), default))
    return planned
