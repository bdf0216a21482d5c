"""ESO's Science Data Products, and any other FITS table of wavelength, flux and error."""

from dataclasses import replace

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.formats import columns
from engine.catalog.spectra.formats.fits_file import Extension, FitsFile
from engine.catalog.spectra.formats.keywords import with_keywords
from engine.catalog.spectra.formats.stated import Stated, chosen

_ID_COLUMNS = ("ID", "SOURCE_ID", "TARGETID", "OBJID", "NAME")
# ESO names a column for what was done to it, as FLUX_REDUCED, and marks its role in TUTYP.
_ESO_ROLES = {
    "wave": "data.spectralaxis.value",
    "flux": "data.fluxaxis.value",
    "err": "data.fluxaxis.accuracy.staterror",
    "qual": "data.fluxaxis.accuracy.qualitystatus",
}


def _eso_columns(file: FitsFile, extension: Extension) -> dict[str, str]:
    """The column in each of ESO's roles, or nothing if the table is not ESO's."""
    if not str(file.keywords_of(extension).get("PRODCATG")).startswith("SCIENCE.SPECTRUM"):
        return {}
    found = {}
    for role, utype in _ESO_ROLES.items():
        marked = (
            column
            for column in extension.fields
            if extension.about(column, "TUTYP").lower() in (f"spec:{utype}", f"spectrum.{utype}")
        )
        if column := extension.find(role) or next(marked, ""):
            found[role] = column
    return found if {"wave", "flux"} <= set(found) else {}


def is_eso(file: FitsFile) -> bool:
    """Whether `file` says that it is one of ESO's spectra."""
    return any(_eso_columns(file, extension) for extension in file.extensions)


def read_eso(file: FitsFile, target: str) -> Stated:
    """The spectrum in `file`. The standard allows only one, so `target` is seldom needed."""
    extension = next(own for own in file.extensions if _eso_columns(file, own))
    found, keywords = _eso_columns(file, extension), file.keywords_of(extension)
    if keywords.get("CONTNORM") is True:
        raise SpectrumError(
            f"{file.name} is divided by its continuum (CONTNORM). Give a spectrum in flux."
        )
    row = chosen(file.name, _labels(extension, found["wave"]), target)
    whole = extension.table(found["wave"], row)
    # Under the name dq, anything but 0 is bad with no question asked, as the standard has it.
    by_role = {"dq" if role == "qual" else role: column for role, column in found.items()}
    if "err" not in by_role:
        by_role |= {own: own for own in whole.units if own not in found.values()}
    units = {role: whole.units[column] for role, column in by_role.items()}
    table = columns.Table(file.name, units, lambda role: whole.numbers(by_role[role]))
    stated = columns.stated_in(table, f"{keywords.get('INSTRUME', 'Spectrum')} (ESO)")
    ucd = extension.about(found["wave"], "TUCD").lower()
    if "obs.atmos" in ucd:
        stated = replace(stated, medium="air")
    elif ucd.startswith("em.wl"):
        note = "ESO's TUCD lacks obs.atmos, which by its standard means vacuum wavelengths."
        stated = replace(stated, medium="vacuum", notes=(*stated.notes, note))
    return with_keywords(stated, keywords)


def _tables(file: FitsFile) -> list[tuple[Extension, str]]:
    """Each table of light, and its column of wavelengths."""
    found = (own for own in file.extensions if columns.has_light(own.fields))
    return [(own, columns.wavelength_heading(own.fields)) for own in found]


def is_table(file: FitsFile) -> bool:
    """Whether the first table in `file` is one of pixels. After a catalog, it would be an aside."""
    for extension in file.extensions:
        if not extension.fields:
            continue
        if not columns.has_light(extension.fields):
            return False
        wavelength = columns.wavelength_heading(extension.fields)
        headings = [own for own in extension.fields if extension.is_vector(own)]
        return columns.is_table_of_pixels(
            headings if extension.is_vector(wavelength) else extension.fields,
            extension.pixel_count(wavelength),
        )
    return False


def read_table(file: FitsFile, target: str) -> Stated:
    """The spectrum in `file`, or that of `target` if it has several tables or rows of vectors."""
    places = [
        (extension, wavelength, row, labels)
        for extension, wavelength in _tables(file)
        for row, labels in enumerate(_labels(extension, wavelength))
    ]
    if not places:
        raise SpectrumError(
            f"{file.name} has no table with columns of wavelength and flux. Give a "
            "one-dimensional spectrum, as a table of wavelength, flux and error."
        )
    extension, wavelength, row, _ = places[chosen(file.name, [own[3] for own in places], target)]
    stated = columns.stated_in(extension.table(wavelength, row), "FITS table")
    if "obs.atmos" in extension.about(wavelength, "TUCD").lower():
        stated = replace(stated, medium="air")
    return with_keywords(stated, file.keywords_of(extension))


def _labels(extension: Extension, wavelength: str) -> list[list[str]]:
    # Never a bare number, which a galaxy's ID could match by chance.
    if not extension.is_vector(wavelength) or extension.row_count == 1:
        return [[f"hdu{extension.number}", extension.name]]
    for column in filter(extension.find, _ID_COLUMNS):
        return [[str(cell).strip()] for cell in extension.cells(column)]
    return [[f"row{row + 1}"] for row in range(extension.row_count)]
