"""The results table: one row per galaxy."""

import dataclasses
import json
from collections.abc import Iterable
from importlib import metadata
from typing import Any

import numpy as np
from astropy.table import Column, Table

from engine.catalog.catalog import Catalog
from engine.fit.columns import COLUMNS, Row
from engine.fit.libraries import library_of
from engine.fit.settings import Settings

FORMAT_VERSION = 1


def results_table(rows: Iterable[tuple[int, Row]], catalog: Catalog, settings: Settings) -> Table:
    """From (catalog row, result) pairs in any order."""
    values: dict[str, np.ndarray] = {
        name: np.empty(len(catalog), dtype=object if column.kind is str else column.kind)
        for name, column in COLUMNS.items()
    }
    for index, row in rows:
        for name, array in values.items():
            array[index] = row[name]
    columns = [
        Column(values[name].astype(c.kind), name, unit=c.unit or None, description=c.description)
        for name, c in COLUMNS.items()
    ]
    return Table(columns, meta=provenance(catalog, settings), copy=False)


def provenance(catalog: Catalog, settings: Settings) -> dict[str, Any]:
    """Keys have at most eight characters and values are ASCII, to suit a FITS header."""
    return {
        "DBFORMAT": FORMAT_VERSION,
        "DBVIZ": metadata.version("dense-basis-viz"),
        "LIBRARY": library_of(settings).description.encode("ascii", "replace").decode(),
        "SETTINGS": json.dumps(dataclasses.asdict(settings)),
        "FILTERS": json.dumps({band.name: band.filter.name for band in catalog.bands}),
    }
