"""Where the rows of a plain text spectrum start, how they are cut, and what they are called.

A catalog's reader will not do here: it knows a header by the names of bands, and needs one.
"""

import re
from dataclasses import dataclass

from engine.catalog.parse.body import WHITESPACE, split_line
from engine.catalog.parse.cells import is_blank, is_number
from engine.catalog.parse.lines import NumberedLine
from engine.catalog.parse.source import is_comment, is_filler
from engine.catalog.spectra.formats.columns import has_light
from engine.catalog.spectra.formats.fast import fast_ids
from engine.catalog.spectra.units import aa_per_unit, flux_unit_in

_DELIMITERS = (";", "|", ",", "\t", WHITESPACE)
_SAMPLE_ROWS = 200
_HEADING = re.compile(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))?")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_row: int  # the number of its line
    headings: list[str]  # none if no line names a wavelength and a flux
    units: list[str]  # from a line under the headings, if there is one
    above: list[str]  # the other lines above the rows
    sample: list[list[str]]

    @property
    def width(self) -> int:
        return len(self.headings) or max(map(_filled_width, self.sample[:20]))


def layout_of(head: list[NumberedLine]) -> Layout | None:
    """The layout of a file whose first lines are `head`, or None if they hold no rows."""
    lines = [row for row in head if not is_filler(row[1])]
    plain = [row for row in lines if not is_comment(row[1])][:_SAMPLE_ROWS]
    delimiter = max(_DELIMITERS, key=lambda own: _score([line for _, line in plain[-30:]], own))
    rows = [number for number, line in plain if _is_row(split_line(line, delimiter))]
    if not rows:
        return None
    # A title may hold numbers, so the headings are sought a little past the first such line.
    early = [row for row in lines if row[0] < rows[min(3, len(rows) - 1)]]
    width = _filled_width(split_line(dict(plain)[rows[len(rows) // 2]], delimiter))
    first_row, headings, units, used = rows[0], [], [], set()
    for index, (number, line) in reversed(list(enumerate(early))):
        if headings := _headings(line, delimiter, width):
            below = [row for row in lines[index + 1 :][:1] if row[0] not in rows]
            units = _units(below[0][1], delimiter, len(headings)) if below else []
            used = {number, below[0][0]} if units else {number}
            # Under headings that are no comment, whatever follows is a row, however odd.
            later = rows if is_comment(line) else [own for own, _ in plain]
            first_row = min(own for own in later if own > max(used))
            break
    above = [line for number, line in lines if number < first_row and number not in used]
    sample = [split_line(line, delimiter) for number, line in plain if number >= first_row]
    return Layout(delimiter, first_row, headings, units, above, sample)


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    rows = [split_line(line, delimiter) for line in lines]
    return sum(sum(map(is_number, row)) for row in rows), -len(set(map(len, rows)))


def _is_row(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return (
        len(cells) > 1
        and (numbers > 1 or (numbers == 1 and is_number(cells[0])))
        and (2 * (numbers + sum(map(is_blank, cells))) > len(cells))
    )


def _filled_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _splittings(line: str, delimiter: str) -> list[list[str]]:
    line = line.strip(" ").lstrip("# ")
    spaced = _HEADING.findall(line)
    ways = [spaced] if delimiter == WHITESPACE and '"' not in line else []
    ways += [split_line(line, own) for own in (delimiter, ",", "\t")] + [spaced]
    return [[cell.lstrip("# ") for cell in way[: _filled_width(way)]] for way in ways]


def _headings(line: str, delimiter: str, width: int) -> list[str]:
    named = [way for way in _splittings(line, delimiter) if has_light(way) or fast_ids(way)]
    fitting = [way for way in named if len(way) == width]
    # A comment that does not fit the rows is prose. Any other such line makes them ragged.
    return next(iter(fitting if is_comment(line) else fitting + named), [])


def _units(line: str, delimiter: str, width: int) -> list[str]:
    line = re.sub(r"(?i)^\W*units?:?\s", "", line)
    for way in [*_splittings(line, delimiter), re.findall(r"\[[^\]]*\]", line)]:
        cells = [cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell for cell in way]
        fits = len(cells) == width or (1 < len(cells) < width and delimiter != WHITESPACE)
        if fits and any(map(aa_per_unit, cells)) and not any(map(_is_prose, cells[:2])):
            return ["" if is_blank(cell) else cell for cell in cells] + [""] * (width - len(cells))
    return []


def _is_prose(cell: str) -> bool:
    is_unit = aa_per_unit(cell) or flux_unit_in(cell) or cell.lower() in ("adu", "counts")
    return not (is_unit or is_blank(cell))
