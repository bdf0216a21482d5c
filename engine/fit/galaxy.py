"""Fit one galaxy."""

import logging
import math

import numpy as np

from engine.catalog.catalog import Galaxy
from engine.cosmology import MAX_REDSHIFT, MIN_REDSHIFT
from engine.fit.atlas import Atlas, AtlasKey
from engine.fit.atlas_cache import SHARED_ATLASES, AtlasCache
from engine.fit.flags import flags_of
from engine.fit.photometry import BandUse, Photometry, select_photometry
from engine.fit.quantities import model_quantities
from engine.fit.result import Estimate, Fit, Model, Reconstruction, Status, Surface
from engine.fit.settings import Settings, cosmology_of
from engine.fit.subsurface import chi2_threshold, subsurface_intervals
from engine.sfh.episodes import find_episodes
from engine.sfh.history import History
from engine.solve.ftest import degrees_of_freedom, f_test
from engine.solve.pairs import best_pair
from engine.solve.problem import Problem, Solution
from engine.solve.single import Scan, scan_singles

logger = logging.getLogger(__name__)


def fit_galaxy(galaxy: Galaxy, settings: Settings, atlases: AtlasCache = SHARED_ATLASES) -> Fit:
    """A galaxy that cannot be fitted comes back with a status, and raises nothing."""
    photometry = select_photometry(galaxy, settings)
    obstacle = _obstacle(galaxy, photometry)
    if obstacle is not None:
        return Fit(galaxy, settings, photometry, obstacle)
    try:
        atlas = atlases.get(AtlasKey.of(galaxy, settings))
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            found = _reconstruct(galaxy, photometry, settings, atlas)
    except (ArithmeticError, ValueError):
        logger.exception("The fit of galaxy %r failed.", galaxy.id)
        return Fit(galaxy, settings, photometry, Status.FAILED)
    if found is None:
        return Fit(galaxy, settings, photometry, Status.NO_POSITIVE_FLUX)
    return Fit(
        galaxy, settings, photometry, Status.OK, flags_of(found, photometry, settings), found
    )


def problem_of(photometry: Photometry, atlas: Atlas) -> Problem:
    rows = np.concatenate([photometry.measured_rows, photometry.rows(BandUse.LIMIT)])
    weights = 1 / photometry.error_ujy[rows]
    data = photometry.flux_ujy[rows] * weights
    measured_count = len(photometry.measured_rows)
    return Problem(atlas.luminosity, atlas.response, rows, weights, data, measured_count)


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
    band_count = problem.measured_count
    scan = scan_singles(problem)
    if scan.best.amplitudes[0] == 0:
        return None

    pair, test = None, None
    dof_1, dof_2 = (degrees_of_freedom(band_count, count) for count in (1, 2))
    if settings.max_components > 1 and dof_2 >= 1:
        pair = best_pair(problem, scan.best)
        test = f_test(scan.best.chi2, dof_1, pair.chi2, dof_2, settings.f_threshold)
    adopted = pair if pair and test and test.accepted else scan.best

    # The atlas is built on a lattice of redshifts; the distance is the galaxy's own.
    msun = 1 / cosmology_of(settings).ujy_per_luminosity(galaxy.redshift, galaxy.distance_mpc)
    best = _model(adopted, atlas, msun)
    threshold = chi2_threshold(adopted, atlas, band_count)
    limits, band = None, None
    if settings.intervals:
        limits, band = subsurface_intervals(problem, scan, adopted, threshold, atlas, msun)
    values = model_quantities(best, atlas.surviving_fraction[adopted.slice_index])
    lookback_gyr = best.history.fine_lookback_gyr
    return Reconstruction(
        one_component=_model(scan.best, atlas, msun),
        two_components=_model(pair, atlas, msun) if pair else None,
        f_test=test,
        best=best,
        chi2_threshold=threshold,
        estimates={
            name: _estimate(value, limits[name] if limits else None)
            for name, value in values.items()
        },
        episodes=find_episodes(lookback_gyr, best.history.sfr_by_component(lookback_gyr)),
        band=band,
        surface=_surface(scan, atlas, msun),
    )


def _estimate(best: float, limits: tuple[float, float] | None) -> Estimate:
    if limits is None:
        return Estimate(best, math.nan, math.nan, best)
    # The best fit can lie outside the middle 68% of its neighbours. An interval holds its headline.
    return Estimate(best, min(limits[0], best), max(limits[1], best), best)


def _model(solution: Solution, atlas: Atlas, msun: float) -> Model:
    heaviest_first = sorted(zip(solution.amplitudes, solution.models, strict=True), reverse=True)
    components = tuple(
        atlas.basis.parameters.component(row, amplitude * msun) for amplitude, row in heaviest_first
    )
    return Model(
        History(components, atlas.key.epoch.universe_age_gyr),
        float(atlas.slice_metallicity[solution.slice_index]),
        float(atlas.slice_av_mag[solution.slice_index]),
        solution.chi2,
    )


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
