"""All that galaxies share if they have the same epoch, bands and settings."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.catalog.bands.filters import Filter
from engine.catalog.catalog import Galaxy
from engine.constants import STARLIGHT_LIMIT_AA
from engine.cosmology import LATTICE_STEP, Epoch
from engine.emission.library import StellarLibrary
from engine.emission.model_error import model_error
from engine.jit.simd import WIDTH, aligned, aligned_zeros
from engine.posterior.emission import (
    ENERGY_BAND_COUNT,
    BandEmission,
    Stars,
    emission_of,
    energy_bands,
    infrared_light,
    seen_through,
    stars_of,
)
from engine.posterior.fluxes import FluxTable, flux_table, with_own_room
from engine.posterior.infrared import AGN_PARAMETER_COUNT, DUST_PARAMETER_COUNT, VALUE_COUNT
from engine.posterior.model import list_galaxies, room_for_galaxies, tabulate
from engine.posterior.priors import PARAMETER_COUNT, Prior, prior_for
from engine.posterior.rest_frame import rest_filters, standard_filters
from engine.posterior.samples import Samples
from engine.posterior.splines import SPLINE_COUNT
from engine.posterior.trends import trends_for
from engine.settings.libraries import library_of
from engine.settings.photometry import error_floors
from engine.settings.settings import Settings, cosmology_of, without_av_step
from engine.smc.sampler import frozen_random

TYPICAL_ERG_S_HZ = 1e18  # of a solar mass of stars: a unit that suits single precision
PRIOR_DRAW_COUNT = 2**16
_PRIOR_SAMPLE_COUNT = 1024


class PriorFluxes(NamedTuple):
    """Every fit starts from the same draws, so their fluxes are worked out once for many."""

    prior: Prior
    draws: Singles
    rows: Ints  # the bands that are tabulated
    flux: Singles  # [block, band, 16]


@dataclass(frozen=True, eq=False)
class Tables:
    epoch: Epoch
    prior: Prior  # of starlight
    has_agn: bool
    weight_if_young_common: Floats  # [trend]
    bands: BandEmission  # the observed ones, those in the rest frame, and those of energy
    infrared: Floats | None  # [template, observed band], if a band can have such light
    relative_error: Floats  # [observed band]: the floor and the model's own error
    starlight_rows: Ints  # the bands that are starlight for some galaxy of this epoch
    prior_samples: Samples

    @cached_property
    def reported(self) -> FluxTable:
        return typical_table(self.bands, self.infrared)

    def table_of(self, rows: Ints, units: Floats, has_infrared: bool) -> FluxTable:
        """For these observed bands, in these multiples of `TYPICAL_ERG_S_HZ`."""
        if self.infrared is None or not has_infrared:
            return flux_table(self.bands, rows, units * TYPICAL_ERG_S_HZ)
        with_energy = np.append(rows, np.arange(-ENERGY_BAND_COUNT, 0))
        units = np.append(units, np.ones(ENERGY_BAND_COUNT)) * TYPICAL_ERG_S_HZ
        return flux_table(self.bands, with_energy, units, self.infrared[:, rows])

    @cached_property
    def in_starlight(self) -> PriorFluxes:
        return self._prior_fluxes(self.prior, prior_draws(), self.starlight_rows)

    @cached_property
    def with_infrared(self) -> PriorFluxes:
        prior = prior_with_infrared(self.prior, self.has_agn)
        draws = _prior_draws_with_infrared(self.has_agn)
        return self._prior_fluxes(prior, draws, np.arange(len(self.relative_error)))

    def _prior_fluxes(self, prior: Prior, draws: Singles, rows: Ints) -> PriorFluxes:
        table = self.table_of(rows, np.ones(len(rows)), prior.first_infrared > 0)
        return PriorFluxes(prior, draws, rows, fluxes_at(prior, draws, table, len(rows)))


@cache
def prior_draws() -> Singles:
    shape = (PRIOR_DRAW_COUNT // WIDTH, PARAMETER_COUNT, WIDTH)
    return aligned(frozen_random(1).standard_normal(shape))


@cache
def _prior_draws_with_infrared(has_agn: bool) -> Singles:
    return draws_with_infrared(prior_draws(), has_agn)


@cache
def _infrared_draws() -> Singles:
    shape = (PRIOR_DRAW_COUNT // WIDTH, DUST_PARAMETER_COUNT + AGN_PARAMETER_COUNT, WIDTH)
    return aligned(frozen_random(3).standard_normal(shape))


def draws_with_infrared(draws: Singles, has_agn: bool) -> Singles:
    """With further numbers, from the prior."""
    more = _infrared_draws()[: len(draws), : DUST_PARAMETER_COUNT + AGN_PARAMETER_COUNT * has_agn]
    return aligned(np.concatenate([draws, more], axis=1))


def prior_with_infrared(prior: Prior, has_agn: bool) -> Prior:
    first = PARAMETER_COUNT + int(prior.most_log_stretch > 0)
    return prior._replace(first_infrared=first, has_agn=has_agn)


def typical_table(bands: BandEmission, infrared: Floats | None = None) -> FluxTable:
    rows = np.arange(len(bands.igm_transmission))
    return flux_table(bands, rows, np.full(len(rows), TYPICAL_ERG_S_HZ), infrared)


def fluxes_at(prior: Prior, draws: Singles, table: FluxTable, band_count: int = 0) -> Singles:
    """Of the galaxies that `samples_at` gives, [block, band, 16], in the table's units."""
    flux = aligned_zeros(len(draws), band_count or table.band_count, WIDTH)
    tabulate(prior, room_for_galaxies(), with_own_room(table), draws, flux)
    return flux


def tables_for(galaxy: Galaxy, settings: Settings, library: StellarLibrary | None = None) -> Tables:
    """`library` stands in for the one that the settings name."""
    epoch = cosmology_of(settings).epoch(galaxy.redshift)
    at_rest = rest_filters(settings.rest_bands, galaxy.bands)
    library = library or library_of(settings)
    return _tables(epoch, galaxy.filters, at_rest, without_av_step(settings), library)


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
    own_error = model_error(filters, epoch.redshift, observed.igm_transmission, True)
    has_dust = settings.dust_emission and rest_aa.max() > STARLIGHT_LIMIT_AA * (1 - LATTICE_STEP)
    prior = prior_for(settings, library.metallicities, epoch)
    return Tables(
        epoch,
        prior,
        settings.agn,
        trends_for(settings, epoch.redshift).weight_if_young_common,
        observed.joined(at_rest).joined(energy_bands(emission, settings.dust_law)),
        infrared_light(filters, epoch.redshift, settings.agn) if has_dust or settings.agn else None,
        np.hypot(error_floors(filters, settings), own_error),
        np.flatnonzero(rest_aa <= STARLIGHT_LIMIT_AA * (1 + LATTICE_STEP)),
        prior_samples_of(prior, stars),
    )


def prior_samples_of(prior: Prior, stars: Stars) -> Samples:
    return samples_at(prior, prior_draws()[: _PRIOR_SAMPLE_COUNT // WIDTH], stars)


def samples_at(prior: Prior, draws: Singles, stars: Stars) -> Samples:
    """The galaxies at some draws, each with a mass near 1 M☉."""
    values, mass = (aligned_zeros(n, len(draws) * WIDTH) for n in (VALUE_COUNT, SPLINE_COUNT))
    list_galaxies(prior, room_for_galaxies(), draws, values, mass)
    return Samples(stars, values.astype(float), mass.astype(float))
