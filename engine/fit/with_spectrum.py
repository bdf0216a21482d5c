"""Get a galaxy that has a spectrum ready to be fitted."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.catalog.catalog import Galaxy
from engine.catalog.spectra.errors import SpectrumError
from engine.least_squares.ftest import degrees_of_freedom
from engine.observed_spectra.prepared import PreparedSpectrum, known_redshift, prepare
from engine.observed_spectra.slit_bands import with_slit_bands
from engine.progress import Progress
from engine.settings.photometry import BandUse, select_photometry
from engine.settings.settings import Settings, fits_spectra


class WithSpectrum(NamedTuple):
    """A galaxy with its prepared spectrum, or with the reason that it has none."""

    galaxy: Galaxy  # at the spectrum's redshift, and with the slit's bands if it needs them
    spectrum: PreparedSpectrum | None = None  # unless it is not to be fitted
    problem: str = ""


def with_spectrum(galaxy: Galaxy, settings: Settings, progress: Progress) -> WithSpectrum:
    """Read and prepare a galaxy's spectrum. If it cannot be used, the galaxy stays as it is."""
    assert galaxy.spectrum is not None
    if not (fits_spectra(settings) or _lacks_bands(galaxy, settings)):
        return WithSpectrum(galaxy)
    try:
        observed, prepared = galaxy.spectrum.read(), None
        known = known_redshift(observed, galaxy, settings)
        is_typed = galaxy.catalog_redshift is not None
        can_place = is_typed or settings.fit_redshift != "never" or not math.isnan(known)
        if fits_spectra(settings) and can_place:
            prepared = prepare(observed, galaxy, settings, progress)
    except SpectrumError as error:
        return WithSpectrum(galaxy, problem=str(error))
    if prepared and not is_typed:
        redshift = galaxy.redshift if math.isfinite(galaxy.distance_mpc) else prepared.redshift
        galaxy = replace(galaxy, redshift=redshift, catalog_redshift=galaxy.redshift)
    elif math.isnan(galaxy.redshift):
        galaxy = replace(galaxy, redshift=known)
    if _lacks_bands(galaxy, settings):
        galaxy = with_slit_bands(galaxy, observed)
    return WithSpectrum(galaxy, prepared)


def _lacks_bands(galaxy: Galaxy, settings: Settings) -> bool:
    reddest_aa = np.inf if math.isnan(galaxy.redshift) else 0.0
    uses = select_photometry(galaxy, settings, reddest_aa).uses
    return degrees_of_freedom(uses.count(BandUse.MEASURED), 1) < 1
