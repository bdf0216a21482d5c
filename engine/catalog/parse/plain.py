"""CSV, TSV, whitespace and fixed-width tables, which say nothing about their own layout.

Every delimiter is tried against every line that could be the header, and the reading in which the
header best agrees with the rows wins. All rows are then held to it.

Rows are told from titles by their numbers. A list of redshifts or of spectra has too few for that,
so its header is looked for among the first lines.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pyarrow.compute as pc

from engine.catalog.column_names import is_familiar, names_a_role
from engine.catalog.parse import body as bodies
from engine.catalog.parse.body import WHITESPACE, Body, RaggedRowError, split_line
from engine.catalog.parse.cells import is_blank, is_number
from engine.catalog.parse.lines import NumberedLine, not_a_table
from engine.catalog.parse.source import TextSource, is_comment, is_filler
from engine.catalog.parse.table import Column, RawTable, check_column_count
from engine.catalog.units import unit_in_text
from engine.errors import CatalogError

_FORMATS = {"\t": "TSV", ";": "CSV (semicolons)", "|": "text with bars", ",": "CSV", " ": "text"}
_SAMPLE_ROWS = 60
_MAX_LINES_ABOVE_ROWS = 200
_MAX_LINES_SEARCHED = 6000
_MAX_TITLES = 4
_COULD_GROUP_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_FILE_NAME = re.compile(r".+\.(fits?|txt|dat|asc|ascii|e?csv|tsv|spec|gz)", re.IGNORECASE)
_MAX_NAME_LENGTH = 200
_UNIT_IN_NAME = re.compile(r"(.+?)\s*[(\[]([^\d\])][^\])]*)[)\]]")


@dataclass(frozen=True)
class _Reading:
    delimiter: str
    header: NumberedLine
    names: list[str]
    units: list[str]
    first_row: int
    sample: list[list[str]]

    @property
    def agreement(self) -> float:
        """The fraction of the sampled rows that have as many values as there are names."""
        width = len(self.names)
        agreeing = sum(len(row) >= width and not any(row[width:]) for row in self.sample)
        return agreeing / max(len(self.sample), 1)

    @property
    def score(self) -> tuple[bool, bool, bool, int, float, bool]:
        familiar = sum(map(is_familiar, self.names))
        return (
            familiar >= 2,
            self.agreement > 0.5,
            not is_comment(self.header[1]),
            familiar,
            self.agreement,
            self.delimiter != WHITESPACE,
        )

    @property
    def names_roles(self) -> bool:
        """Whether the header starts with a name such as id, or has two of them."""
        return names_a_role(self.names[0]) or sum(map(names_a_role, self.names)) >= 2

    @property
    def score_as_list(self) -> tuple[bool, bool, bool, float, bool]:
        """The merit of a reading of a list, in which a row of words could pass for a header."""
        return (
            self.agreement > 0.5,
            self.names_roles,
            not is_comment(self.header[1]),
            self.agreement,
            self.delimiter != WHITESPACE,
        )


def parse_plain(source: TextSource) -> RawTable:
    reading = _best_reading(source)
    names, width = reading.names, len(reading.names)
    check_column_count(source.name, width)

    file_format = _FORMATS[reading.delimiter]
    try:
        rows = source.rows_from(reading.first_row)
        body = bodies.split_delimited(source.name, rows, reading.delimiter, width, source.spool)
    except RaggedRowError:
        aligned = _split_aligned(source, reading) if reading.delimiter == WHITESPACE else None
        if aligned is None:
            raise
        body, file_format = aligned, "fixed-width text"

    columns = []
    for index, (name, cells) in enumerate(zip(names, body.cells, strict=True)):
        # Brackets here are only decoration. In CDS's form they mean a logarithm.
        unit = reading.units[index].strip("[]") if index < len(reading.units) else ""
        bracketed = _UNIT_IN_NAME.fullmatch(name) if len(name) <= _MAX_NAME_LENGTH else None
        if bracketed and unit_in_text(bracketed[2]):
            name, unit = bracketed[1], bracketed[2]
        if name or pc.any(pc.not_equal(cells, "")).as_py():
            columns.append(Column(name or f"col{index + 1}", cells, unit))
    decimal_comma = _has_decimal_commas(source.name, reading)
    notes = ("Commas in numbers were read as decimal points.",) if decimal_comma else ()
    return RawTable(
        source.name, file_format, tuple(columns), body.line_numbers, decimal_comma, notes
    )


def parse_unnamed(source: TextSource, names: tuple[str, ...]) -> RawTable:
    """A table with no header, given the names of all its columns."""
    lines = [row for row in source.head if not (is_comment(row[1]) or is_filler(row[1]))]
    if not lines:
        raise not_a_table(source.name)
    number, first = lines[0]
    delimiter = max(_FORMATS, key=lambda own: (len(split_line(first, own)), own != WHITESPACE))
    cells = split_line(first, delimiter)
    is_row_of_list = any(map(_is_value, cells)) and not any(map(names_a_role, cells))
    if not (_is_row(cells) or is_row_of_list):
        raise CatalogError(f"{source.name} has a header, in line {number}. Leave out --names.")
    if len(cells) != len(names):
        raise CatalogError(
            f"{source.name} has {len(cells)} columns, and --names gives {len(names)}. Name them "
            "all: BAND+err stands for a flux and then its error."
        )
    rows = source.rows_from(number)
    body = bodies.split_delimited(source.name, rows, delimiter, len(names), source.spool)
    columns = tuple(map(Column, names, body.cells))
    return RawTable(source.name, _FORMATS[delimiter], columns, body.line_numbers)


def _best_reading(source: TextSource) -> _Reading:
    """Return the reading as rows of numbers, or else the reading as a list."""
    lines = [row for row in source.head if not is_filler(row[1])]
    readings = [
        reading
        for delimiter in _FORMATS
        if (start := _first_row(lines[:_MAX_LINES_SEARCHED], delimiter))
        for reading in _readings(lines, delimiter, start)
    ]
    best = max(readings, key=lambda reading: reading.score, default=None)
    if best and best.agreement == 1 and not any(map(_is_value, best.names)):
        return best
    as_list = max(_list_readings(lines), key=lambda reading: reading.score_as_list, default=None)
    if best and any(best.score[:2]):
        return as_list if as_list and _overrules(as_list, best) else best
    if as_list is None:
        raise _no_reading(source)
    return as_list


def _overrules(as_list: _Reading, best: _Reading) -> bool:
    """Return whether a table is surely a list, although some of its rows have two numbers."""
    if not as_list.names_roles or as_list.agreement < 1:
        return False
    if best.agreement < 1:  # split at spaces, a name such as NGC 1275 gives a second number
        return best.delimiter == WHITESPACE != as_list.delimiter
    return sum(map(is_familiar, best.names)) < 2  # a row was taken for the header


def _list_readings(lines: list[NumberedLine]) -> Iterator[_Reading]:
    """Yield the readings of a table whose rows may have one number or none."""
    uncommented = [row for row in lines if not is_comment(row[1])]
    if not uncommented:
        return
    start = uncommented[: _MAX_TITLES + 2][-1][0]
    for delimiter in _FORMATS:
        for reading in _readings(lines, delimiter, start):
            is_plausible = reading.names_roles or reading.agreement == 1
            if is_plausible and not any(map(_is_value, reading.names)):
                yield _without_false_units(reading, lines)
    yield from _one_column_readings(lines, uncommented)


def _without_false_units(reading: _Reading, lines: list[NumberedLine]) -> _Reading:
    """Restore the first row of a list if it passed for units because of one word, such as AB."""
    if all(is_blank(cell) or unit_in_text(cell) for cell in reading.units):
        return reading
    first_row = next(number for number, _ in lines if number > reading.header[0])
    return replace(reading, units=[], first_row=first_row)


def _one_column_readings(
    lines: list[NumberedLine], uncommented: list[NumberedLine]
) -> Iterator[_Reading]:
    """Yield the readings as one word above single values, such as the names of files."""
    above = [row for row in lines if row[0] <= uncommented[0][0]]
    for header in above[-2:]:
        names = _cells_of_header(header[1], "\t")
        if len(names) != 1 or not re.fullmatch(r"\w+", names[0]) or is_number(names[0]):
            continue
        rows = [row for row in uncommented[:_SAMPLE_ROWS] if row[0] > header[0]]
        sample = [split_line(line, "\t") for _, line in rows]
        if rows and all(len(cells) == 1 for cells in sample):
            filled = [cell for [cell] in sample if not is_blank(cell)]
            if filled and all(map(_is_value, filled)):
                yield _Reading("\t", header, names, [], rows[0][0], sample)


def _is_value(cell: str) -> bool:
    """Return whether a cell is a number or a file's name, and so is unlikely to name a column."""
    return is_number(cell) or _FILE_NAME.fullmatch(cell) is not None


def _no_reading(source: TextSource) -> CatalogError:
    lines = [line for _, line in source.head[:_SAMPLE_ROWS] if not is_filler(line)]
    for delimiter in _FORMATS:
        split = [split_line(line.lstrip("# "), delimiter) for line in lines]
        if any(_is_row(cells) for cells in split if len(cells) > 3):
            return CatalogError(
                f"{source.name} has rows of numbers but no line of column names that matches them. "
                "Give the names with --names, such as id,redshift,F125W+err,F160W+err, or add a "
                "line of them above the rows."
            )
        last = split[-1] if split else []
        is_list_header = len(last) >= 2 and all(map(names_a_role, last))
        if is_list_header or (sum(map(is_familiar, last)) >= 2 and len(last) > 3):
            return CatalogError(f"{source.name} has column names but no rows. Export it again.")
    return not_a_table(source.name)


def _is_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    numbers = sum(map(is_number, filled))
    # A galaxy with no data at all is still a row, and must not be passed over as a title.
    return numbers >= 2 or (numbers > 0 and len(filled) <= 2 < len(cells))


def _first_row(lines: list[NumberedLine], delimiter: str) -> int | None:
    """The number of the first line of numbers, but for titles above a header that we recognise."""
    rows: list[int] = []
    has_header = False
    for number, line in lines:
        cells = _cells_of_header(line, delimiter)
        if not _is_row(cells):
            if not has_header and sum(map(is_familiar, cells)) >= 3:
                rows, has_header = [], True
        elif not line.lstrip().startswith("#"):
            rows.append(number)
        if len(rows) > _MAX_TITLES:
            break
    return min(rows, default=None)


def _readings(lines: list[NumberedLine], delimiter: str, start: int) -> Iterator[_Reading]:
    """Yield a reading for each line that could be the header, above the row in line `start`."""
    plain = [row for row in lines if not row[1].lstrip().startswith("#")]
    above = [row for row in lines if row[0] < start]
    for header in above[:_MAX_LINES_ABOVE_ROWS] + above[_MAX_LINES_ABOVE_ROWS:][-20:]:
        names = _cells_of_header(header[1], delimiter)
        if sum(map(bool, names)) < 2 or _is_row(names):
            continue
        if delimiter == WHITESPACE and {"|", ",", ";"} & set(names):
            continue
        below = [row for row in above if row[0] > header[0]]
        units = _cells_of_header(below[0][1], delimiter) if below else []
        has_units = any(map(unit_in_text, units)) and not any(map(is_number, units))
        has_units = has_units and (len(units) == len(names) or delimiter != WHITESPACE)
        # Whatever else stands uncommented under the names is a row, however odd it looks.
        odd = [
            n
            for n, line in below[has_units:]
            if not is_comment(line) or _is_row(_cells_of_header(line, delimiter))
        ]
        first_row = min(odd, default=start)
        sample = [
            split_line(line, delimiter)
            for _, line in itertools.islice((r for r in plain if r[0] >= first_row), _SAMPLE_ROWS)
        ]
        yield _Reading(delimiter, header, names, units if has_units else [], first_row, sample)


def _cells_of_header(line: str, delimiter: str) -> list[str]:
    cells = split_line(line.lstrip().lstrip("#") if is_comment(line) else line, delimiter)
    if cells:
        cells[0] = cells[0].lstrip("# ")
    return cells


def _split_aligned(source: TextSource, reading: _Reading) -> Body | None:
    """Columns told by position, which is how blank cells can stand in a table without commas."""
    number, header = reading.header
    header = header.replace("#", " ", 1) if is_comment(header) else header
    lines = itertools.chain([(number, header)], source.rows_from(reading.first_row))
    spans: list[bodies.Span] = []
    for start, stop in bodies.occupied_spans(lines, len(reading.names)):
        if header[start:stop].strip():
            spans.append((start, stop))
        elif len(spans) == 1:
            spans[0] = (spans[0][0], stop)  # the second word of a name such as NGC 1275
        elif spans or header[:start].strip():
            return None
        else:
            spans.append((start, stop))
    if len(spans) > 1 and not header[: spans[0][1]].strip():
        spans[:2] = [(spans[0][0], spans[1][1])]  # its first word, where names are set right
    if [header[start:stop].strip() for start, stop in spans] != reading.names:
        return None

    shortest_before, last_number, last_length = math.inf, 0, math.inf
    for number, line in source.rows_from(reading.first_row):
        shortest_before = min(shortest_before, last_length)
        last_number, last_length = number, len(line)
    if last_length < shortest_before < math.inf:
        with source.path.open("rb") as stream:
            stream.seek(-4, 2)
            if not stream.read().rstrip(b"\0").endswith((b"\n", b"\r")):
                raise CatalogError(
                    f"{source.name} is cut short in line {last_number}. Download it again."
                )
    return bodies.split_fixed(source.rows_from(reading.first_row), spans, source.spool)


def _has_decimal_commas(name: str, reading: _Reading) -> bool:
    numbers = [cell for row in reading.sample for cell in row if is_number(cell)]
    with_comma = [cell for cell in numbers if "," in cell]
    if len(with_comma) <= sum("." in cell for cell in numbers):
        return False
    if all(_COULD_GROUP_THOUSANDS.fullmatch(cell) for cell in with_comma):
        raise CatalogError(
            f"{name}: a comma as in {with_comma[0]!r} could mark decimals or thousands. "
            "Save the file with decimal points and no thousands separators."
        )
    return True
