"""SDSS and BOSS: spec-PLATE-MJD-FIBER.fits, full or lite."""

import math

import numpy as np

from engine.catalog.spectra.formats.fits_file import Extension, FitsFile, trusted_redshift
from engine.catalog.spectra.formats.stated import Stated
from engine.catalog.spectra.resolution import FWHM_PER_SIGMA

_COLUMNS = ("loglam", "flux", "ivar", "and_mask", "wdisp")
_UNIT = "1e-17 erg/s/cm2/A"
_DEX_PER_PIXEL = 1e-4  # wdisp is a Gaussian's σ in these pixels
_PIXEL_BITS = 2**29 - 2**16  # NEARBADPIXEL to REDMONSTER. Lower bits are of the whole fibre.
_FIBRE_FAULTS = 0b1111  # NOPLUG, BADTRACE, BADFLAT and BADARC
_MANY_OUTLIERS = 16  # a warning that bright spectra earn by their small errors


def _coadds(file: FitsFile) -> list[Extension]:
    return [own for own in file.extensions if all(map(own.find, _COLUMNS))]


def is_sdss(file: FitsFile) -> bool:
    """Whether `file` has the columns of an SDSS coadd."""
    return bool(_coadds(file))


def read_sdss(file: FitsFile, target: str) -> Stated:
    """The coadd in `file`. There is only one, whatever the `target`."""
    coadd = _coadds(file)[0]
    loglam, flux, ivar, mask, wdisp = map(coadd.table("loglam").numbers, _COLUMNS)
    bits = mask.astype(np.int64)
    redshift, notes = _redshift(file)
    if (bits & _FIBRE_FAULTS != 0).mean() > 0.5:
        notes += ("SDSS flags this fibre's plugging, trace, flat or arc as bad.",)
    return Stated(
        "SDSS",
        10**loglam,
        flux,
        ivar**-0.5,
        bits & _PIXEL_BITS != 0,
        wavelength_unit="A",
        flux_unit=coadd.about("flux", "TUNIT") or file.keywords_of(coadd).get("BUNIT", _UNIT),
        medium="vacuum",
        resolving_power=1 / (FWHM_PER_SIGMA * wdisp * _DEX_PER_PIXEL * math.log(10)),
        redshift=redshift,
        notes=notes,
    )


def _redshift(file: FitsFile) -> tuple[float, tuple[str, ...]]:
    summaries = [own for own in file.extensions if own.find("Z") and own.find("ZWARNING")]
    if not summaries or summaries[0].row_count != 1:
        return math.nan, ()
    summary, doubt = summaries[0], ""
    redshift, warning = float(summary.cells("Z")[0]), int(summary.cells("ZWARNING")[0])
    # BOSS fits some galaxies as quasars, and so fits each again without those templates.
    as_galaxy = float(summary.cells("Z_NOQSO")[0]) if summary.find("Z_NOQSO") else 0.0
    if warning & ~_MANY_OUTLIERS:
        doubt = f"ZWARNING is {warning}"
    elif summary.find("CLASS") and summary.cells("CLASS")[0].strip() == "STAR":
        doubt = "it is classed as a star"
    elif as_galaxy > 0 and abs(as_galaxy - redshift) > 0.005:
        doubt = f"as a galaxy it has Z_NOQSO = {as_galaxy:.4f}"
    return trusted_redshift(redshift, doubt)
