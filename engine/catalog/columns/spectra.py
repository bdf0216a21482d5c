"""The spectra that a catalog names, and a catalog for a spectrum that comes alone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from engine.arrays import Floats, Texts
from engine.catalog.mapping import Mapping
from engine.catalog.parse.table import Column, RawTable
from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.source import SpectrumFile, SpectrumFolder

USUAL_COLUMN = "spectrum"
LONE_FORMAT = "a spectrum"
OPTION_NAMES = ("resolution", "spectrum_unit", "wavelength_unit", "wavelength_medium")
_TRIED = 3


@dataclass(frozen=True)
class SpectrumColumn:
    name: str
    folder: SpectrumFolder
    options: SpectrumOptions


def options_of(mapping: Mapping) -> SpectrumOptions:
    return SpectrumOptions(*(getattr(mapping, name) for name in OPTION_NAMES))


def table_of_one_spectrum(path: Path) -> RawTable:
    stem = path.name.partition(".")[0] or path.name
    cells = {"id": pa.array([stem]), USUAL_COLUMN: pa.array([path.name])}
    return RawTable(path.name, LONE_FORMAT, tuple(Column(*own) for own in cells.items()))


def spectrum_column(
    table: RawTable, mapping: Mapping, folder: SpectrumFolder
) -> SpectrumColumn | None:
    name = USUAL_COLUMN if table.format == LONE_FORMAT else mapping.spectrum_column
    options = options_of(mapping)
    options.check()
    return SpectrumColumn(table.column(name).name, folder, options) if name else None


def spectrum_files(
    column: SpectrumColumn,
    paths: Texts,
    ids: Texts,
    factors: Floats | float = 1.0,
    ebv_mag: Floats | float = 0.0,
) -> np.ndarray:
    """A `SpectrumFile` for each row, or None where its cell is blank."""
    files = np.full(len(ids), None)
    factors, ebv_mag = (np.broadcast_to(own, len(ids)) for own in (factors, ebv_mag))
    for row, written in enumerate(map(str.strip, paths.tolist())):
        if written and written.lower() not in ("-", "--", "none", "nan", "null", "-99"):
            corrections = float(factors[row]), float(ebv_mag[row])
            files[row] = SpectrumFile(
                written, column.folder, column.options, str(ids[row]), *corrections
            )
    return files


def first_problem(files: np.ndarray) -> str:
    """Of the first few spectra. A missing unit or resolution would be missing in them all."""
    try:
        for file in files[np.not_equal(files, None)][:_TRIED]:  # type: ignore[call-overload]
            file.read()
    except SpectrumError as error:
        return str(error)
    return ""
