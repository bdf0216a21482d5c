"""Fit one galaxy."""

import itertools
import logging
import math
from collections.abc import Iterator

import numpy as np

from engine.catalog.catalog import Galaxy
from engine.cosmology import MAX_REDSHIFT, MIN_REDSHIFT
from engine.fit.atlas import Atlas, AtlasKey
from engine.fit.atlas_cache import SHARED_ATLASES, AtlasCache
from engine.fit.components import choose_components, model_of, problem_of
from engine.fit.ensemble import Spread
from engine.fit.flags import flags_of
from engine.fit.noise import noise_tests
from engine.fit.photometry import Photometry, select_photometry
from engine.fit.quantities import model_quantities
from engine.fit.result import Estimate, Fit, NoiseTest, Reconstruction, Status, Surface
from engine.fit.settings import Settings, cosmology_of
from engine.fit.subsurface import chi2_threshold, subsurface_spread
from engine.fit.weighted import weighted_spread
from engine.sfh.episodes import episodes_of
from engine.solve.ftest import degrees_of_freedom
from engine.solve.single import Scan, scan_singles

logger = logging.getLogger(__name__)


def fit_galaxy(galaxy: Galaxy, settings: Settings, atlases: AtlasCache = SHARED_ATLASES) -> Fit:
    """A galaxy that cannot be fitted comes back with a status. Only bad settings raise."""
    photometry = select_photometry(galaxy, settings)
    obstacle = _obstacle(galaxy, photometry)
    if obstacle is not None:
        return Fit(galaxy, settings, photometry, obstacle)
    atlas = atlases.get(AtlasKey.of(galaxy, settings))
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            found = _reconstruct(galaxy, photometry, settings, atlas)
    except (ArithmeticError, ValueError, RuntimeError):
        logger.exception("The fit of galaxy %r failed.", galaxy.id)
        return Fit(galaxy, settings, photometry, Status.FAILED)
    if found is None:
        return Fit(galaxy, settings, photometry, Status.NO_POSITIVE_FLUX)
    flags = flags_of(found, photometry, settings)
    return Fit(galaxy, settings, photometry, Status.OK, flags, found)


def noise_tests_of(fit: Fit) -> Iterator[NoiseTest]:
    """For a fit that had an F-test: what `noise_trials` of 1, 2, 3, ... would have given."""
    atlas = SHARED_ATLASES.get(AtlasKey.of(fit.galaxy, fit.settings))
    problem = problem_of(fit.photometry, atlas)
    choice = choose_components(problem, scan_singles(problem).best, fit.settings)
    yield from noise_tests(fit.galaxy, choice, fit.settings, atlas)


def _obstacle(galaxy: Galaxy, photometry: Photometry) -> Status | None:
    if math.isnan(galaxy.redshift):
        return Status.NO_REDSHIFT
    if math.isnan(galaxy.distance_mpc) and not MIN_REDSHIFT <= galaxy.redshift <= MAX_REDSHIFT:
        return Status.REDSHIFT_OUT_OF_RANGE
    if degrees_of_freedom(len(photometry.measured_rows), 1) < 1:
        return Status.TOO_FEW_BANDS
    return None


def _reconstruct(
    galaxy: Galaxy, photometry: Photometry, settings: Settings, atlas: Atlas
) -> Reconstruction | None:
    problem = problem_of(photometry, atlas)
    scan = scan_singles(problem)
    if scan.best.amplitudes[0] == 0:
        return None
    choice = choose_components(problem, scan.best, settings)

    # The atlas is built on a lattice of redshifts; the distance is the galaxy's own.
    msun = 1 / cosmology_of(settings).ujy_per_luminosity(galaxy.redshift, galaxy.distance_mpc)
    models = tuple(model_of(solution, atlas, msun) for solution in choice.solutions)
    best = models[choice.adopted_index]
    # Triples cannot be sampled evenly, so the pair's wider subsurface stands in for theirs.
    centre = choice.solutions[min(choice.adopted_index, 1)]
    threshold = chi2_threshold(centre, atlas, problem.measured_count)
    spread = None
    if settings.estimator == "weighted":
        spread = weighted_spread(problem, scan, atlas.prior(settings), atlas, msun)
    elif settings.intervals:
        spread = subsurface_spread(problem, scan, centre, threshold, atlas, msun)
    values = model_quantities(best, atlas.surviving_fraction[choice.adopted.slice_index])
    noise = None
    if settings.noise_trials and choice.tests:
        *_, noise = itertools.islice(
            noise_tests(galaxy, choice, settings, atlas), settings.noise_trials
        )
    return Reconstruction(
        models=models,
        f_tests=choice.tests,
        best=best,
        chi2_threshold=threshold,
        estimates={
            name: _estimate(name, value, spread, settings) for name, value in values.items()
        },
        episodes=episodes_of(best.history),
        band=spread.band if spread and settings.intervals else None,
        surface=_surface(scan, atlas, msun),
        noise=noise,
    )


def _estimate(name: str, best: float, spread: Spread | None, settings: Settings) -> Estimate:
    low, median, high = spread.quantities[name] if spread else (best, best, best)
    value = median if settings.estimator == "weighted" else best
    if not settings.intervals:
        return Estimate(value, math.nan, math.nan, best)
    # The best fit can lie outside the middle 68% of its neighbours. An interval holds its headline.
    return Estimate(value, min(low, value), max(high, value), best)


def _surface(scan: Scan, atlas: Atlas, msun: float) -> Surface:
    slices = scan.chi2.argmin(axis=0)
    histories = np.arange(len(slices))
    return Surface(
        atlas.basis.parameters,
        atlas.key.epoch.universe_age_gyr,
        atlas.basis.t50_gyr,
        scan.chi2[slices, histories],
        atlas.slice_metallicity[slices],
        atlas.slice_av_mag[slices],
        scan.amplitude[slices, histories] * msun,
    )
