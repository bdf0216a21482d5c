"""Find the columns that go together: a value, its error, and perhaps a flag for limits."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from engine.catalog.column_names import take_apart
from engine.catalog.parse.table import RawTable

LIMIT_FLAGS = ("<", ">", "1", "true", "t", "yes", "y")
_DETECTION_FLAGS = ("", "=", "0", "false", "f", "no", "n", "nan", "--")


@dataclass(frozen=True)
class Pair:
    column: str
    error_column: str
    error_is_ivar: bool = False
    limit_column: str = ""
    eazy_number: int | None = None
    valid_column: str = ""  # set only if it is false in some rows
    invalid_count: int = 0


def find_pairs(table: RawTable, translations: dict[str, str]) -> dict[str, Pair]:
    """By value column, in the order of the file."""
    names = table.names
    by_lower = {name.lower(): name for name in reversed(names)}
    pairs = _eazy_pairs(names, translations)
    values: dict[object, list[str]] = defaultdict(list)
    for name in names:
        if take_apart(name).role == "value":
            values[take_apart(name).key].append(name)

    limits = {}
    for name in names:
        parts = take_apart(name)
        if parts.role != "value":
            partner = _partner(name, values[parts.key], names)
        elif name[:1] in "eEdD" and name[1:].lower() in by_lower:  # eCTIO_U
            partner = name[1:] if name[1:] in names else by_lower[name[1:].lower()]
        else:
            continue
        if partner and parts.role == "limit":
            if _holds_flags(table, name):
                limits[partner] = name
        elif partner:
            pairs.setdefault(partner, Pair(partner, name, parts.role == "ivar"))
    for column, flag in limits.items():
        if column in pairs:
            pairs[column] = replace(pairs[column], limit_column=flag)
    return {name: pairs[name] for name in names if name in pairs}


def _eazy_pairs(names: list[str], translations: dict[str, str]) -> dict[str, Pair]:
    by_code = {translations.get(name.lower(), name).upper(): name for name in names}
    return {
        name: Pair(name, by_code[f"E{code[1:]}"], eazy_number=int(code[1:]))
        for code, name in by_code.items()
        if re.fullmatch(r"F[0-9]{1,4}", code) and f"E{code[1:]}" in by_code
    }


def _partner(error: str, candidates: list[str], names: list[str]) -> str | None:
    """A flux's error never goes to a magnitude. Next comes the name spelt inside the error's."""
    parts = take_apart(error)
    same_kind = [name for name in candidates if take_apart(name).kind == parts.kind]
    any_kind = [name for name in candidates if None in (parts.kind, take_apart(name).kind)]
    position = names.index(error)
    return min(
        same_kind or any_kind,
        key=lambda name: (
            take_apart(name).unit != parts.unit,
            name not in error,
            abs(names.index(name) + 0.5 - position),
        ),
        default=None,
    )


def flag_texts(table: RawTable, name: str) -> pa.ChunkedArray:
    """Return the cells of a column of flags in lower case, with 1.0 and 1,0 written as 1."""
    texts = pc.utf8_lower(table.column(name).cells.cast(pa.large_string()).fill_null(""))
    return pc.replace_substring_regex(texts, r"[.,]0$", "")


def _holds_flags(table: RawTable, name: str) -> bool:
    """A column such as F160W_lim may instead hold the depth of the image."""
    return all(
        text in (*LIMIT_FLAGS, *_DETECTION_FLAGS)
        for piece in table.pieces()
        for text in pc.unique(flag_texts(piece, name)).to_pylist()
    )
