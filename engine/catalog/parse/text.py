"""Text tables: find the encoding and the kind of header, then cut the rows."""

import itertools
from dataclasses import replace
from pathlib import Path

from engine.catalog.parse import described
from engine.catalog.parse.lines import LEGACY_ENCODING, detect_encoding, numbered_lines
from engine.catalog.parse.plain import parse_plain, parse_unnamed
from engine.catalog.parse.source import TextSource
from engine.catalog.parse.spool import Spool
from engine.catalog.parse.table import MAX_COLUMNS, RawTable
from engine.errors import CatalogError

_HEAD_LINES = 3 * MAX_COLUMNS  # a header may spend a line or two on each column
_HEAD_CHARACTERS = 2**23


def parse_text(
    path: Path, name: str, readme: Path | None, spool: Spool, names: tuple[str, ...] = ()
) -> RawTable:
    encoding = detect_encoding(path, name)
    head, characters = [], 0
    for row in itertools.islice(numbered_lines(path, name, encoding), _HEAD_LINES):
        head.append(row)
        characters += len(row[1])
        if characters > _HEAD_CHARACTERS:
            break
    if not head:
        raise CatalogError(f"{name} is empty. Download or export it again.")
    source = TextSource(path, name, encoding, head, spool)
    table = (
        (parse_unnamed(source, names) if names else None)
        or described.parse_ecsv(source)
        or described.parse_cds(source, readme)
        or described.parse_ipac(source)
        or described.parse_sextractor(source)
        or parse_plain(source)
    )
    notes = list(table.notes)
    if encoding == LEGACY_ENCODING:
        notes.append("The file is not UTF-8 and was read as Windows-1252. Check any accented IDs.")
    if source.comments_among_rows:
        first = min(source.comments_among_rows)
        count = len(source.comments_among_rows)
        notes.append(f"Lines that start with # are not rows: {count:,} skipped, from line {first}.")
    return replace(table, notes=tuple(notes))
