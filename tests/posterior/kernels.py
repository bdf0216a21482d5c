"""The one door from the tests of the model to the insides of `engine.posterior`.

It hands out model galaxies as plain dicts. These keys say what a galaxy is:

- `z`, `has_free_redshift` and `dust_law`.
- `av`, `dust_slope`, `dust_bump`, `birth_cloud` (a multiple of Av), `metallicity` (Z) and `log_u`.
- `qpah`, `umin`, `gamma`, `torus_luminosity` (over the stars'), `torus_depth` and `av_disc`.
- `spline_mass_msun`, the mass formed in each spline; `knots_gyr`, the knots of the splines; and
  `edges_gyr`, those of the bins of lookback time.

Each function names the further keys that hold what the engine computed.
"""

from dataclasses import replace

import numba
import numpy as np

from engine.emission.library import bundled_library
from engine.fit.galaxy import fit_galaxy
from engine.jit.simd import WIDTH, aligned, store
from engine.posterior import infrared, priors
from engine.posterior.emission import stars_of
from engine.posterior.infrared_samples import agn_of, dust_of
from engine.posterior.model import log_likelihood
from engine.posterior.problem import Problem, amplitudes_at, start_from
from engine.posterior.redshift_problem import RedshiftProblem
from engine.posterior.redshift_samples import MixedSamples
from engine.posterior.redshift_tables import redshift_tables
from engine.posterior.samples import Samples
from engine.posterior.spectrum import observed_spectra, spectra_of
from engine.posterior.spectrum_likelihood import score_all
from engine.posterior.spectrum_problem import SpectrumProblem
from engine.posterior.splines import SPLINE_COUNT, splines_for
from engine.posterior.tables import prior_with_infrared, samples_at, tables_for
from engine.settings.photometry import photometry_for_any_redshift, select_photometry
from engine.settings.redshift_prior import redshift_source
from engine.settings.settings import cosmology_of


@numba.njit
def _score_in_chains(model, start):
    """Fill `start.scores` with the kernel that the Markov chains call."""
    for block in range(len(start.draws)):
        store(start.scores, (block,), log_likelihood(model, start.draws, block))


def _parameters(values, galaxy, settings):
    """Name the rows of the engine's values."""
    is_free = redshift_source(galaxy, settings).is_fitted
    fixed_z = np.full(values.shape[1], galaxy.redshift)
    dust, agn = dust_of(values), agn_of(values)
    return {
        "z": np.expm1(values[priors.LOG_STRETCH]) if is_free else fixed_z,
        "av": values[priors.AV],
        "dust_slope": values[priors.DUST_SLOPE],
        "dust_bump": values[priors.BUMP],
        "birth_cloud": values[priors.BIRTH_CLOUD],
        "metallicity": 10 ** values[priors.LOG_METALLICITY],
        "log_u": values[priors.LOG_U],
        "qpah": dust.qpah_percent,
        "umin": dust.umin,
        "gamma": dust.gamma,
        "torus_luminosity": values[infrared.TORUS_OVER_STARS],
        "torus_depth": agn.torus_depth,
        "av_disc": agn.disc_av_mag,
    }


def _listed(samples, galaxy, settings, columns):
    """Make a dict of each sample. The first axis of each of `columns` runs over the samples."""
    columns = _parameters(samples.values, galaxy, settings) | columns
    is_free, models = isinstance(samples, MixedSamples), []
    for n, epoch in enumerate(samples.values[priors.EPOCH].astype(int)):
        splines = (samples.stars[epoch] if is_free else samples.stars).splines
        model = {name: column[n] for name, column in columns.items()}
        model |= {"has_free_redshift": is_free, "dust_law": settings.dust_law}
        model |= {"knots_gyr": splines.knots_gyr, "edges_gyr": splines.edges_gyr}
        models.append(model | {"spline_mass_msun": samples.spline_mass_msun[:, n]})
    return models


def scored_galaxies(galaxy, settings, count, spectrum=None):
    """Draw model galaxies from the prior, each with a mass that roughly suits the data.

    Each has `flux_ujy` by band, and `log_density`: ln of the likelihood times the priors of mass
    and redshift, per unit of log mass and of z, but for a constant. With a prepared spectrum, that
    includes its likelihood, and each has `pixels_ujy`. `log_density_at_start` is the same as the
    sampler's first stage has it, from fluxes that galaxies share.
    """
    is_free = redshift_source(galaxy, settings).is_fitted
    if is_free:
        photometry = photometry_for_any_redshift(galaxy, settings)
        tables = redshift_tables(galaxy.bands, settings)
        problem = RedshiftProblem(galaxy, photometry, tables, settings)
        model = problem.model
    else:
        to_ujy = cosmology_of(settings).ujy_per_luminosity(galaxy.redshift)
        facts = (galaxy, select_photometry(galaxy, settings), tables_for(galaxy, settings), to_ujy)
        problem = SpectrumProblem(*facts, spectrum, settings, None) if spectrum else Problem(*facts)
        model = problem._model
    start = start_from(aligned(problem._start.draws[:count]))
    draws, found = start.draws, problem.galaxies_at(start.draws)
    columns = {"flux_ujy": found.flux_ujy.T}
    if spectrum:
        score_all(problem.joint, start)
        columns["pixels_ujy"] = problem.light.of(found.samples) * to_ujy
    else:
        _score_in_chains(model, start)
    # The scores are densities over the sampler's own: standard normal in the number that sets the
    # mass, and flat in ln(1 + z).
    heavier = aligned(draws)
    heavier[:, priors.MASS] += 1
    ln_mass_step = np.log(amplitudes_at(model, heavier) / amplitudes_at(model, draws))
    offset = draws[:, priors.MASS].ravel() ** 2 / 2 + np.log(ln_mass_step)
    offset += is_free * found.samples.values[priors.LOG_STRETCH]
    for name, scored in (("log_density", start), ("log_density_at_start", problem._start)):
        columns[name] = scored.scores[:count].ravel() * np.log(2) - offset
    # One of each block, since those of a block have nearly the same redshift.
    chosen = np.arange(count) * WIDTH + np.arange(count) % WIDTH
    columns = {name: column[chosen] for name, column in columns.items()}
    return _listed(found.samples.taken(chosen), galaxy, settings, columns)


def fitted_galaxies(galaxy, settings, count):
    """Fit a galaxy, and return some of its samples.

    Each has `quantities`, by the names of the results' columns, and the `spectrum` and `parts`
    that a posterior of that sample alone would show.
    """
    posterior = fit_galaxy(galaxy, settings).posterior
    chosen = np.linspace(0, len(posterior.samples) - 1, count).astype(int)
    models = _listed(posterior.samples.taken(chosen), galaxy, settings, {})
    for n, model in zip(chosen, models, strict=True):
        alone = replace(posterior, samples=posterior.samples.taken([n]), redshifts=None)
        alone = replace(alone, redshift=float(model["z"]))
        model["quantities"] = {name: column[n] for name, column in posterior.quantities.items()}
        model |= {"spectrum": alone.spectrum, "parts": alone.parts}
    return models


def prior_galaxies(galaxy, settings, count):
    """Draw from the prior, and return one dict of arrays whose first axis runs over the draws.

    Beside the parameters and `spline_mass_msun`, on any scale, it has the parts of each history:
    `universe_age_gyr`; `trend` and `young_episode`, the mass in each spline over the trend's total;
    `floor`, the mass formed at a constant rate over the same; `bursts_dex`, the latest first; and
    `weight_if_young_common`. A free redshift may have any distribution that covers its range.
    """
    is_free = redshift_source(galaxy, settings).is_fitted
    tables = redshift_tables(galaxy.bands, settings) if is_free else tables_for(galaxy, settings)
    stars = tables.stars if is_free else [tables.prior_samples.stars]
    prior = prior_with_infrared(tables.prior, settings.agn)
    shape = (count // WIDTH, prior.first_infrared + 6, WIDTH)
    samples = samples_at(prior, aligned(np.random.default_rng(0).standard_normal(shape)), stars[0])
    values = samples.values
    epoch, trend, young = values[[priors.EPOCH, priors.TREND_RATE, priors.YOUNG_MEMBER]].astype(int)
    trends, episodes = (
        rows[:, :SPLINE_COUNT].reshape(len(stars), -1, SPLINE_COUNT)
        for rows in (prior.main_trends, prior.young_trends)
    )
    weights = tables.weight_if_young_common.reshape(len(stars), -1)
    return _parameters(values, galaxy, settings) | {
        "spline_mass_msun": samples.spline_mass_msun.T,
        "universe_age_gyr": np.array([each.universe_age_gyr for each in stars])[epoch],
        "trend": trends[epoch, trend],
        "young_episode": episodes[epoch, young] * values[priors.YOUNG_MASS, :, None],
        "floor": 2 ** values[priors.LOG2_FLOOR],
        "bursts_dex": values[priors.FIRST_BURST : priors.MASS].T * np.log10(2),
        "weight_if_young_common": weights[epoch, trend],
    }


def time_grid_gyr(universe_age_gyr):
    """Return the knots of the splines, and the edges of the bins of lookback time."""
    splines = splines_for(universe_age_gyr)
    return splines.knots_gyr, splines.edges_gyr


def starlight_ujy(model, settings):
    """Return observed wavelengths in Å, and the light of a given galaxy's stars and gas there."""
    values = np.zeros((infrared.VALUE_COUNT, 1))
    values[[priors.AV, priors.BIRTH_CLOUD], 0] = model["av"], model["birth_cloud"]
    values[[priors.DUST_SLOPE, priors.BUMP], 0] = model["dust_slope"], model["dust_bump"]
    values[priors.LOG_METALLICITY] = np.log10(model["metallicity"])
    values[priors.LOG_U] = model["log_u"]
    stars = stars_of(settings, bundled_library(), model["edges_gyr"][-1])
    samples = Samples(stars, values, model["spline_mass_msun"][:, None])
    wavelength_aa, flux_ujy = observed_spectra(spectra_of, samples, model["z"], np.nan, settings)
    return wavelength_aa, flux_ujy[:, 0]
