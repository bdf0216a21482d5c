"""A FITS file whose tables are known by their headers before any data are read."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from engine.arrays import Floats
from engine.catalog.spectra.errors import SpectrumError, check_pixel_count
from engine.catalog.spectra.formats.columns import Table

FITS_START = b"SIMPLE  ="
_MAX_FIELDS = 999  # by the standard
_MAX_EXTENSIONS = 3000


@dataclass(frozen=True, eq=False)
class Extension:
    file_name: str
    number: int
    hdu: Any

    @property
    def name(self) -> str:
        return str(self.hdu.name).upper()

    @cached_property
    def keywords(self) -> dict[str, Any]:
        keywords = {}
        for card in self.hdu.header.cards:
            with suppress(fits.VerifyError):  # a faulty card need not spoil the spectrum
                if isinstance(card.value, str | int | float):
                    keywords[card.keyword] = card.value
        return keywords

    @cached_property
    def fields(self) -> dict[str, int]:
        """The number of each column, by its name. An image has none."""
        count = self.hdu.header.get("TFIELDS", 0)
        if count > _MAX_FIELDS:
            raise ValueError(f"{count} columns")
        return {str(self.hdu.header.get(f"TTYPE{n}", n)): n for n in range(1, count + 1)}

    @property
    def row_count(self) -> int:
        return int(self.hdu.header["NAXIS2"])

    def find(self, column: str) -> str:
        """The name of `column` as the table spells it, or nothing."""
        return next((own for own in self.fields if own.lower() == column.lower()), "")

    def about(self, column: str, keyword: str) -> str:
        """The value of a `keyword` such as TUNIT for a `column`."""
        return str(self.keywords.get(f"{keyword}{self.fields[self.find(column)]}", "")).strip()

    def is_vector(self, column: str) -> bool:
        """Whether each cell of `column` holds many pixels."""
        return self._cell_length(column) > 1 or bool(re.match(r"1?[PQ]", self._form(column)))

    def pixel_count(self, column: str) -> int:
        """Of one spectrum in `column`, by the header."""
        return self._cell_length(column) if self.is_vector(column) else self.row_count

    def _form(self, column: str) -> str:
        return self.about(column, "TFORM").upper()

    def _cell_length(self, column: str) -> int:
        match = re.match(r"1?[PQ]\w\((\d+)\)|(\d+)", self._form(column))
        return int(match[1] or match[2]) if match else 1

    def cells(self, column: str) -> Any:
        """Every row of `column`."""
        return self.hdu.data[self.find(column)]

    def table(self, wavelength: str, row: int = 0) -> Table:
        """One spectrum: all the rows, or one `row` if the `wavelength` column holds vectors."""
        check_pixel_count(self.file_name, self.pixel_count(wavelength))
        is_vector = self.is_vector(wavelength)

        def values(column: str) -> Floats:
            cells = self.cells(column)
            return np.array(np.squeeze(cells[row]) if is_vector else cells, dtype=float)

        def numbers(column: str) -> Floats:
            own, count = values(column), values(wavelength).size
            if own.ndim == 0:  # one flag or resolving power for the whole spectrum
                return np.full(count, own)
            if own.shape != (count,):
                raise SpectrumError(
                    f"In {self.file_name}, {column} does not have one value for each wavelength. "
                    "Extract a one-dimensional spectrum."
                )
            return own

        units = {column: self.about(column, "TUNIT") for column in self.fields}
        return Table(self.file_name, units, numbers)


@dataclass(frozen=True, eq=False)
class FitsFile:
    name: str
    extensions: list[Extension]

    def named(self, *names: str) -> list[Extension]:
        """The extensions that have any of these `names`."""
        return [extension for extension in self.extensions if extension.name in names]

    def keywords_of(self, extension: Extension) -> dict[str, Any]:
        """Those of an `extension`, over those of the primary header."""
        return self.extensions[0].keywords | extension.keywords


@contextmanager
def opened(path: Path, name: str, must_be_whole: bool = True) -> Iterator[FitsFile]:
    """The file at `path`, called `name` in messages. With `must_be_whole`, its size is checked."""
    # Not mapped: on Windows, a mapped copy could not be deleted while an array of it lived.
    with path.open("rb") as stream, fits.open(stream, memmap=False) as hdus:
        extensions: list[Extension] = []
        for number, hdu in enumerate(hdus):
            if hdu.size < 0 or number > _MAX_EXTENSIONS:
                raise ValueError("its extensions do not end")
            extensions.append(Extension(name, number, hdu))
        if must_be_whole and not _is_whole(path, extensions[-1].hdu):
            raise SpectrumError(f"{name} is cut short or damaged. Download or copy it again.")
        yield FitsFile(name, extensions)


def _is_whole(path: Path, last: Any) -> bool:
    """astropy stops at a broken header with a mere warning, and an arm may be lost with it."""
    place = last.fileinfo()
    with path.open("rb") as stream:
        stream.seek(place["datLoc"] + place["datSpan"])
        rest = stream.read(2880)
    end = place["datLoc"] + min(place["datSpan"], last.size)
    return end <= path.stat().st_size and not rest.strip(b"\0 \r\n")


def trusted_redshift(redshift: float, doubt: str) -> tuple[float, tuple[str, ...]]:
    """A pipeline's `redshift` and no notes, or NaN and a note if there is a `doubt`."""
    if not doubt and 0 < redshift < 30:
        return redshift, ()
    reason = doubt or "it is no galaxy's"
    return math.nan, (f"The pipeline's redshift, {redshift:.4f}, was left out: {reason}.",)
