"""Add another table's columns to a catalog's rows: by ID, by position on the sky, or row by row."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Floats, Ints
from engine.catalog.column_names import ID_NAMES, first_named
from engine.catalog.columns.positions import position_columns, positions_deg
from engine.catalog.mapping import NONE, Mapping
from engine.catalog.parse.table import RawTable, arrow_texts
from engine.errors import CatalogError

BY_SKY, BY_ROW = "sky", "row"
_ARCSEC_PER_RADIAN = 180 * 3600 / np.pi
_NO_MATCH = -1


def joined(table: RawTable, other: RawTable, mapping: Mapping, is_same_file: bool) -> RawTable:
    """Every row of `table` stays. A note says how many found a match."""
    rows, how, key = _matches(table, other, mapping, is_same_file)
    if not (count := np.count_nonzero(rows != _NO_MATCH)):
        raise CatalogError(
            f"No row of {table.name} matches one of {other.name} {how}. Say how to match them "
            "with --join-by: sky, a column, or OURS=THEIRS."
        )
    prefix, taken = other.part or Path(other.name).stem, {name.casefold() for name in table.names}
    columns = other.columns_at(
        [name for name in other.names if name != key],
        pa.array(rows, mask=rows == _NO_MATCH),
        table.spool,
        f"{other.name}, table {other.part}" if len(other.parts) > 1 else other.name,
    )
    renamed = [
        replace(column, name=f"{prefix}.{column.name}")
        if column.name.casefold() in taken
        else column
        for column in columns
    ]
    title = f"The extension {other.part}" if is_same_file else other.name
    note = f"{title} is joined {how}: {count:,} of {table.row_count:,} rows match."
    return table.with_columns(renamed, note)


def _matches(
    table: RawTable, other: RawTable, mapping: Mapping, is_same_file: bool
) -> tuple[Ints, str, str]:
    """The other's row for each of ours, how that was found, and the other's column of IDs."""
    by = mapping.join_by
    if by == BY_SKY:
        return (*_by_sky(table, other, mapping), "")
    if by and by != BY_ROW:
        ours, _, theirs = (by, "", "") if table.find(by) else by.partition("=")
        return _by_id(table, other, table.column(ours).name, other.column(theirs or ours).name)
    chosen = mapping.id_column if mapping.id_column != NONE else ""
    own_id = table.column(chosen).name if table.find(chosen) else first_named(table.names, ID_NAMES)
    same_id = other.find(own_id) if own_id else None
    other_id = same_id.name if same_id else first_named(other.names, ID_NAMES)
    if not by and own_id and other_id:
        return _by_id(table, other, own_id, other_id)
    if (by == BY_ROW or is_same_file) and table.row_count == other.row_count:
        return np.arange(table.row_count), "row by row", ""
    raise CatalogError(
        f"{table.name} ({table.row_count:,} rows) and {other.name} ({other.row_count:,} rows) "
        "cannot be matched by ID or row by row. Say how with --join-by: sky, or OURS=THEIRS."
    )


def _by_id(table: RawTable, other: RawTable, ours: str, theirs: str) -> tuple[Ints, str, str]:
    own_ids, other_ids = (
        arrow_texts(source.column(name).texts())
        for source, name in ((table, ours), (other, theirs))
    )
    how = f"by {ours}" if ours == theirs else f"by {ours} = {theirs}"
    if own_ids.equals(other_ids):
        return np.arange(len(own_ids)), how, theirs
    # One file may have 7 where the other has 007, unless either tells the two apart.
    written = (own_ids, other_ids)
    plain = [pc.replace_substring_regex(ids, r"^0*(\d+)(\.0*)?$", r"\1") for ids in written]
    if list(map(pc.count_distinct, plain)) == list(map(pc.count_distinct, written)):
        own_ids, other_ids = plain
    counts = pc.value_counts(other_ids.filter(pc.is_in(other_ids, own_ids)))
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1)).to_pylist()
    if repeated := [name for name in repeated if name]:
        raise CatalogError(
            f"{other.name} has the ID {repeated[0][:60]!r} more than once, so it cannot be joined "
            f"{how}. Keep one row for each galaxy."
        )
    rows = pc.index_in(own_ids, other_ids).fill_null(_NO_MATCH).to_numpy().astype(np.int64)
    return np.where(np.asarray(pc.equal(own_ids, "")), _NO_MATCH, rows), how, theirs


def _directions(table: RawTable, mapping: Mapping) -> Floats:
    if (columns := position_columns(table, mapping)) is None:
        raise CatalogError(
            f"{table.name} has no columns named like RA and Dec, so it cannot be matched on the "
            "sky. Name them ra and dec, or match by ID with --join-by."
        )
    ra, dec = np.radians(positions_deg(table, columns))
    return np.column_stack([np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)])


def _by_sky(table: RawTable, other: RawTable, mapping: Mapping) -> tuple[Ints, str]:
    """Each takes its nearest within the radius. Of several that take the same, the nearest wins."""
    from scipy.spatial import KDTree

    ours, theirs = _directions(table, mapping), _directions(other, Mapping())
    asking, offered = (np.flatnonzero(np.isfinite(own[:, 0])) for own in (ours, theirs))
    reach = mapping.join_radius / _ARCSEC_PER_RADIAN
    gaps, nearest = KDTree(theirs[offered]).query(ours[asking], distance_upper_bound=reach)
    near = np.flatnonzero(np.isfinite(gaps))
    near = near[np.argsort(gaps[near], kind="stable")]
    winners = near[np.unique(nearest[near], return_index=True)[1]]
    rows = np.full(table.row_count, _NO_MATCH)
    rows[asking[winners]] = offered[nearest[winners]]
    how = f"by position, within {mapping.join_radius:g} arcsec"
    if len(winners):
        how += f" (the median is {np.median(gaps[winners]) * _ARCSEC_PER_RADIAN:.2f}"
        how += f", and {len(near) - len(winners):,} lost their match to a nearer row)"
    return rows, how
