"""Set one galaxy's photometry before the sampler, with the redshift free."""

import math

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.catalog.catalog import Galaxy
from engine.jit.simd import WIDTH, aligned, aligned_zeros
from engine.posterior.fluxes import with_own_room
from engine.posterior.infrared_samples import set_energies
from engine.posterior.model import Model, move, room_for_galaxies, score_over_redshift
from engine.posterior.priors import EPOCH, LOG_STRETCH, TREND_RATE, flat_share
from engine.posterior.problem import (
    Sampled,
    agn_part,
    amplitudes_at,
    by_band,
    completed,
    scaled_bands,
    start_from,
)
from engine.posterior.redshift_samples import MixedSamples
from engine.posterior.redshift_tables import RedshiftTables, cell_of, epoch_of
from engine.posterior.redshift_terms import LOG2_DENSITY, LOG2_OVER_KNEE, RedshiftTerms
from engine.posterior.tables import TYPICAL_ERG_S_HZ, fluxes_at, samples_at
from engine.redshift_distribution import PEAK_BLUR, Redshifts
from engine.settings.photometry import Photometry
from engine.settings.redshift_prior import (
    RedshiftSource,
    catalog_log2_density,
    redshift_source,
    searched_range,
)
from engine.settings.settings import Settings, cosmology_of
from engine.sfh.timegrid import lookback_edges_gyr
from engine.smc.peaks import valleys
from engine.smc.sampler import Effort
from engine.smc.smc_peaks import sample_peaks

_MIN_PEAK, _MAX_PEAKS = 0.003, 3  # that get chains of their own


class RedshiftProblem:
    """It holds room to work in, so only one thread may use it."""

    def __init__(
        self, galaxy: Galaxy, photometry: Photometry, tables: RedshiftTables, settings: Settings
    ) -> None:
        self._tables, self._cosmology = tables, cosmology_of(settings)
        self._range = searched_range(galaxy, settings)
        self.has_infrared = photometry.has_infrared or tables.has_agn
        first = tables.with_infrared if self.has_infrared else tables.in_starlight
        self._variance = tables.relative_variance[int(self.has_infrared)]
        rows, data, units, self._typical_ujy = scaled_bands(
            galaxy, photometry, self._relative_error(1.0)
        )
        places, terms = tables.places[rows], tables.mass_function.copy()
        terms[LOG2_OVER_KNEE] += (
            math.log2(self._typical_ujy / TYPICAL_ERG_S_HZ) - tables.log2_to_ujy
        )
        has_own_prior = redshift_source(galaxy, settings) is RedshiftSource.PRIOR
        if not (has_mass_function := settings.redshift_prior and not has_own_prior):
            terms[LOG2_DENSITY] = np.log2(1 + tables.redshift)
        if has_own_prior:
            terms[LOG2_DENSITY] += catalog_log2_density(galaxy, tables.redshift)
        table = with_own_room(tables.observed)
        if not self.has_infrared:
            table = table._replace(band_count=int(places.max()) + 1, infrared_count=0)
        redshifts = RedshiftTerms(
            places,
            aligned(1 / units),
            self._variance,
            aligned(terms),
            has_mass_function,
            math.log1p(self._range[0]),
            math.log1p(self._range[1]),
            aligned(table.flux),
            aligned_zeros(len(rows), WIDTH),
        )
        self.model = Model(first.prior, room_for_galaxies(), table, data, redshifts)
        self._start = start_from(first.draws)
        score_over_redshift(self.model, first.flux, tables.draw_mass, self._start)

    def _relative_error(self, redshift: float) -> Floats:
        by_cell = self._variance.reshape(len(self._tables.redshift), -1)
        return np.sqrt(by_cell[cell_of(redshift), self._tables.places].astype(float))

    def _peaks_of(self, draws: Singles, weights: Floats) -> Ints:
        share = flat_share(draws[:, LOG_STRETCH].ravel().astype(float))
        places = share * self._tables.prior.most_log_stretch
        between = valleys(places, weights, PEAK_BLUR, _MIN_PEAK, _MAX_PEAKS)
        return np.searchsorted(between, places)

    def draws(self, effort: Effort, seed: int) -> tuple[Singles, bool]:
        """From the posterior, and whether the sampler reached it."""
        return sample_peaks(move, self.model, self._start, self._peaks_of, effort, seed)

    def galaxies_at(self, draws: Singles) -> Sampled:
        tables = self._tables
        ujy = amplitudes_at(self.model, draws) * self._typical_ujy
        whole, draws = completed(self.model.prior, draws)
        listed = samples_at(whole, draws, tables.stars[0])
        values, redshift = listed.values, np.expm1(listed.values[LOG_STRETCH])
        redshifts = Redshifts(redshift, self._range)
        to_ujy = tables.ujy_per_luminosities(redshift)
        age_gyr = self._cosmology.epoch(redshifts.headline).universe_age_gyr
        edges_gyr, msun = lookback_edges_gyr(age_gyr), ujy / (to_ujy * TYPICAL_ERG_S_HZ)
        epoch = epoch_of(cell_of(redshifts.headline))
        prior = tables.prior_samples(epoch)
        mass_msun = listed.spline_mass_msun * msun
        at_rest = by_band(fluxes_at(whole, draws, tables.at_rest)) * (ujy / to_ujy)
        agn = agn_part(whole, draws, tables.observed, len(tables.places))
        return Sampled(
            MixedSamples(tables.stars, values, mass_msun, edges_gyr),
            MixedSamples.of_one_epoch(prior, edges_gyr),
            by_band(fluxes_at(whole, draws, tables.observed))[tables.places] * ujy,
            set_energies(values, at_rest, mass_msun.sum(axis=0)),
            self._relative_error(redshifts.headline),
            tables.weight_if_young_common[tuple(values[[EPOCH, TREND_RATE]].astype(int))],
            None if agn is None else agn[tables.places] * ujy,
            redshifts,
        )
