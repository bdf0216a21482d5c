"""Fit galaxies: one, or a block that shares an atlas. Each gets the same answer either way."""

import itertools
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arithmetic import strict_arithmetic
from engine.catalog.catalog import Galaxy
from engine.cosmology import MAX_REDSHIFT, MIN_REDSHIFT
from engine.errors import InputError
from engine.fit.atlas import Atlas
from engine.fit.atlas_cache import SHARED_ATLASES, AtlasCache
from engine.fit.columns import formed_shares
from engine.fit.components import choose_components, flux_ujy_of, model_of, problem_of, searched
from engine.fit.ensemble import Spread
from engine.fit.flags import flags_of
from engine.fit.noise import noise_tests
from engine.fit.photometry import Photometry, select_photometry
from engine.fit.quantities import model_quantities
from engine.fit.result import Estimate, Fit, NoiseTest, Reconstruction, Status, history_band
from engine.fit.settings import Settings, cosmology_of, has_posterior
from engine.fit.subsurface import chi2_threshold, subsurface_spread
from engine.fit.weighted import weighted_spread
from engine.posterior.posterior import Posterior, posterior_of
from engine.sfh.episodes import episodes_of
from engine.solve.ftest import degrees_of_freedom
from engine.solve.problem import Problem, is_computable
from engine.solve.single import Scan, scan_singles
from engine.spectra.library import StellarLibrary

logger = logging.getLogger(__name__)

BLOCK_SIZE = 128  # enough galaxies that reading the atlas costs each of them little
_BREAKDOWNS = (ArithmeticError, ValueError, RuntimeError)


def fit_galaxy(galaxy: Galaxy, settings: Settings, atlases: AtlasCache = SHARED_ATLASES) -> Fit:
    """A galaxy that cannot be fitted comes back with a status. Only bad settings raise."""
    return next(fit_block([galaxy], settings, atlases))


def fit_block(
    galaxies: Sequence[Galaxy], settings: Settings, atlases: AtlasCache, with_band: bool = True
) -> Iterator[Fit]:
    """For galaxies with the same bands, in one cell of the redshift lattice.

    A results table has no use for the band of the history, which takes time.
    """
    photometries = [select_photometry(galaxy, settings) for galaxy in galaxies]
    statuses = list(map(_obstacle, galaxies, photometries))
    places = [place for place, status in enumerate(statuses) if status is None]
    searches = _searches(galaxies, photometries, places, settings, atlases)
    for place, (galaxy, photometry) in enumerate(zip(galaxies, photometries, strict=True)):
        fit = Fit(galaxy, settings, photometry, statuses[place] or Status.FAILED)
        if statuses[place] is None:
            try:
                with strict_arithmetic():
                    fit = _fitted(fit, searches.get(place), atlases.library, with_band)
            except InputError:
                raise
            except _BREAKDOWNS:
                logger.exception("The fit of galaxy %r failed.", galaxy.id)
        yield fit


class _Search(NamedTuple):
    """The start of the search for one galaxy's best fit."""

    problem: Problem
    scan: Scan
    atlas: Atlas
    msun: float  # of an amplitude of 1


def _searches(
    galaxies: Sequence[Galaxy],
    photometries: list[Photometry],
    places: list[int],
    settings: Settings,
    atlases: AtlasCache,
) -> dict[int, _Search]:
    """One pass over the atlas serves all the galaxies at `places`."""
    if not (places and settings.best_fit):
        return {}
    atlas = atlases.atlas_for(galaxies[places[0]], settings)
    with np.errstate(all="ignore"):
        problems = {place: problem_of(photometries[place], atlas) for place in places}
        problems = {n: p for n, p in problems.items() if is_computable(p)}
    if not problems:
        return {}
    scans = scan_singles([searched(problem, settings) for problem in problems.values()])
    # The atlas is built on a lattice of redshifts; the distance is the galaxy's own.
    where = np.array([(galaxies[n].redshift, galaxies[n].distance_mpc) for n in problems])
    msuns = (1 / cosmology_of(settings).ujy_per_luminosities(*where.T)).tolist()
    return {
        place: _Search(problems[place], scan, atlas, msun)
        for place, scan, msun in zip(problems, scans, msuns, strict=True)
    }


def _fitted(
    fit: Fit, search: _Search | None, library: StellarLibrary | None, with_band: bool
) -> Fit:
    galaxy, photometry, settings = fit.galaxy, fit.photometry, fit.settings
    if settings.best_fit and search is None:
        raise OverflowError("The errors are too small to compute with.")
    if search is None:
        has_light = bool(np.any(photometry.flux_ujy[photometry.measured_rows] > 0))
    else:
        has_light = search.scan.best.amplitudes[0] != 0
    found = posterior = None
    if has_light and has_posterior(settings):
        posterior = posterior_of(galaxy, photometry, settings, library)
    if has_light and search:
        found = _reconstruct(galaxy, search, settings, posterior, with_band)
    if (found if search else posterior) is None:
        return replace(fit, status=Status.NO_POSITIVE_FLUX)
    fit = replace(fit, status=Status.OK, reconstruction=found, posterior=posterior)
    return replace(fit, flags=flags_of(fit))


def noise_tests_of(fit: Fit) -> Iterator[NoiseTest]:
    """For a fit that had an F-test: what `noise_trials` of 1, 2, 3, ... would have given."""
    atlas = SHARED_ATLASES.atlas_for(fit.galaxy, fit.settings)
    problem = problem_of(fit.photometry, atlas)
    [scan] = scan_singles([searched(problem, fit.settings)])
    choice = choose_components(problem, scan.best, fit.settings)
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
    galaxy: Galaxy,
    search: _Search,
    settings: Settings,
    posterior: Posterior | None,
    with_band: bool,
) -> Reconstruction | None:
    problem, scan, atlas, msun = search
    has_medians = settings.estimator != "best"
    choice = choose_components(problem, scan.best, settings)
    models = tuple(model_of(solution, atlas, msun) for solution in choice.solutions)
    best = models[choice.adopted_index]
    # Triples cannot be sampled evenly, so the pair's wider subsurface stands in for theirs.
    centre = choice.solutions[min(choice.adopted_index, 1)]
    if scan.problem is not problem and (settings.intervals or has_medians):
        # A dot product knows no errors, so the spread is that of χ².
        [scan] = scan_singles([problem])
        centre = scan.best
        if centre.amplitudes[0] == 0:
            return None
    threshold = chi2_threshold(centre, atlas, problem.measured_count)
    spread, with_band = None, with_band and settings.intervals
    if posterior:
        spread = _spread_of(posterior, with_band)
    elif has_medians:
        spread = weighted_spread(scan, atlas.prior(settings), atlas, msun, with_band)
    elif settings.intervals:
        spread = subsurface_spread(scan, centre, threshold, atlas, msun, with_band)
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
        best_ujy=flux_ujy_of(choice.adopted, atlas),
        chi2_threshold=threshold,
        estimates={
            name: _estimate(name, value, spread, settings) for name, value in values.items()
        },
        formed_shares=spread.mean_shares
        if spread and has_medians
        else formed_shares(best.history.fine_lookback_gyr, best.history.fine_mass_msun),
        episodes=episodes_of(best.history),
        band=spread.band if spread else None,
        noise=noise,
    )


def _spread_of(posterior: Posterior, with_band: bool) -> Spread:
    band = history_band(posterior) if with_band else None
    return Spread(posterior.intervals, band, posterior.formed_shares)


def _estimate(name: str, best: float, spread: Spread | None, settings: Settings) -> Estimate:
    low, median, high = spread.quantities[name] if spread else (best, best, best)
    value = best if settings.estimator == "best" else median
    if not settings.intervals:
        return Estimate(value, math.nan, math.nan, best)
    # The best fit can lie outside the middle 68% of its neighbours. An interval holds its headline.
    return Estimate(value, min(low, value), max(high, value), best)
