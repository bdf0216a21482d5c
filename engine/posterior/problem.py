"""Set one galaxy's photometry before the sampler, and turn its draws into model galaxies."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.catalog.catalog import Galaxy
from engine.fit.photometry import BandUse, Photometry
from engine.posterior.fluxes import flux_table
from engine.posterior.likelihood import Data, data_of
from engine.posterior.model import (
    Model,
    find_amplitudes,
    room_for_galaxies,
    sample,
    score_tabulated,
)
from engine.posterior.priors import PARAMETER_COUNT, TREND_RATE
from engine.posterior.redshift_samples import MixedSamples, Redshifts
from engine.posterior.redshift_terms import no_redshift_terms
from engine.posterior.samples import Samples
from engine.posterior.tables import TYPICAL_ERG_S_HZ, Tables, fluxes_at, prior_draws, samples_at
from engine.solve.simd import WIDTH, aligned, aligned_zeros
from engine.solve.smc import Effort, Start, workspace_for


class Sampled(NamedTuple):
    """The galaxies at the sampler's draws."""

    samples: Samples | MixedSamples
    prior: Samples | MixedSamples  # at the same redshift
    flux_ujy: Floats  # [band, sample]
    rest_erg_s_hz: Floats  # [rest-frame filter, sample]
    relative_error: Floats  # [band]: the floor and the model's own error
    weight_if_young_common: Floats
    redshifts: Redshifts | None = None


class ScaledBands(NamedTuple):
    """The measured bands and then the limits, in units of their errors."""

    rows: Ints
    data: Data
    units: Floats  # over `typical_ujy`, so that the model's fluxes are near 1
    typical_ujy: float


def scaled_bands(galaxy: Galaxy, photometry: Photometry, relative_error: Floats) -> ScaledBands:
    measured = photometry.measured_rows
    rows = np.concatenate([measured, photometry.rows(BandUse.LIMIT)])
    flux_ujy, error_ujy, relative = (
        galaxy.flux_ujy[rows],
        galaxy.error_ujy[rows],
        relative_error[rows],
    )
    unit_ujy = np.hypot(error_ujy, relative * flux_ujy)
    typical_ujy = float(np.median(unit_ujy[: len(measured)]))
    data = data_of(flux_ujy / unit_ujy, error_ujy / unit_ujy, relative, len(measured))
    return ScaledBands(rows, data, np.clip(unit_ujy / typical_ujy, 1e-6, 1e20), typical_ujy)


def amplitudes_at(model: Model, draws: Singles) -> Floats:
    amplitudes = aligned_zeros(len(draws), WIDTH)
    find_amplitudes(model, draws, amplitudes)
    return amplitudes.ravel().astype(float)


def by_band(flux: Singles) -> Singles:
    """[block, band, 16] as [band, sample]."""
    return flux.swapaxes(0, 1).reshape(flux.shape[1], -1)


class Problem:
    """At a fixed redshift. It holds room to work in, so only one thread may use it."""

    def __init__(
        self, galaxy: Galaxy, photometry: Photometry, tables: Tables, ujy_per_luminosity: float
    ) -> None:
        rows, data, units, typical_ujy = scaled_bands(galaxy, photometry, tables.relative_error)
        table = flux_table(tables.observed, rows, units * TYPICAL_ERG_S_HZ)
        self._model = Model(tables.prior, room_for_galaxies(), table, data, no_redshift_terms())
        self._tables, self._to_ujy = tables, ujy_per_luminosity
        self._msun = typical_ujy / (ujy_per_luminosity * TYPICAL_ERG_S_HZ)  # of an amplitude of 1
        shape = (len(prior_draws()), WIDTH)
        self._start = Start(prior_draws(), aligned_zeros(*shape), aligned_zeros(*shape))
        places = np.searchsorted(tables.usable_rows, rows)
        score_tabulated(self._model, tables.prior_flux, places, aligned(1 / units), self._start)

    def draws(self, effort: Effort, seed: int) -> tuple[Singles, bool]:
        """From the posterior, and whether the sampler reached it."""
        work = workspace_for(PARAMETER_COUNT, effort, seed)
        stage_count = sample(self._model, self._start, work, effort)
        return work.draws, stage_count > 0

    def galaxies_at(self, draws: Singles) -> Sampled:
        tables, msun = self._tables, amplitudes_at(self._model, draws) * self._msun
        lnu = by_band(fluxes_at(tables.prior, draws, tables.reported)) * (msun * TYPICAL_ERG_S_HZ)
        observed, at_rest = np.split(lnu, [len(tables.relative_error)])
        samples = samples_at(tables.prior, draws, tables.prior_samples.stars).scaled(msun)
        weights = tables.weight_if_young_common[samples.values[TREND_RATE].astype(int)]
        flux_ujy = observed * self._to_ujy
        return Sampled(
            samples, tables.prior_samples, flux_ujy, at_rest, tables.relative_error, weights
        )
