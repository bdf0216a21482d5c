"""HDF5: a dataset of records, or a group that holds one dataset for each column."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table, meta

from engine.catalog.parse import unpack
from engine.catalog.parse.binary import columns_of, kept_columns, reading
from engine.catalog.parse.parts import choice_notes, chosen_part
from engine.catalog.parse.spool import Spool
from engine.catalog.parse.table import Column, Part, RawTable
from engine.errors import CatalogError

_BLOCK_CELLS = 2**21
_ASTROPYS_HEADER = ".__table_column_meta__"


def parse_hdf5(path: Path, name: str, spool: Spool, extension: str) -> RawTable:
    import h5py

    with reading(name, "HDF5"), h5py.File(path, "r", locking=False) as file:
        datasets: dict[str, Any] = {}
        # This follows no link to another file.
        file.visititems(lambda key, own: datasets.update({key: own} if _is_array(own) else {}))
        tables = _tables(datasets)
        if not tables:
            raise CatalogError(
                f"{name} is HDF5 but holds no table: no dataset of records, and no group of "
                "columns of one length. Write it with astropy, or as FITS or Parquet."
            )
        parts = tuple(Part(key, n, tuple(own)) for n, (key, own) in enumerate(tables.items(), 1))
        part = chosen_part(name, parts, extension)
        sources = tables[part.name]
        arrays = {own.name: own for own in sources.values()}.values()
        if any(own.external or own.is_virtual for own in arrays):
            raise CatalogError(
                f"{name} points at data outside itself. Save it with the data inside."
            )
        if sum(own.nbytes for own in arrays) > spool.most_unpacked_bytes and not spool.is_on_disk:
            raise unpack.too_large(name, spool.most_unpacked_bytes)
        units = _units(sources, datasets.get(part.name + _ASTROPYS_HEADER))
        columns = kept_columns(name, _blocks(name, sources, units), spool)
    table = RawTable(name, "HDF5", columns, notes=choice_notes(parts, part, extension))
    return replace(table, part=part.name, parts=parts)


def _is_array(item: Any) -> bool:
    return bool(getattr(item, "shape", None)) and item.ndim <= 2


def _tables(datasets: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By name: the dataset that holds each column."""
    tables: dict[str, dict[str, Any]] = {}
    groups: dict[str, dict[str, Any]] = {}
    for key, dataset in datasets.items():
        group, _, column = key.rpartition("/")
        if dataset.dtype.names:
            tables[key] = dict.fromkeys(dataset.dtype.names, dataset)
        elif not key.endswith(_ASTROPYS_HEADER):
            groups.setdefault(group or "root", {})[column] = dataset
    for key, columns in groups.items():
        [(length, count)] = Counter(map(len, columns.values())).most_common(1)
        if count > 1:
            tables[key] = {name: own for name, own in columns.items() if len(own) == length}
    return tables


def _units(sources: dict[str, Any], astropys_header: Any) -> dict[str, str]:
    units = {}
    for name, dataset in sources.items():
        said = dataset.attrs.get("unit", dataset.attrs.get("units", ""))
        if not dataset.dtype.names:
            units[name] = said.decode(errors="replace") if isinstance(said, bytes) else str(said)
    if astropys_header is not None:
        header = meta.get_header_from_yaml(line.decode() for line in astropys_header[: 10**6])
        units |= {column["name"]: str(column.get("unit", "")) for column in header["datatype"]}
    return units


def _blocks(name: str, sources: dict[str, Any], units: dict[str, str]) -> Iterator[list[Column]]:
    first, step = next(iter(sources.values())), max(1, _BLOCK_CELLS // len(sources))
    for start in range(0, max(len(first), 1), step):
        rows = slice(start, start + step)
        block = first[rows] if first.dtype.names else {k: own[rows] for k, own in sources.items()}
        table = Table({key: np.asarray(block[key]) for key in sources})
        for mask in [key for key in sources if key.removesuffix(".mask") in sources.keys() - {key}]:
            masked = mask.removesuffix(".mask")
            table[masked] = np.ma.array(block[masked], mask=block[mask])
            table.remove_column(mask)
        yield list(columns_of(table, name, units))
