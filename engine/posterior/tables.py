"""All that galaxies share if they have the same epoch, bands and settings."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.catalog.catalog import Galaxy
from engine.catalog.filters import Filter
from engine.constants import STARLIGHT_LIMIT_AA
from engine.cosmology import LATTICE_STEP, Epoch
from engine.fit.libraries import library_of
from engine.fit.photometry import error_floors
from engine.fit.settings import Settings, cosmology_of
from engine.posterior.emission import BandEmission, Stars, emission_of, seen_through, stars_of
from engine.posterior.fluxes import FluxTable, flux_table, with_own_room
from engine.posterior.likelihood import model_error
from engine.posterior.model import list_galaxies, room_for_galaxies, tabulate
from engine.posterior.priors import PARAMETER_COUNT, VALUE_COUNT, Prior, prior_for
from engine.posterior.rest_frame import rest_filters, standard_filters
from engine.posterior.samples import Samples
from engine.posterior.splines import SPLINE_COUNT
from engine.posterior.trends import trends_for
from engine.solve.simd import WIDTH, aligned, aligned_zeros
from engine.solve.smc import frozen_random
from engine.spectra.library import StellarLibrary

TYPICAL_ERG_S_HZ = 1e18  # of a solar mass of stars: a unit that suits single precision
PRIOR_DRAW_COUNT = 2**16
_PRIOR_SAMPLE_COUNT = 1024


@dataclass(frozen=True, eq=False)
class Tables:
    epoch: Epoch
    prior: Prior
    weight_if_young_common: Floats  # [trend]
    observed: BandEmission
    reported: FluxTable  # the observed bands and then the rest-frame ones, in TYPICAL_ERG_S_HZ
    relative_error: Floats  # [band]: the floor and the model's own error
    usable_rows: Ints  # the bands that some galaxy of this epoch may have fitted
    prior_flux: Singles  # [block, usable band, 16]: of the galaxies at `prior_draws`
    prior_samples: Samples  # the first of those


@cache
def prior_draws() -> Singles:
    """Every fit starts from these, so their fluxes are worked out once for many galaxies."""
    shape = (PRIOR_DRAW_COUNT // WIDTH, PARAMETER_COUNT, WIDTH)
    return aligned(frozen_random(1).standard_normal(shape))


def typical_table(bands: BandEmission, rows: Ints | None = None) -> FluxTable:
    rows = np.arange(len(bands.igm_transmission)) if rows is None else rows
    return flux_table(bands, rows, np.full(len(rows), TYPICAL_ERG_S_HZ))


def fluxes_at(prior: Prior, draws: Singles, table: FluxTable) -> Singles:
    """Of the galaxies that `samples_at` gives, [block, band, 16], in the table's units."""
    flux = aligned_zeros(len(draws), table.band_count, WIDTH)
    tabulate(prior, room_for_galaxies(), with_own_room(table), draws, flux)
    return flux


def tables_for(galaxy: Galaxy, settings: Settings, library: StellarLibrary | None = None) -> Tables:
    """`library` stands in for the one that the settings name."""
    epoch = cosmology_of(settings).epoch(galaxy.redshift)
    at_rest = rest_filters(settings.rest_bands, galaxy.bands)
    return _tables(epoch, galaxy.filters, at_rest, settings, library or library_of(settings))


@lru_cache(maxsize=12)
def _tables(
    epoch: Epoch,
    filters: tuple[Filter, ...],
    named_filters: tuple[Filter, ...],
    settings: Settings,
    library: StellarLibrary,
) -> Tables:
    stars = stars_of(settings, library, epoch.universe_age_gyr)
    emission = emission_of(stars)
    observed = seen_through(emission, filters, epoch.redshift, settings.dust_law)
    at_rest = seen_through(emission, standard_filters() + named_filters, 0.0, settings.dust_law)
    rest_aa = np.array([band.pivot_aa for band in filters]) / (1 + epoch.redshift)
    own_error = model_error(filters, epoch.redshift, observed.igm_transmission)
    usable_rows = np.flatnonzero(rest_aa <= STARLIGHT_LIMIT_AA * (1 + LATTICE_STEP))
    prior = prior_for(settings, library.metallicities, epoch)
    return Tables(
        epoch,
        prior,
        trends_for(settings, epoch.redshift).weight_if_young_common,
        observed,
        typical_table(observed.joined(at_rest)),
        np.hypot(error_floors(filters, settings), own_error),
        usable_rows,
        fluxes_at(prior, prior_draws(), typical_table(observed, usable_rows)),
        prior_samples_of(prior, stars),
    )


def prior_samples_of(prior: Prior, stars: Stars) -> Samples:
    return samples_at(prior, prior_draws()[: _PRIOR_SAMPLE_COUNT // WIDTH], stars)


def samples_at(prior: Prior, draws: Singles, stars: Stars) -> Samples:
    """The galaxies at some draws, each with a mass near 1 M☉."""
    values, mass = (aligned_zeros(n, len(draws) * WIDTH) for n in (VALUE_COUNT, SPLINE_COUNT))
    list_galaxies(prior, room_for_galaxies(), draws, values, mass)
    return Samples(stars, values.astype(float), mass.astype(float))
