"""FITS, VOTable and Parquet: formats that state their own columns."""

import io
import itertools
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from astropy.io import fits, votable
from astropy.table import Table, meta
from pyarrow import parquet

from engine.catalog.parse import unpack
from engine.catalog.parse.cells import blanked
from engine.catalog.parse.lines import detect_encoding
from engine.catalog.parse.parts import choice_notes, chosen_part
from engine.catalog.parse.spool import Cells, Spool
from engine.catalog.parse.table import Column, Part, RawTable, check_column_count
from engine.errors import CatalogError

_BLOCK_BYTES = 2**24
_FITS_RECORD_BYTES = 2880
# Any stream but a bare or base64 one, and the constructs that exist to refer to something else.
_POINTS_OUTSIDE = re.compile(
    r"<!ENTITY|<!ATTLIST|<([\w.-]+:)?((FITS|PARQUET)\b|STREAM\b(?!(\s+encoding=.base64.)?\s*>))"
)
# TOPCAT writes a header's comments as one array of lines, which astropy refuses.
_PARAMETER = re.compile(r"<PARAM\b[^<]*(<DESCRIPTION>[^<]*</DESCRIPTION>\s*</PARAM>|(?<=/>))")
_MANY_LINES = re.compile(r'\sarraysize="\d+x')


@contextmanager
def reading(name: str, file_format: str) -> Iterator[None]:
    """Report any exception as a damaged file, on which parsers raise nearly anything."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except CatalogError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__
        raise CatalogError(
            f"{name} starts as {file_format} but is cut short or damaged ({detail}). "
            "Download or export it again."
        ) from error


def kept_columns(name: str, blocks: Iterator[Sequence[Column]], spool: Spool) -> tuple[Column, ...]:
    """Join blocks of rows into whole columns, which the spool keeps."""
    first = next(blocks)

    def cells_of(block: Sequence[Column]) -> list[Cells]:
        if [column.name for column in block] != [column.name for column in first]:
            raise CatalogError(f"{name} has a column of lists that differ in length. Remove it.")
        return [column.cells for column in block]

    if not first:
        return ()
    kept = spool.keep(map(cells_of, itertools.chain([first], blocks)))
    return tuple(replace(column, cells=cells) for column, cells in zip(first, kept, strict=True))


def _fits_keywords(header: fits.Header) -> dict[str, Any]:
    keywords = {}
    for card in header.cards:
        with suppress(fits.VerifyError):  # a faulty card need not spoil the table
            keywords[card.keyword] = card.value
    return keywords


def _fits_plus_keywords(primary: Any) -> dict[str, Any]:
    """TOPCAT and STILTS move a table's keywords to a VOTable in the primary array."""
    if not primary.header.get("VOTMETA") or primary.size > _BLOCK_BYTES:
        return {}
    with suppress(Exception):  # the table is whole without them
        return _parameters(first_table(primary.data.tobytes().decode(errors="replace"), ""))
    return {}


def _fits_blocks(path: Path, unit: Any) -> Iterator[Any]:
    """Runs of rows as tables of their own. One with arrays of varying length comes whole."""
    row_bytes, row_count = unit.header["NAXIS1"], unit.header["NAXIS2"]
    step = max(1, _BLOCK_BYTES // max(row_bytes, 1))
    if unit.header["PCOUNT"] or row_count <= step:
        yield unit
        return
    header = unit.header.copy()
    with path.open("rb") as stream:
        stream.seek(unit.fileinfo()["datLoc"])
        for start in range(0, row_count, step):
            header["NAXIS2"] = min(step, row_count - start)
            rows = stream.read(header["NAXIS2"] * row_bytes)
            content = header.tostring().encode() + rows + bytes(-len(rows) % _FITS_RECORD_BYTES)
            yield type(unit).fromstring(content, uint=True, character_as_bytes=True)


def parse_fits(path: Path, name: str, spool: Spool, extension: str) -> RawTable:
    """Read one table of a FITS file. `extension` says which, if it has several."""
    with reading(name, "FITS"), fits.open(path, memmap=False) as units:
        tables = [unit for unit in units if isinstance(unit, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise CatalogError(
                f"{name} is FITS but holds no table: it is an image, or is cut short. "
                "Choose the catalog file."
            )
        parts = tuple(_fits_part(unit, units.index(unit), tables) for unit in tables)
        part = chosen_part(name, parts, extension)
        chosen = units[part.number]
        end = chosen.fileinfo()["datLoc"] + chosen.header["NAXIS1"] * chosen.header["NAXIS2"]
        if end > path.stat().st_size:
            raise CatalogError(
                f"{name} is cut short: its header promises {chosen.header['NAXIS2']:,} rows. "
                "Download or copy it again."
            )
        # Rows of no bytes fit in a file of any size.
        unpack.check_row_count(name, chosen.header["NAXIS2"])
        stated = {column.name: column.unit or "" for column in chosen.columns}
        blocks = (
            columns_of(
                Table.read(block, unit_parse_strict="silent", mask_invalid=False), name, stated
            )
            for block in _fits_blocks(path, chosen)
        )
        columns = kept_columns(name, blocks, spool)
        keywords = _fits_plus_keywords(units[0]) | _fits_keywords(chosen.header)
        table = RawTable(name, "FITS", columns, keywords=keywords, part=part.name, parts=parts)
        return replace(table, notes=choice_notes(parts, part, extension))


def _fits_part(unit: Any, number: int, tables: list[Any]) -> Part:
    is_unique = unit.name and [own.name for own in tables].count(unit.name) == 1
    count = unit.header["TFIELDS"]
    names = tuple(str(unit.header.get(f"TTYPE{n + 1}", "")) for n in range(count))
    return Part(unit.name if is_unique else str(number), number, names)


def parse_votable(path: Path, name: str) -> RawTable:
    """Read the first table of a VOTable."""
    with reading(name, "VOTable"):
        found = first_table(path.read_text(detect_encoding(path, name), errors="replace"), name)
        columns = columns_of(found.to_table(use_names_over_ids=True), name)
        return RawTable(name, "VOTable", columns, keywords=_parameters(found))


def first_table(text: str, name: str) -> Any:
    """Parse a VOTable's text and return its first table. Data outside the file are refused."""
    # astropy would open whatever address a stream names.
    if _POINTS_OUTSIDE.search(text):
        raise CatalogError(
            f"{name} is a VOTable that points at data outside itself. "
            "Save it with the data inside (TABLEDATA or BINARY), or as FITS."
        )
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    # astropy makes room for the stated number of rows before it has seen one.
    text = re.sub(r"\snrows\s*=\s*(\"[^\"]*\"|'[^']*')", "", text)
    text = _PARAMETER.sub(lambda found: "" if _MANY_LINES.search(found[0]) else found[0], text)
    source = io.BytesIO(b'<?xml version="1.0" encoding="utf-8"?>' + text.encode())
    return votable.parse(source, verify="ignore").get_first_table()


def _parameters(table: Any) -> dict[str, Any]:
    return {
        own.name: own.value.item() if isinstance(own.value, np.generic) else own.value
        for own in table.params
    }


def parse_parquet(path: Path, name: str, spool: Spool) -> RawTable:
    """Read a Parquet file, with any units and keywords in its header."""
    with (
        reading(name, "Parquet"),
        parquet.ParquetFile(path, buffer_size=2**16, pre_buffer=False) as source,
    ):
        facts = source.metadata
        check_column_count(name, facts.num_columns)
        stored_bytes = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        unpacked_bytes = max(stored_bytes, 4 * facts.num_rows * facts.num_columns)
        unpack.check_declared_size(path, name, facts.num_rows, unpacked_bytes, spool)
        units, keywords = _parquet_header(source.schema_arrow)
        batches = source.iter_batches(max(1, _BLOCK_BYTES // (8 * facts.num_columns)))
        tables = (pa.table(batch) for batch in batches) if facts.num_rows else [source.read()]
        columns = kept_columns(
            name, (_parquet_columns(name, table, units) for table in tables), spool
        )
        return RawTable(name, "Parquet", columns, keywords=keywords)


def _parquet_columns(name: str, table: pa.Table, units: dict[str, str]) -> list[Column]:
    columns: list[Column] = []
    for label, cells in zip(table.column_names, table.columns, strict=True):
        unit = units.get(label, "")
        if pa.types.is_nested(cells.type):
            columns += _list_columns(label, cells, unit)
        else:
            columns.append(Column(label, _plain_cells(cells), unit))
        check_column_count(name, len(columns))
    # astropy stores the mask of a column as a second column.
    masks = {c.name: c.cells for c in columns if pa.types.is_boolean(c.cells.type)}
    return list(_masked(columns, masks))


def _masked(columns: list[Column], masks: dict[str, pa.ChunkedArray]) -> Iterator[Column]:
    names = {column.name for column in columns}
    for column in columns:
        mask = masks.get(f"{column.name}.mask")
        if mask is not None:
            yield Column(column.name, blanked(column.cells, mask), column.unit)
        elif not (column.name.endswith(".mask") and column.name.removesuffix(".mask") in names):
            yield column


def _parquet_header(schema: pa.Schema) -> tuple[dict[str, str], dict[str, Any]]:
    """The columns' units, and the table's keywords."""
    units = {f.name: (f.metadata or {}).get(b"unit", b"").decode() for f in schema}
    yaml = (schema.metadata or {}).get(b"table_meta_yaml")
    header = meta.get_header_from_yaml(yaml.decode().splitlines()) if yaml else {"datatype": []}
    units |= {column["name"]: str(column.get("unit", "")) for column in header["datatype"]}
    return units, dict(header.get("meta") or {})


def _plain_cells(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = cells.type
    if (
        pa.types.is_integer(kind)
        or pa.types.is_boolean(kind)
        or kind in (pa.float32(), pa.float64())
    ):
        return cells
    if pa.types.is_floating(kind):
        return cells.cast(pa.float64())
    text = cells.cast(pa.large_string())
    text.validate(full=True)
    return text


def _list_columns(name: str, cells: pa.ChunkedArray, unit: str) -> list[Column]:
    """Lists of one length are a vector. Other nested values are no photometry, and are left out."""
    if not hasattr(cells.type, "value_type") or pa.types.is_nested(cells.type.value_type):
        return []
    lengths = pc.unique(pc.list_value_length(cells).drop_null()).to_pylist()
    if len(lengths) != 1:
        return []
    check_column_count(name, lengths[0])
    return [
        Column(f"{name}[{i}]", _plain_cells(pc.list_element(cells, i)), unit)
        for i in range(lengths[0])
    ]


def columns_of(table: Table, name: str, units: dict[str, str] | None = None) -> tuple[Column, ...]:
    """Each element of a vector column becomes a column, named as in Python: `FLUX[0]`."""
    check_column_count(name, sum(math.prod(column.shape[1:]) for column in table.itercols()))
    columns = []
    for label, column in table.columns.items():
        unit = (units or {}).get(label) or str(getattr(column, "unit", None) or "")
        description = str(column.info.description or "")
        values = np.ma.asarray(getattr(column, "value", column))
        elements = values.reshape(len(values), math.prod(values.shape[1:])).T
        for i, element in enumerate(elements):
            suffix = f"[{i}]" if len(elements) > 1 else ""
            columns.append(Column(label + suffix, _arrow_cells(element), unit, description))
    return tuple(columns)


def _arrow_cells(values: np.ndarray) -> pa.Array:
    plain, mask = np.ma.getdata(values), np.ma.getmaskarray(values)
    if plain.dtype.kind in "biuf":
        native = float if plain.dtype.itemsize == 2 and plain.dtype.kind == "f" else None
        return pa.array(plain.astype(native or plain.dtype.newbyteorder("=")), mask=mask)
    texts = [
        (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()
        for cell in plain.tolist()
    ]
    return pa.array(texts, pa.large_string(), mask=mask)
