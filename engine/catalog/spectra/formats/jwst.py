"""JWST: the pipeline's x1d and c1d, and the spec.fits of msaexp that the DJA serves."""

from dataclasses import replace

import numpy as np

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.formats.columns import stated_in
from engine.catalog.spectra.formats.fits_file import Extension, FitsFile
from engine.catalog.spectra.formats.stated import Stated, chosen
from engine.catalog.spectra.resolution import DISPERSERS

_DO_NOT_USE = 1  # the other bits of DQ only inform


def _extractions(file: FitsFile) -> list[Extension]:
    return [own for own in file.named("EXTRACT1D", "COMBINE1D") if own.find("WAVELENGTH")]


def is_x1d(file: FitsFile) -> bool:
    """Whether `file` has a table of the pipeline's extraction."""
    return bool(_extractions(file))


def read_x1d(file: FitsFile, target: str) -> Stated:
    """The spectrum of the source `target` in `file`, which has a table or a row for each."""
    places = [
        (extension, row, labels)
        for extension in _extractions(file)
        for row, labels in enumerate(_labels(extension))
    ]
    extension, row, _ = places[chosen(file.name, [place[2] for place in places], target)]
    table = extension.table("WAVELENGTH", row)
    flux = extension.find("FLUX")
    has_flux = flux and "sr" not in table.units[flux] and np.nan_to_num(table.numbers(flux)).any()
    has_brightness = extension.find("SURF_BRIGHT") and (
        np.nan_to_num(table.numbers("SURF_BRIGHT")).any()
    )
    if not has_flux and (has_brightness or (flux and "sr" in table.units[flux])):
        raise SpectrumError(
            f"{file.name} holds only surface brightness. Run extract_1d again to get FLUX in Jy."
        )
    units = {column: unit for column, unit in table.units.items() if column.upper() != "DQ"}
    stated = stated_in(replace(table, units=units), "")
    if extension.find("DQ"):
        is_masked = table.numbers("DQ").astype(np.int64) & _DO_NOT_USE != 0
        stated = replace(stated, is_masked=is_masked)
    return _of_jwst(stated, file.keywords_of(extension), "x1d")


def _labels(extension: Extension) -> list[list[str]]:
    keys = ("SOURCEID", "SRCNAME", "SRCALIAS", "SLTNAME")
    names = [str(extension.keywords[key]) for key in keys if key in extension.keywords]
    names = names or [f"hdu{extension.number}"]
    if not extension.is_vector("WAVELENGTH"):
        return [names]
    if extension.find("SOURCE_ID"):
        return [[str(source)] for source in extension.cells("SOURCE_ID")]
    return [names] * extension.row_count


def is_dja(file: FitsFile) -> bool:
    """Whether `file` has msaexp's table."""
    return any(own.find("wave") and "GRATING" in own.keywords for own in file.named("SPEC1D"))


def read_dja(file: FitsFile, target: str) -> Stated:
    """The optimal extraction in `file`. There is only one, whatever the `target`."""
    extension = file.named("SPEC1D")[0]
    # BUNIT here is the two-dimensional spectrum's, and may differ from the column's unit.
    stated = stated_in(extension.table("wave"), "")
    return _of_jwst(stated, {"INSTRUME": "NIRSPEC"} | extension.keywords, "DJA")


def _of_jwst(stated: Stated, keywords: dict[str, object], source: str) -> Stated:
    instrument = str(keywords.get("INSTRUME", "NIRSPEC")).upper()
    disperser = str(keywords.get("GRATING", "")).lower()
    if instrument != "NIRSPEC" or disperser not in DISPERSERS:
        return replace(stated, kind=f"JWST ({source})", medium="vacuum")
    words = disperser if disperser == "prism" else disperser.upper()
    return replace(
        stated, kind=f"NIRSpec {words} ({source})", medium="vacuum", resolution=disperser
    )
