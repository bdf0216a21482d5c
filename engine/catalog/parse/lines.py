"""The lines of a text file, whatever its encoding and line ends."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from engine.errors import CatalogError

LEGACY_ENCODING = "cp1252"
MAX_LINE_CHARACTERS = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

NumberedLine = tuple[int, str]


def not_a_table(name: str) -> CatalogError:
    return CatalogError(
        f"{name} is not a table that can be read. A catalog is FITS, ECSV, CSV, VOTable, IPAC, "
        "CDS, Parquet or plain text, with a line of column names above rows of numbers."
    )


def detect_encoding(path: Path, name: str) -> str:
    with path.open("rb") as stream:
        start = stream.read(4096)
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > 0.9 * len(high_bytes) and start.count(0) < 0.6 * len(start):
                return encoding
        stream.seek(0)
        decoder, encoding = codecs.getincrementaldecoder("utf-8")(), "utf-8-sig"
        while block := stream.read(2**22):
            if b"\0" in block:
                raise not_a_table(name)
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                decoder.reset()
                encoding = LEGACY_ENCODING
        return encoding


def numbered_lines(path: Path, name: str, encoding: str) -> Iterator[NumberedLine]:
    """The lines that are not blank, without their line ends, numbered from 1."""
    with path.open(encoding=encoding, errors="replace") as stream:
        for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_CHARACTERS), ""), 1):
            if len(line) == MAX_LINE_CHARACTERS:
                raise CatalogError(
                    f"{name}, line {number}, is over a million characters long, so this is no "
                    "table, or one far over the limit of 5,000 columns."
                )
            line = line.rstrip("\n\x1a")
            if line and not line.isspace():
                yield number, line


def lines_of(path: Path) -> Iterator[NumberedLine]:
    """The numbered lines of a file whose encoding is not yet known."""
    return numbered_lines(path, path.name, detect_encoding(path, path.name))
