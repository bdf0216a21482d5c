"""A file to named columns, with no opinion on what they mean."""

from dataclasses import replace
from pathlib import Path

from engine.catalog.parse.binary import parse_fits, parse_parquet, parse_votable
from engine.catalog.parse.hdf5 import parse_hdf5
from engine.catalog.parse.parts import WIDEST, Choice
from engine.catalog.parse.spool import IN_MEMORY, Spool
from engine.catalog.parse.table import RawTable
from engine.catalog.parse.text import parse_text
from engine.catalog.parse.unpack import unpacked
from engine.catalog.parse.workbook import parse_workbook
from engine.errors import CatalogError

_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook. Save it as .xlsx or CSV",
    b"%PDF": "a PDF document, not a table. Use the machine-readable version",
    b"\x89PNG": "an image, not a table. Choose a catalog file",
    b"\xff\xd8\xff": "an image, not a table. Choose a catalog file",
    b"version https://git-lfs": "a Git LFS pointer, not the table. Run `git lfs pull`",
}


def parse_table(
    path: Path, readme: Path | None = None, spool: Spool = IN_MEMORY, choice: Choice | None = None
) -> RawTable:
    """The format is told by the content, never by the file name."""
    choice = choice or Choice()
    if not path.is_file():
        what = "a folder" if path.is_dir() else "not there"
        raise CatalogError(f"{path} is {what}. Give the path of a catalog file.")
    try:
        with unpacked(path, spool.most_unpacked_bytes) as plain:
            table = _parse_by_content(plain, path.name, readme, spool, choice)
    except OSError as error:
        raise CatalogError(f"{path.name} cannot be opened: {error.strerror or error}.") from error
    if table.row_count == 0:
        raise CatalogError(f"{path.name} has column names but no rows. Export the table again.")
    if choice.extension not in ("", WIDEST) and not table.parts:
        raise CatalogError(f"{path.name} holds only one table. Leave out --extension.")
    if choice.names and table.line_numbers is None:
        raise CatalogError(f"{path.name} names its own columns. Leave out --names.")
    return replace(table, spool=spool)


def _parse_by_content(
    path: Path, name: str, readme: Path | None, spool: Spool, choice: Choice
) -> RawTable:
    with path.open("rb") as stream:
        start = stream.read(4096)
    if not start:
        raise CatalogError(f"{name} is empty. Download or export it again.")
    if start.startswith(b"SIMPLE  ="):
        return parse_fits(path, name, spool, choice.extension)
    if start.startswith(b"\x89HDF"):
        return parse_hdf5(path, name, spool, choice.extension)
    if start.startswith(b"PK\x03\x04"):
        return parse_workbook(path, name, spool, choice)
    if start.startswith(b"PAR1"):
        return parse_parquet(path, name, spool)
    for signature, what in _NOT_TABLES.items():
        if start.startswith(signature):
            raise CatalogError(f"{name} is {what}.")
    markup = start.translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip().lower()
    if markup.startswith((b"<!doctype html", b"<html")):
        raise CatalogError(f"{name} is a web page, not a table. Download the raw file.")
    if markup.startswith((b"<?xml", b"<votable")):
        return parse_votable(path, name)
    return parse_text(path, name, readme, spool, choice.names)
