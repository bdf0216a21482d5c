"""Sample one galaxy's posterior, and run for longer if the medians have not converged."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.catalog.catalog import Galaxy
from engine.cosmology import FARTHEST_REDSHIFT, Epoch
from engine.emission.library import StellarLibrary
from engine.observed_spectra.prepared import PreparedSpectrum
from engine.observed_spectra.slit_bands import is_from_slit
from engine.posterior.galaxies import ROW
from engine.posterior.galaxy_model import GalaxyModel
from engine.posterior.infrared_quantities import dust_source, infrared_quantities
from engine.posterior.pixel_tables import pixel_tables
from engine.posterior.posterior import Posterior
from engine.posterior.prior_table import (
    free_parameters,
    galaxies_at,
    prior_draws,
    prior_table,
    sampling,
)
from engine.posterior.redshift_grid import epoch_of
from engine.posterior.rest_frame import rest_frame_quantities
from engine.posterior.samples import Samples
from engine.posterior.spectrum_fit import spectrum_fit
from engine.posterior.stars import Stars
from engine.posterior.statistics import median_error_in_sigma, percentiles
from engine.posterior.tables import ModelTables, priors_at, tables_for
from engine.progress import Progress, part_of, unwatched
from engine.settings.columns import rest_columns
from engine.settings.parameters import Component, priors_of
from engine.settings.photometry import MEASUREMENTS, Photometry, select_photometry
from engine.settings.redshift_prior import redshift_source, searched_range
from engine.settings.settings import Settings, cosmology_of
from engine.smc.sampler import Effort

USUAL_EFFORT = Effort(chain_blocks=16, kept_per_chain=4, thin=10, final_thin=10)
SPECTRUM_EFFORT = Effort(chain_blocks=16, kept_per_chain=4, thin=30, final_thin=60)
_LONGER = 3
# The Monte Carlo error of a median, in σ, above which the run is made longer, and then flagged.
_RERUN_ERROR, _FLAGGED_ERROR = 0.2, 0.3
_PRIOR_SAMPLE_COUNT = 1024


def posterior_of(
    galaxy: Galaxy,
    photometry: Photometry,
    settings: Settings,
    library: StellarLibrary | None = None,
    length: int = 1,
    seed: int = 0,
    spectrum: PreparedSpectrum | None = None,
    progress: Progress = unwatched,
) -> Posterior:
    """Sample a galaxy's posterior. The same arguments always give the same samples.

    Parameters
    ----------
    galaxy, photometry, settings
        What to fit, the bands that are used, and how.
    library
        Stands in for the one that the settings name.
    length, seed
        For checks of the sampler: how many times longer than usual to run, and with which numbers.
    spectrum, progress
        To fit with the photometry, and whom to tell how that is going.
    """
    tables, pixels = _tables_of(galaxy, settings, library, progress), None
    if spectrum:
        progress("Fitting the spectrum", 0.0)
        pixels = pixel_tables(spectrum, tables.stars[0], settings)
    model = GalaxyModel(galaxy, photometry, settings, tables, pixels)
    usual = SPECTRUM_EFFORT if spectrum else USUAL_EFFORT
    for factor, doing in (
        (1, "Fitting the spectrum"),
        (_LONGER, "Fitting the spectrum for longer"),
    ):
        effort = usual._replace(chain_blocks=usual.chain_blocks * length * factor)
        # Photometry alone is too quick to be worth a report.
        result = model.sample(effort, seed, part_of(progress if spectrum else unwatched, doing))
        samples, redshifts, flux_ujy, agn_ujy, rest_erg_s_hz = model.predict(result.draws)
        main = redshifts.peaks[0].members if redshifts else slice(None)
        error = math.inf
        if result.has_finished:
            error = median_error_in_sigma(checked_quantities(samples.quantities)[:, main]).max()
        if error < _RERUN_ERROR:
            break

    redshift = redshifts.headline if redshifts else galaxy.redshift
    if redshifts:
        photometry = select_photometry(replace(galaxy, redshift=redshift), settings)
    flux_ujy, measured = percentiles(flux_ujy[:, main]), photometry.rows(*MEASUREMENTS)
    error_ujy = np.hypot(galaxy.error_ujy, model.relative_error(redshift) * flux_ujy[1])
    source = dust_source(galaxy.filters, photometry, redshift, model.has_infrared)
    of_spectrum = None
    if spectrum and pixels:
        to_ujy = cosmology_of(settings).ujy_per_luminosity(redshift, galaxy.distance_mpc)
        of_spectrum = spectrum_fit(spectrum, pixels, samples, to_ujy, is_from_slit(galaxy))
    epoch = epoch_of(tables.grid.cell_at(redshift))
    epochs, trends = samples.values[[ROW.epoch, ROW.trend]].astype(int)
    return Posterior(
        samples=samples,
        prior=prior_samples(settings, tables.grid.epochs[epoch], tables.stars[epoch]),
        quantities=samples.quantities
        | rest_frame_quantities(rest_erg_s_hz, rest_columns(settings.rest_bands))
        | infrared_quantities(samples, source, settings.agn),
        weight_if_young_common=tables.weight_if_young_common[epochs, trends],
        flux_ujy=flux_ujy,
        error_ujy=error_ujy,
        residuals=(galaxy.flux_ujy[measured] - flux_ujy[1, measured]) / error_ujy[measured],
        agn_ujy=None if agn_ujy is None else percentiles(agn_ujy[:, main]),
        has_infrared=model.has_infrared,
        dust_source=source,
        has_converged=bool(error < _FLAGGED_ERROR),
        log_evidence=result.log_evidence,
        redshift=redshift,
        distance_mpc=math.nan if redshifts else galaxy.distance_mpc,
        settings=settings,
        redshifts=redshifts,
        main=main,
        of_spectrum=of_spectrum,
    )


def _tables_of(
    galaxy: Galaxy, settings: Settings, library: StellarLibrary | None, progress: Progress
) -> ModelTables:
    if not redshift_source(galaxy, settings).is_fitted:
        return tables_for(galaxy.bands, settings, galaxy.redshift, library)
    if searched_range(galaxy, settings)[1] > settings.max_redshift:
        settings = settings.replace(max_redshift=FARTHEST_REDSHIFT)
    building = part_of(progress, "Building tables over redshift, once for these filters")
    return tables_for(galaxy.bands, settings, None, library, building)


@lru_cache(maxsize=16)
def prior_samples(settings: Settings, epoch: Epoch, stars: Stars) -> Samples:
    """Return galaxies that are drawn from the prior at one epoch, each with a mass near 1 M☉."""
    priors = priors_at(priors_of(settings, stars.library), epoch)
    names = free_parameters(priors, Component.STARS)
    table = sampling(prior_table(priors, settings, [epoch]), names)
    galaxies = galaxies_at(table, prior_draws(names, _PRIOR_SAMPLE_COUNT))
    return Samples.of(galaxies, (stars,), stars.splines.edges_gyr, np.ones(_PRIOR_SAMPLE_COUNT))


def checked_quantities(quantities: dict[str, Floats]) -> Floats:
    """Return the quantities whose medians must converge, as [quantity, sample]."""
    logs = np.log10([quantities["sfr100"], quantities["t50"]])
    return np.array([quantities["logmass"], *logs, quantities["av"]])
