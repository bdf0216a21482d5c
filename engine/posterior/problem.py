"""Set one galaxy's photometry before the sampler, and turn its draws into model galaxies."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.catalog.catalog import Galaxy
from engine.jit.simd import WIDTH, aligned, aligned_zeros
from engine.posterior.fluxes import FluxTable
from engine.posterior.infrared_samples import set_energies
from engine.posterior.likelihood import Data, data_of
from engine.posterior.model import (
    Model,
    find_amplitudes,
    room_for_galaxies,
    sample,
    score_tabulated,
)
from engine.posterior.priors import TREND_RATE, Prior
from engine.posterior.redshift_samples import MixedSamples
from engine.posterior.redshift_terms import no_redshift_terms
from engine.posterior.samples import Samples
from engine.posterior.tables import (
    TYPICAL_ERG_S_HZ,
    Tables,
    draws_with_infrared,
    fluxes_at,
    prior_with_infrared,
    samples_at,
)
from engine.redshift_distribution import Redshifts
from engine.settings.photometry import LIMITS, MEASUREMENTS, Photometry
from engine.smc.sampler import Effort, Start, workspace_for


class Sampled(NamedTuple):
    """The galaxies at the sampler's draws."""

    samples: Samples | MixedSamples
    prior: Samples | MixedSamples  # at the same redshift
    flux_ujy: Floats  # [band, sample]
    rest_erg_s_hz: Floats  # [rest-frame filter, sample]
    relative_error: Floats  # [band]: the floor and the model's own error
    weight_if_young_common: Floats
    agn_ujy: Floats | None  # [band, sample]: its part of the flux
    redshifts: Redshifts | None = None


class ScaledBands(NamedTuple):
    """The measured bands and then the limits, in units of their errors."""

    rows: Ints
    data: Data
    units: Floats  # over `typical_ujy`, so that the model's fluxes are near 1
    typical_ujy: float


def scaled_bands(galaxy: Galaxy, photometry: Photometry, relative_error: Floats) -> ScaledBands:
    measured = photometry.rows(*MEASUREMENTS)
    rows = np.concatenate([measured, photometry.rows(*LIMITS)])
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


def start_from(draws: Singles) -> Start:
    return Start(draws, aligned_zeros(len(draws), WIDTH), aligned_zeros(len(draws), WIDTH))


def completed(prior: Prior, draws: Singles) -> tuple[Prior, Singles]:
    """Dust emission that was not sampled follows its prior, so that it can be predicted."""
    if prior.first_infrared:
        return prior, draws
    return prior_with_infrared(prior, False), draws_with_infrared(draws, False)


def agn_part(prior: Prior, draws: Singles, table: FluxTable, band_count: int) -> Floats | None:
    """[band, sample], in the table's units."""
    if not prior.has_agn:
        return None
    priors = (prior, prior._replace(has_agn=False))
    whole, host = (by_band(fluxes_at(own, draws, table, band_count)) for own in priors)
    return (whole - host).astype(float)


class Problem:
    """At a fixed redshift. It holds room to work in, so only one thread may use it."""

    def __init__(
        self, galaxy: Galaxy, photometry: Photometry, tables: Tables, ujy_per_luminosity: float
    ) -> None:
        rows, data, units, typical_ujy = scaled_bands(galaxy, photometry, tables.relative_error)
        self.has_infrared = photometry.has_infrared or tables.has_agn
        first = tables.with_infrared if self.has_infrared else tables.in_starlight
        table = tables.table_of(rows, units, self.has_infrared)
        self._model = Model(first.prior, room_for_galaxies(), table, data, no_redshift_terms())
        self._tables, self._to_ujy = tables, ujy_per_luminosity
        self._msun = typical_ujy / (ujy_per_luminosity * TYPICAL_ERG_S_HZ)  # of an amplitude of 1
        self._start = start_from(first.draws)
        places = np.searchsorted(first.rows, rows)
        score_tabulated(self._model, first.flux, places, aligned(1 / units), self._start)

    def draws(self, effort: Effort, seed: int) -> tuple[Singles, bool]:
        """From the posterior, and whether the sampler reached it."""
        work = workspace_for(self._start.draws.shape[1], effort, seed)
        stage_count = sample(self._model, self._start, work, effort)
        return work.draws, stage_count > 0

    def galaxies_at(self, draws: Singles) -> Sampled:
        tables, msun = self._tables, amplitudes_at(self._model, draws) * self._msun
        prior, draws = completed(self._model.prior, draws)
        lnu = by_band(fluxes_at(prior, draws, tables.reported)) * (msun * TYPICAL_ERG_S_HZ)
        observed, at_rest = np.split(lnu, [count := len(tables.relative_error)])
        samples = samples_at(prior, draws, tables.prior_samples.stars).scaled(msun)
        agn = agn_part(prior, draws, tables.reported, count)
        return Sampled(
            samples,
            tables.prior_samples,
            observed * self._to_ujy,
            set_energies(samples.values, at_rest, samples.spline_mass_msun.sum(axis=0)),
            tables.relative_error,
            tables.weight_if_young_common[samples.values[TREND_RATE].astype(int)],
            None if agn is None else agn * (msun * TYPICAL_ERG_S_HZ * self._to_ujy),
        )
