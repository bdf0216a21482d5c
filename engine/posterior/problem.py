"""Set one galaxy's photometry before the sampler, and turn its draws into model galaxies."""

import numpy as np

from engine.arrays import Floats, Singles
from engine.catalog.catalog import Galaxy
from engine.fit.photometry import BandUse, Photometry
from engine.posterior.fluxes import flux_table
from engine.posterior.likelihood import data_of
from engine.posterior.model import (
    Model,
    find_amplitudes,
    room_for_galaxies,
    sample,
    score_tabulated,
)
from engine.posterior.priors import PARAMETER_COUNT
from engine.posterior.samples import Samples
from engine.posterior.tables import TYPICAL_ERG_S_HZ, Tables, fluxes_at, prior_draws, samples_at
from engine.solve.simd import WIDTH, aligned, aligned_zeros
from engine.solve.smc import Effort, Start, workspace_for


class Problem:
    """It holds room to work in, so only one thread may use it."""

    def __init__(
        self, galaxy: Galaxy, photometry: Photometry, tables: Tables, ujy_per_luminosity: float
    ) -> None:
        measured = photometry.measured_rows
        rows = np.concatenate([measured, photometry.rows(BandUse.LIMIT)])
        flux_ujy, error_ujy = galaxy.flux_ujy[rows], galaxy.error_ujy[rows]
        relative_error = tables.relative_error[rows]
        unit_ujy = np.hypot(error_ujy, relative_error * flux_ujy)
        # The model's fluxes are in units of the errors, and scaled so that they are near 1.
        typical_ujy = float(np.median(unit_ujy[: len(measured)]))
        units = np.clip(unit_ujy / typical_ujy, 1e-6, 1e20)
        data = data_of(flux_ujy / unit_ujy, error_ujy / unit_ujy, relative_error, len(measured))
        table = flux_table(tables.observed, rows, units * TYPICAL_ERG_S_HZ)
        self._tables, self._model = tables, Model(tables.prior, room_for_galaxies(), table, data)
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

    def galaxies_at(self, draws: Singles) -> tuple[Samples, Floats]:
        """With their Lν in erg/s/Hz in the reported bands, [band, sample]."""
        tables, amplitudes = self._tables, aligned_zeros(len(draws), WIDTH)
        find_amplitudes(self._model, draws, amplitudes)
        msun = amplitudes.ravel().astype(float) * self._msun
        flux = fluxes_at(tables.prior, draws, tables.reported).swapaxes(0, 1)
        samples = samples_at(tables.prior, draws, tables.observed.emission, tables.epoch)
        return samples.scaled(msun), flux.reshape(len(flux), -1) * (msun * TYPICAL_ERG_S_HZ)
