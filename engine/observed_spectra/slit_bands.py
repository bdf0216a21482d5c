"""Photometry from a spectrum, for a galaxy that has no other."""

from dataclasses import replace

import numpy as np

from engine.catalog.bands.filters import Filter
from engine.catalog.catalog import Band, Galaxy
from engine.catalog.fluxes.milky_way import extinction_per_ebv
from engine.catalog.spectra.observed import ObservedSpectrum
from engine.constants import AA_PER_UM
from engine.observed_spectra.pixels import is_unmasked

_PREFIX = "slit "
_COUNTS, _WIDTH = (7, 12), 0.16  # the least and the most bands, and their usual width in ln λ


def is_from_slit(galaxy: Galaxy) -> bool:
    """Return whether a galaxy's bands were made from its spectrum."""
    return bool(galaxy.bands) and galaxy.bands[0].name.startswith(_PREFIX)


def with_slit_bands(galaxy: Galaxy, spectrum: ObservedSpectrum) -> Galaxy:
    """Return the galaxy with bands that are cut from its spectrum, in place of any others.

    They get the error floor of ground-based bands, which allows for the spectrum's calibration.
    """
    assert galaxy.spectrum is not None
    is_good = spectrum.is_good & is_unmasked(spectrum.wavelength_aa, galaxy.masked_aa)
    widths = np.ptp(np.log(spectrum.edges_aa), axis=0) * is_good
    count = int(np.clip(widths.sum() / _WIDTH, *_COUNTS))
    places = np.floor((widths.cumsum() - widths / 2) / max(widths.sum(), 1e-30) * count)
    bands, values = [], []
    for place in np.unique(places[is_good]):
        rows = np.flatnonzero((places == place) & is_good)
        span = slice(rows[0], rows[-1] + 1)
        wavelength_aa = np.maximum.accumulate(spectrum.edges_aa[:, span].T.ravel())
        passed = np.repeat(is_good[span], 2).astype(float)
        is_step = np.diff(passed, prepend=0).astype(bool) | np.diff(passed, append=0).astype(bool)
        name = f"{_PREFIX}{spectrum.wavelength_aa[rows].mean() / AA_PER_UM:.4g} µm"
        band = Filter(name, wavelength_aa[is_step], passed[is_step])
        weights = widths[rows] / widths[rows].sum() * galaxy.spectrum.factor
        weights *= 10 ** (0.4 * galaxy.spectrum.ebv_mag * extinction_per_ebv(band))
        bands.append(Band(name, band))
        values.append(
            (weights @ spectrum.flux_ujy[rows], np.linalg.norm(weights * spectrum.error_ujy[rows]))
        )
    flux_ujy, error_ujy = np.reshape(values, (-1, 2)).T
    no_limits = np.zeros(len(bands), bool)
    return replace(
        galaxy, bands=tuple(bands), flux_ujy=flux_ujy, error_ujy=error_ujy, is_limit=no_limits
    )
