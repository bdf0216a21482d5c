"""Whether a galaxy's redshift is fitted, over what range, and under which prior."""

import math
from enum import StrEnum

import numpy as np

from engine.arrays import Bools, Floats
from engine.catalog.catalog import Catalog, Galaxy
from engine.constants import DEGREES_OF_FREEDOM, T_WITHIN_68
from engine.cosmology import FARTHEST_REDSHIFT, FREE_LATTICE_STEP, MIN_REDSHIFT, Cosmology
from engine.settings.settings import Settings, fits_spectra, has_posterior

# A Schechter function in round numbers. docs/redshifts.md gives the grounds.
_KNOT_REDSHIFTS = (0, 1, 2, 3, 4, 6, 8, 10, 20)
_LOG_PER_MPC3_DEX = (-1.9, -2.0, -2.2, -2.4, -2.7, -3.4, -4.4, -5.4, -10.4)  # at 10⁹ M☉
_FAINT_SLOPES = (-1.35, -1.4, -1.45, -1.55, -1.7, -1.85, -2.0, -2.0, -2.0)
_LOG_KNEES_MSUN = (11.0, 11.0, 11.0, 10.9, 10.8, 10.6, 10.3, 10.0, 9.0)
_SURVIVING_SHARE = 0.6
_LOG2_10 = math.log2(10)


class RedshiftSource(StrEnum):
    """Where the redshift of a fit came from."""

    CATALOG = "catalog"
    USER = "user"
    FIT = "fit"
    PRIOR = "prior"  # fitted, with the catalog's photometric redshift for a prior
    SPECTRUM = "spectrum"

    @property
    def is_fitted(self) -> bool:
        """Whether it is a parameter of the posterior."""
        return self in (RedshiftSource.FIT, RedshiftSource.PRIOR)


def redshift_source(galaxy: Galaxy, settings: Settings) -> RedshiftSource:
    """Tell where a galaxy's redshift will come from. A known distance fixes the redshift too."""
    if galaxy.catalog_redshift is not None:
        return RedshiftSource.USER
    may_fit = has_posterior(settings) and settings.fit_redshift != "never"
    if may_fit and math.isnan(galaxy.distance_mpc):
        if settings.fit_redshift == "always" or math.isnan(galaxy.redshift):
            return RedshiftSource.FIT
        if not math.isnan(galaxy.redshift_limits[0]):
            return RedshiftSource.PRIOR
    is_asked = has_posterior(settings) and galaxy.redshift_range
    return RedshiftSource.FIT if is_asked else RedshiftSource.CATALOG


def fitted_redshifts(catalog: Catalog, settings: Settings) -> Bools:
    """Tell which rows of a catalog have their redshift fitted to their photometry."""
    if not has_posterior(settings) or settings.fit_redshift == "never":
        return np.zeros(len(catalog), bool)
    is_open = np.isnan(catalog.redshift) | (settings.fit_redshift == "always")
    if catalog.redshift_limits is not None:
        is_open |= ~np.isnan(catalog.redshift_limits[:, 0])
    return (
        is_open & np.isnan(catalog.distance_mpc) & ~(catalog.has_spectrum & fits_spectra(settings))
    )


def searched_range(galaxy: Galaxy, settings: Settings) -> tuple[float, float]:
    """Return the least and greatest redshift to try. A galaxy's range overrules the settings."""
    low, high = galaxy.redshift_range or (0.0, settings.max_redshift)
    return max(low, MIN_REDSHIFT), min(high, FARTHEST_REDSHIFT)


def mass_function_terms(cosmology: Cosmology, redshift: Floats) -> Floats:
    """Return the three terms of the volume times the mass function, as [term, redshift].

    They are log₂ of the density in ln(1 + z) at the knee, log₂ of 1 M☉ formed over the knee, and
    the faint slope in log mass.
    """
    density, slope, knee = (
        np.interp(redshift, _KNOT_REDSHIFTS, knots)
        for knots in (_LOG_PER_MPC3_DEX, _FAINT_SLOPES, _LOG_KNEES_MSUN)
    )
    at_knee = (density + (slope + 1) * (knee - 9)) * _LOG2_10
    volume = np.log2(cosmology.volume_per_redshift_mpc3(redshift) * (1 + redshift))
    over_knee = math.log2(_SURVIVING_SHARE) - knee * _LOG2_10
    return np.array([at_knee + volume - 25, over_knee, slope + 1])  # less 25 keeps sums small


def catalog_log2_density(galaxy: Galaxy, redshift: Floats) -> Floats:
    """Return log₂ of a photometric redshift's density in z, but for a constant.

    It is Student's t, with a width of its own on each side.
    """
    low, high = galaxy.redshift_limits
    # A catalog's best redshift can lie outside its own percentiles.
    centre = galaxy.redshift if low <= galaxy.redshift <= high else (low + high) / 2
    sigma = np.where(redshift < centre, centre - low, high - centre)
    t = (redshift - centre) / np.maximum(sigma, FREE_LATTICE_STEP * (1 + centre)) * T_WITHIN_68
    return -(DEGREES_OF_FREEDOM + 1) / 2 * np.log2(1 + t**2 / DEGREES_OF_FREEDOM)
