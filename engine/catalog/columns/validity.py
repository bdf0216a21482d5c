"""Columns such as HSC_g_VALID, which say in which rows a band's measurement can be trusted."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Bools
from engine.catalog.bands.band_names import squashed
from engine.catalog.column_names import take_apart
from engine.catalog.columns.pairing import Pair, flag_texts
from engine.catalog.parse.table import RawTable

_FALSE_FLAGS = ("0", "false", "f", "no", "n")


def with_validity(pairs: dict[str, Pair], table: RawTable) -> dict[str, Pair]:
    """Give each pair the column that marks some of its rows as invalid, and the count of those."""
    flags = {}
    for name in table.names:
        parts = take_apart(name)
        if parts.role == "value" and "valid" in parts.band_words:
            band = squashed("".join(word for word in parts.band_words if word != "valid"))
            flags[band, parts.methods, parts.element] = name
    checked = dict(pairs)
    for column, pair in pairs.items():
        parts = take_apart(column)
        flag = flags.get(parts.key) or flags.get((parts.band, (), parts.element))
        if not (flag and parts.band):
            continue
        count = sum(int(is_invalid(piece, flag).sum()) for piece in table.pieces())
        if count:
            checked[column] = replace(pair, valid_column=flag, invalid_count=count)
    return checked


def is_invalid(table: RawTable, valid_column: str) -> Bools:
    """Return the rows in which the flag is false. A blank flag says nothing."""
    false_flags = pa.array(_FALSE_FLAGS, pa.large_string())
    return np.asarray(pc.is_in(flag_texts(table, valid_column), false_flags))
