"""FITS, VOTable and Parquet: formats that state their own columns."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from astropy.io import fits, votable
from astropy.table import Table, meta
from pyarrow import parquet

from engine.catalog.parse import unpack
from engine.catalog.parse.lines import detect_encoding
from engine.catalog.parse.table import Column, RawTable, check_column_count
from engine.errors import CatalogError

# Any stream but a bare or base64 one, and the constructs that exist to refer to something else.
_POINTS_OUTSIDE = re.compile(
    r"<!ENTITY|<!ATTLIST|<([\w.-]+:)?((FITS|PARQUET)\b|STREAM\b(?!(\s+encoding=.base64.)?\s*>))"
)


@contextmanager
def reading(name: str, file_format: str) -> Iterator[None]:
    """Parsers raise nearly anything on a damaged file. All of it means the same to the user."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except CatalogError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__
        raise CatalogError(
            f"{name} starts as {file_format} but is cut short or damaged ({detail}). "
            "Download or export it again."
        ) from error


def parse_fits(path: Path, name: str) -> RawTable:
    with reading(name, "FITS"), fits.open(path, memmap=False) as units:
        tables = [unit for unit in units if isinstance(unit, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise CatalogError(
                f"{name} is FITS but holds no table: it is an image, or is cut short. "
                "Choose the catalog file."
            )
        # A SExtractor LDAC file opens with a table of one cell; the catalog is the widest.
        chosen = max(tables, key=lambda unit: unit.header["TFIELDS"])
        end = chosen.fileinfo()["datLoc"] + chosen.header["NAXIS1"] * chosen.header["NAXIS2"]
        if end > path.stat().st_size:
            raise CatalogError(
                f"{name} is cut short: its header promises {chosen.header['NAXIS2']:,} rows. "
                "Download or copy it again."
            )
        table = Table.read(chosen, unit_parse_strict="silent", mask_invalid=False)
        columns = columns_of(table, name, {c.name: c.unit or "" for c in chosen.columns})
        notes = [f"Of {len(tables)} tables, the widest was read: extension {units.index(chosen)}."]
        return RawTable(name, "FITS", columns, notes=tuple(notes[: len(tables) - 1]))


def parse_votable(path: Path, name: str) -> RawTable:
    with reading(name, "VOTable"):
        text = path.read_text(detect_encoding(path, name), errors="replace")
        # astropy would open whatever address a stream names.
        if _POINTS_OUTSIDE.search(text):
            raise CatalogError(
                f"{name} is a VOTable that points at data outside itself. "
                "Save it with the data inside (TABLEDATA or BINARY), or as FITS."
            )
        text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
        # astropy makes room for the stated number of rows before it has seen one.
        text = re.sub(r"\snrows\s*=\s*(\"[^\"]*\"|'[^']*')", "", text)
        source = io.BytesIO(b'<?xml version="1.0" encoding="utf-8"?>' + text.encode())
        found = votable.parse(source, verify="ignore").get_first_table()
        return RawTable(name, "VOTable", columns_of(found.to_table(use_names_over_ids=True), name))


def parse_parquet(path: Path, name: str) -> RawTable:
    with reading(name, "Parquet"), parquet.ParquetFile(path) as source:
        facts = source.metadata
        check_column_count(name, facts.num_columns)
        stored_bytes = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        if max(stored_bytes, 4 * facts.num_rows * facts.num_columns) > unpack.MAX_UNPACKED_BYTES:
            raise unpack.too_large(name)
        table = source.read()
        units = _parquet_units(table.schema)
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
        return RawTable(name, "Parquet", tuple(_masked(columns, masks)))


def _masked(columns: list[Column], masks: dict[str, pa.ChunkedArray]) -> Iterator[Column]:
    names = {column.name for column in columns}
    for column in columns:
        mask = masks.get(f"{column.name}.mask")
        if mask is not None:
            yield Column(column.name, pc.if_else(mask, None, column.cells), column.unit)
        elif not (column.name.endswith(".mask") and column.name.removesuffix(".mask") in names):
            yield column


def _parquet_units(schema: pa.Schema) -> dict[str, str]:
    units = {f.name: (f.metadata or {}).get(b"unit", b"").decode() for f in schema}
    if header := (schema.metadata or {}).get(b"table_meta_yaml"):
        described = meta.get_header_from_yaml(header.decode().splitlines())["datatype"]
        units |= {column["name"]: str(column.get("unit", "")) for column in described}
    return units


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
