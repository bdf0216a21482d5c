"""An Excel workbook (.xlsx). A sheet is written out as text, and read as any text table is."""

import csv
import itertools
import tempfile
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.catalog.parse import unpack
from engine.catalog.parse.binary import reading
from engine.catalog.parse.parts import Choice, choice_notes, chosen_part
from engine.catalog.parse.spool import Spool
from engine.catalog.parse.table import MAX_COLUMNS, Part, RawTable
from engine.catalog.parse.text import parse_text
from engine.errors import CatalogError

_HEAD_ROWS = 10


def parse_workbook(path: Path, name: str, spool: Spool, choice: Choice) -> RawTable:
    import openpyxl

    with tempfile.TemporaryDirectory(prefix="dbviz-") as folder:
        text = Path(folder) / "sheet"
        with reading(name, "a zip archive"), path.open("rb") as stream:
            _check(zipfile.ZipFile(stream), name, spool)
            # A formula gives the value that Excel last worked out, and is never run.
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
                parts = tuple(_part(own, number) for number, own in enumerate(book.worksheets, 1))
                part = chosen_part(name, parts, choice.extension)
                _write(book[part.name], text, name, spool)
        table = parse_text(text, name, None, spool, choice.names)
    notes = (*table.notes, *choice_notes(parts, part, choice.extension))
    return replace(table, format="Excel", notes=notes, part=part.name, parts=parts)


def _check(archive: zipfile.ZipFile, name: str, spool: Spool) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise CatalogError(
            f"{name} is a zip archive or a spreadsheet other than .xlsx. Unpack it, or save it as "
            "CSV."
        )
    if sum(member.file_size for member in archive.infolist()) > spool.most_unpacked_bytes:
        raise unpack.too_large(name, spool.most_unpacked_bytes)


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs state a wrong size
    return sheet.iter_rows(values_only=True)


def _part(sheet: Any, number: int) -> Part:
    cells = itertools.chain.from_iterable(itertools.islice(_rows(sheet), _HEAD_ROWS))
    return Part(sheet.title, number, tuple(cell for cell in cells if isinstance(cell, str)))


def _write(sheet: Any, path: Path, name: str, spool: Spool) -> None:
    width = min(max(map(len, _rows(sheet)), default=0), MAX_COLUMNS + 1)
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        for row in _rows(sheet):
            cells = ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
            writer.writerow((cells + [""] * width)[:width])
            if stream.tell() > spool.most_unpacked_bytes:
                raise unpack.too_large(name, spool.most_unpacked_bytes)
