"""DESI coadds, whose arms are joined."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Floats
from engine.catalog.spectra.errors import SpectrumError, check_pixel_count
from engine.catalog.spectra.formats.fits_file import FitsFile, trusted_redshift
from engine.catalog.spectra.formats.stated import Stated, chosen
from engine.catalog.spectra.resolution import FWHM_PER_SIGMA

_ARMS = ("B", "R", "Z", "BRZ")  # the last is the three already joined
_UNIT = "1e-17 erg/s/cm2/A"
_SMOOTHED_PIXELS = 51


def _arms(file: FitsFile) -> list[str]:
    return [arm for arm in _ARMS if file.named(f"{arm}_WAVELENGTH")]


def is_desi(file: FitsFile) -> bool:
    """Whether `file` has a fibre map and the wavelengths of an arm."""
    return bool(file.named("FIBERMAP") and _arms(file))


def read_desi(file: FitsFile, target: str) -> Stated:
    """The spectrum in `file` whose TARGETID is `target`. Only its own row is read."""
    arms = _arms(file)
    check_pixel_count(file.name, sum(_image(file, arm, "WAVELENGTH").shape[-1] for arm in arms))
    fibres = file.named("FIBERMAP")[0]
    ids = fibres.cells("TARGETID")
    row = chosen(file.name, [[str(own)] for own in ids], target)
    each_aa, flux, weight, fwhm_aa = np.hstack([_arm(file, arm, row) for arm in arms])

    _, first, pixel = np.unique(each_aa.round(3), return_index=True, return_inverse=True)
    wavelength_aa = each_aa[first]
    if np.diff(wavelength_aa).min() < 0.5 * np.abs(np.diff(each_aa)).min():
        raise SpectrumError(
            f"The arms of {file.name} are not on one grid of wavelengths. Give DESI's own coadd."
        )

    def mean(values: Floats) -> Floats:
        own = np.where(np.isfinite(values), weight, 0)
        return np.bincount(pixel, np.where(own > 0, own * values, 0)) / np.bincount(pixel, own)

    ivar = np.bincount(pixel, weight).astype(np.float64)
    redshift, notes = _redshift(file, int(ids[row]))
    if set(arms) != set("BRZ") and "BRZ" not in arms:
        notes += (f"Of DESI's three arms, the file has only {' and '.join(arms)}.",)
    if fibres.find("COADD_FIBERSTATUS") and (status := fibres.cells("COADD_FIBERSTATUS")[row]):
        notes += (f"DESI flags this fibre: COADD_FIBERSTATUS is {status}.",)
    return Stated(
        "DESI",
        wavelength_aa,
        mean(flux),
        ivar**-0.5,
        ivar == 0,
        wavelength_unit="A",
        flux_unit=_image(file, arms[0], "FLUX").header.get("BUNIT", _UNIT),
        medium="vacuum",
        resolving_power=wavelength_aa / mean(fwhm_aa),
        redshift=redshift,
        notes=notes,
    )


def _image(file: FitsFile, arm: str, what: str) -> Any:
    if found := file.named(f"{arm}_{what}"):
        return found[0].hdu
    raise SpectrumError(f"{file.name} has no extension {arm}_{what}. Download the whole coadd.")


def _arm(file: FitsFile, arm: str, row: int) -> Floats:
    """Four rows: wavelength, flux, weight (0 where masked) and FWHM."""

    def own(what: str) -> Floats:
        return np.array(_image(file, arm, what).section[row], dtype=float)

    wavelength_aa = np.array(_image(file, arm, "WAVELENGTH").data, dtype=float)
    flux, ivar = own("FLUX"), own("IVAR")
    is_good = np.isfinite(flux) & np.isfinite(ivar) & (ivar > 0)
    if file.named(f"{arm}_MASK"):
        is_good &= own("MASK") == 0
    fwhm_aa = np.full(len(flux), np.nan)
    if file.named(f"{arm}_RESOLUTION"):
        fwhm_aa = FWHM_PER_SIGMA * _sigma_pixels(own("RESOLUTION")) * np.gradient(wavelength_aa)
    return np.stack([wavelength_aa, flux, np.where(is_good, ivar, 0), fwhm_aa])


def _sigma_pixels(diagonals: Floats) -> Floats:
    """Of the Gaussian through the middle three. The outer ones ring, and spoil a second moment."""
    middle = len(diagonals) // 2
    before, peak, after = np.log(diagonals[middle - 1 : middle + 2])
    sigma = (2 * peak - before - after) ** -0.5
    # In a coadd the width jitters by 10% from pixel to pixel, which the optics cannot do.
    padded = np.pad(np.where(sigma > 0, sigma, np.nan), _SMOOTHED_PIXELS // 2, mode="reflect")
    return np.nanmedian(sliding_window_view(padded, _SMOOTHED_PIXELS), axis=1)


def _redshift(file: FitsFile, target_id: int) -> tuple[float, tuple[str, ...]]:
    for redrock in file.named("REDSHIFTS", "ZBEST"):
        if not all(map(redrock.find, ("TARGETID", "Z", "ZWARN"))):
            continue
        for row in np.flatnonzero(redrock.cells("TARGETID") == target_id):
            warning = int(redrock.cells("ZWARN")[row])
            doubt = f"ZWARN is {warning}" if warning else ""
            if redrock.find("SPECTYPE") and redrock.cells("SPECTYPE")[row].strip() == "STAR":
                doubt = "it is classed as a star"
            return trusted_redshift(float(redrock.cells("Z")[row]), doubt)
    return math.nan, ()
