"""Spectra as text: bare or named columns, CSV, ECSV, CDS, IPAC and FAST's .spec."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from engine.arrays import Floats
from engine.catalog.parse import described
from engine.catalog.parse.body import split_delimited
from engine.catalog.parse.cells import is_number
from engine.catalog.parse.lines import NumberedLine, detect_encoding, numbered_lines
from engine.catalog.parse.source import TextSource, is_comment
from engine.catalog.parse.spool import IN_MEMORY
from engine.catalog.parse.table import MAX_COLUMNS, Column, RawTable
from engine.catalog.spectra.errors import MAX_PIXELS, SpectrumError, check_pixel_count
from engine.catalog.spectra.formats import columns
from engine.catalog.spectra.formats.comments import with_comments
from engine.catalog.spectra.formats.fast import fast_ids, read_fast
from engine.catalog.spectra.formats.keywords import with_keywords
from engine.catalog.spectra.formats.stated import Stated
from engine.catalog.spectra.formats.text_layout import Layout, layout_of
from engine.errors import CatalogError

_HEAD_LINES = 1000
_BARE_HEADINGS = ["wavelength", "flux", "error"]
_OTHER_COLUMN = re.compile(
    r"(?<![a-z])(ivar|invvar|var|variance|weights?|wht|sky|snr|s/n|model|continuum|mask|"
    r"transmission|throughput|response|mag|id)(?![a-z])",
    re.IGNORECASE,
)
_COULD_GROUP_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class _Start(TextSource):
    """A file that ends with its first lines."""

    def rows_from(self, first_line: int) -> Iterator[NumberedLine]:
        last_line = self.head[-1][0]
        return itertools.takewhile(lambda row: row[0] <= last_line, super().rows_from(first_line))


def read_text(path: Path, name: str, target: str) -> Stated:
    """The spectrum of `target` in the text at `path`, which messages call `name`."""
    source = _source(path, name)
    rows = (line for _, line in numbered_lines(path, name, source.encoding) if not is_comment(line))
    # The lines of a header are let through here, and the rows are counted exactly once cut.
    check_pixel_count(name, sum(1 for _ in itertools.islice(rows, 2 * MAX_PIXELS)) - _HEAD_LINES)
    raw, comments = _described(source), []
    if raw is None:
        layout = layout_of(source.head)
        if layout is None:
            raise _no_spectrum(name)
        raw, comments = _plain(source, layout), layout.above
    check_pixel_count(name, raw.row_count)
    _check_last_line(path, raw)
    units = {column.name: column.unit for column in raw.columns}
    table = columns.Table(name, units, lambda heading: _numbers(raw, heading))
    stated = read_fast(table, target) if fast_ids(units) else columns.stated_in(table, raw.format)
    stated = replace(stated, notes=raw.notes + stated.notes)
    return with_comments(with_keywords(stated, raw.keywords), comments)


def is_text_spectrum(path: Path) -> bool:
    """Whether the text at `path`, which may be only the start of a file, is a spectrum."""
    source = _source(path, path.name)
    # The last line may be cut, so the formats that check every row are given fewer.
    if raw := _described(_Start(path, source.name, source.encoding, source.head[:-1], IN_MEMORY)):
        return columns.is_table_of_pixels(raw.names, raw.row_count)
    layout = layout_of(source.head)
    if layout is None:
        return False
    if layout.headings:
        is_fast = bool(fast_ids(layout.headings))
        return is_fast or columns.is_table_of_pixels(layout.headings, len(layout.sample))
    if _doubt_of_bare(layout) or not columns.is_table_of_pixels(_BARE_HEADINGS, len(layout.sample)):
        return False
    first = np.array([float(row[0].replace(",", ".")) for row in layout.sample[:-1]])
    steps = np.diff(first) * np.sign(first[-1] - first[0])
    is_even = steps.min() > 0 and np.percentile(steps, 80) < 3 * np.percentile(steps, 20)
    is_count = first.min() < 300 and (first == first.round()).all()
    return bool(is_even and first.min() > 0 and not is_count)


def _no_spectrum(name: str) -> SpectrumError:
    return SpectrumError(
        f"{name} is not a spectrum that can be read. Give a FITS table, or text with rows of "
        "wavelength, flux and error."
    )


def _source(path: Path, name: str) -> TextSource:
    try:
        encoding = detect_encoding(path, name)
        head = list(itertools.islice(numbered_lines(path, name, encoding), _HEAD_LINES))
    except CatalogError as error:
        raise _no_spectrum(name) from error
    if not head:
        raise SpectrumError(f"{name} is empty. Download or export it again.")
    return TextSource(path, name, encoding, head, IN_MEMORY)


def _described(source: TextSource) -> RawTable | None:
    return (
        described.parse_ecsv(source)
        or described.parse_cds(source, None)
        or described.parse_ipac(source)
    )


def _doubt_of_bare(layout: Layout) -> str:
    """Why columns with no names that we know may not be wavelength, flux and error."""
    if layout.width == 2:
        return "has two columns, and so no errors. A fit needs them: add a third"
    if layout.width != 3:
        problem = f"has {layout.width:,} columns, and no line names a wavelength and a flux"
    elif other := _OTHER_COLUMN.search("\n".join(layout.above)):
        problem = f"speaks of {other[0]!r}, so its columns may not be wavelength, flux and error"
    elif any(
        not is_comment(line) and len(re.split(r"[\s,;|]+", line.strip())) == 3
        for line in layout.above[-1:]
    ):
        problem = f"has the columns {layout.above[-1].strip()[:80]!r}"
    else:
        return ""
    return f"{problem}. Name every column in a line above them, as in: wavelength flux error"


def _plain(source: TextSource, layout: Layout) -> RawTable:
    name, notes = source.name, []
    if not layout.headings:
        if doubt := _doubt_of_bare(layout):
            raise SpectrumError(f"{name} {doubt}.")
        notes.append("The three columns were taken as wavelength, flux and 1σ error.")
    headings = layout.headings or _BARE_HEADINGS
    if len(headings) > MAX_COLUMNS:
        raise SpectrumError(f"{name} has over {MAX_COLUMNS:,} columns. Keep only one spectrum's.")
    rows = source.rows_from(layout.first_row)
    body = split_delimited(name, rows, layout.delimiter, len(headings), IN_MEMORY)
    units = layout.units or [""] * len(headings)
    named = [heading or f"col{index + 1}" for index, heading in enumerate(headings)]
    commas = [cell for row in layout.sample for cell in row if "," in cell and is_number(cell)]
    if commas and all(map(_COULD_GROUP_THOUSANDS.fullmatch, commas)):
        raise SpectrumError(
            f"In {name}, the comma of {commas[0]!r} could mark decimals or thousands. "
            "Save it with decimal points and no thousands separators."
        )
    if commas:
        notes.append("Commas in numbers were read as decimal points.")
    cells = tuple(map(Column, named, body.cells, units))
    return RawTable(name, "Text", cells, body.line_numbers, bool(commas), tuple(notes))


def _check_last_line(path: Path, raw: RawTable) -> None:
    """Cut short, an error of 2.5e-19 would still be a number."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 4, 0))
        is_ended = stream.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    lengths = pc.utf8_length(raw.columns[-1].cells).to_numpy()
    if not is_ended and len(lengths) > 1 and 0 < lengths[-1] < lengths[-50:-1].min():
        raise SpectrumError(
            f"{raw.name} seems cut short in its last line. Download it again, or if it is whole, "
            "end it with a line break."
        )


def _numbers(raw: RawTable, heading: str) -> Floats:
    words = pc.utf8_lower(raw.column(heading).cells)
    is_true = pc.equal(words, "true").to_numpy()
    if (is_true | pc.equal(words, "false").to_numpy()).all():
        return is_true.astype(float)
    return raw.numbers(heading)
