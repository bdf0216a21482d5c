"""Fit galaxies: one, or a block that shares an atlas. Each gets the same answer either way."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arithmetic import strict_arithmetic
from engine.best_fit.atlas import Atlas
from engine.best_fit.atlas_cache import SHARED_ATLASES, AtlasCache
from engine.best_fit.components import (
    choose_components,
    flux_ujy_of,
    model_of,
    problem_of,
    searched,
)
from engine.best_fit.ensemble import Spread
from engine.best_fit.noise import noise_tests
from engine.best_fit.quantities import model_quantities
from engine.best_fit.subsurface import chi2_threshold
from engine.catalog.catalog import Galaxy
from engine.cosmology import MAX_REDSHIFT, MIN_REDSHIFT
from engine.emission.library import StellarLibrary
from engine.fit.estimators import ESTIMATORS, Evidence
from engine.fit.failures import surviving_failure
from engine.fit.flags import flags_of
from engine.fit.result import Estimate, Fit, NoiseTest, Reconstruction, Status
from engine.fit.with_spectrum import with_spectrum
from engine.least_squares.ftest import degrees_of_freedom
from engine.least_squares.problem import Problem, is_computable
from engine.least_squares.single import Scan, scan_singles
from engine.observed_spectra.prepared import PreparedSpectrum
from engine.posterior.posterior import Posterior, posterior_of
from engine.progress import Progress, unwatched
from engine.settings.columns import formed_shares
from engine.settings.photometry import Photometry, photometry_for_any_redshift, select_photometry
from engine.settings.redshift_prior import RedshiftSource, redshift_source, searched_range
from engine.settings.settings import Settings, cosmology_of, has_medians, has_posterior
from engine.sfh.episodes import episodes_of
from engine.sfh.timegrid import MIN_UNIVERSE_AGE_GYR

BLOCK_SIZE = 128  # enough galaxies that reading the atlas costs each of them little


def fit_galaxy(
    galaxy: Galaxy,
    settings: Settings,
    atlases: AtlasCache = SHARED_ATLASES,
    progress: Progress = unwatched,
) -> Fit:
    """A galaxy that cannot be fitted comes back with a status. Only bad settings raise."""
    return next(fit_block([galaxy], settings, atlases, progress=progress))


def fit_block(
    galaxies: Sequence[Galaxy],
    settings: Settings,
    atlases: AtlasCache,
    with_envelope: bool = True,
    progress: Progress = unwatched,
) -> Iterator[Fit]:
    """For galaxies with the same bands, whose fixed redshifts are in one cell of the lattice.

    A results table has no use for the envelope of the history, which takes time.
    """
    fits = [_unfitted(galaxy, settings) for galaxy in galaxies]
    ready = {place: fit for place, fit in enumerate(fits) if fit.status is Status.FAILED}
    fixed = {
        place: fit
        for place, fit in ready.items()
        if not (settings.agn or fit.redshift_source.is_fitted or fit.galaxy.spectrum)
    }
    searches = None
    if len(fixed) > 1:
        with surviving_failure("A search of several galaxies failed. Each is now tried alone."):
            searches = _searches(fixed, settings, atlases)
    for place, fit in enumerate(fits):
        with surviving_failure(f"The fit of galaxy {fit.galaxy.id!r} failed."):
            search = None
            if place in fixed:
                search = (searches or _searches({place: fit}, settings, atlases)).get(place)
            with strict_arithmetic():
                if place in fixed:
                    fit = _fitted(fit, search, atlases.library, with_envelope)
                elif fit.galaxy.spectrum:
                    fit = _fitted_with_spectrum(fit, atlases, with_envelope, progress)
                elif place in ready:
                    fit = _fitted_posterior_first(fit, atlases, with_envelope, progress)
        yield fit


def _unfitted(galaxy: Galaxy, settings: Settings) -> Fit:
    """Its status says what is in the way. If nothing is, it is "failed" until the fit succeeds."""
    source = redshift_source(galaxy, settings)
    select = photometry_for_any_redshift if source.is_fitted else select_photometry
    fit = Fit(galaxy, settings, select(galaxy, settings), Status.FAILED, redshift_source=source)
    return replace(fit, status=obstacle) if (obstacle := _obstacle(fit)) else fit


def _fitted_with_spectrum(
    fit: Fit, atlases: AtlasCache, with_envelope: bool, progress: Progress
) -> Fit:
    was_typed, settings = fit.redshift_source is RedshiftSource.USER, fit.settings
    galaxy, spectrum, problem = with_spectrum(fit.galaxy, settings, progress)
    if spectrum is None:
        alone = replace(galaxy, spectrum=None)
        fit = next(fit_block([alone], settings, atlases, with_envelope, progress))
        fit = replace(
            fit, galaxy=replace(fit.galaxy, spectrum=galaxy.spectrum), spectrum_problem=problem
        )
        return replace(fit, flags=flags_of(fit))
    fit = _unfitted(galaxy, settings)
    fit = fit if was_typed else replace(fit, redshift_source=RedshiftSource.SPECTRUM)
    if fit.status is not Status.FAILED:
        return fit
    return _fitted_posterior_first(fit, atlases, with_envelope, progress, spectrum)


def _fitted_posterior_first(
    fit: Fit,
    atlases: AtlasCache,
    with_envelope: bool,
    progress: Progress,
    spectrum: PreparedSpectrum | None = None,
) -> Fit:
    """The best fit is made at the redshift that the posterior finds, and without its AGN."""
    settings = fit.settings
    if not _has_light(fit.photometry):
        return replace(fit, status=Status.NO_POSITIVE_FLUX)
    posterior = posterior_of(
        fit.galaxy, fit.photometry, settings, atlases.library, spectrum=spectrum, progress=progress
    )
    galaxy = fit.galaxy
    if posterior.redshifts:
        own = galaxy.redshift
        galaxy = replace(
            galaxy, redshift=posterior.redshift, catalog_redshift=own, distance_mpc=math.nan
        )
    agn_ujy = 0.0 if posterior.agn_ujy is None else posterior.agn_ujy[1]
    photometry = replace(select_photometry(galaxy, settings), agn_ujy=agn_ujy)
    there = replace(fit, galaxy=galaxy, photometry=photometry)
    if obstacle := _obstacle(there):
        return replace(fit, status=obstacle)
    search = _searches({0: there}, settings, atlases).get(0)
    return _fitted(replace(there, posterior=posterior), search, atlases.library, with_envelope)


def _has_light(photometry: Photometry) -> bool:
    return bool(np.any(photometry.flux_ujy[photometry.measured_rows] > 0))


class _Search(NamedTuple):
    """The start of the search for one galaxy's best fit."""

    problem: Problem
    scan: Scan
    atlas: Atlas
    msun: float  # of an amplitude of 1


def _searches(fits: dict[int, Fit], settings: Settings, atlases: AtlasCache) -> dict[int, _Search]:
    """One pass over the atlas serves them all."""
    if not (fits and settings.best_fit):
        return {}
    galaxies = {place: fit.galaxy for place, fit in fits.items()}
    atlas = atlases.atlas_for(next(iter(galaxies.values())), settings)
    with np.errstate(all="ignore"):
        problems = {place: problem_of(fit.photometry, atlas) for place, fit in fits.items()}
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
    fit: Fit, search: _Search | None, library: StellarLibrary | None, with_envelope: bool
) -> Fit:
    galaxy, photometry, settings = fit.galaxy, fit.photometry, fit.settings
    if settings.best_fit and search is None:
        raise OverflowError("The errors are too small to compute with.")
    has_light = search.scan.best.amplitudes[0] != 0 if search else _has_light(photometry)
    found, posterior = None, fit.posterior
    if has_light and has_posterior(settings) and posterior is None:
        posterior = posterior_of(galaxy, photometry, settings, library)
    if has_light and search:
        found = _reconstruct(galaxy, search, settings, posterior, with_envelope)
    if found and settings.agn:
        found = replace(found, best_ujy=found.best_ujy + photometry.agn_ujy)
    if (found if search else posterior) is None:
        return replace(fit, status=Status.NO_POSITIVE_FLUX, posterior=None)
    fit = replace(fit, status=Status.OK, reconstruction=found, posterior=posterior)
    return replace(fit, flags=flags_of(fit))


def noise_tests_of(fit: Fit) -> Iterator[NoiseTest]:
    """For a fit that had an F-test: what `noise_trials` of 1, 2, 3, ... would have given."""
    atlas = SHARED_ATLASES.atlas_for(fit.galaxy, fit.settings)
    problem = problem_of(fit.photometry, atlas)
    [scan] = scan_singles([searched(problem, fit.settings)])
    choice = choose_components(problem, scan.best, fit.settings)
    yield from noise_tests(fit.galaxy, choice, fit.settings, atlas)


def _obstacle(fit: Fit) -> Status | None:
    if fit.redshift_source.is_fitted:
        low, high = searched_range(fit.galaxy, fit.settings)
        if low >= high:
            return Status.REDSHIFT_OUT_OF_RANGE
    elif math.isnan(fit.galaxy.redshift):
        return Status.NO_REDSHIFT
    elif not _has_usable_redshift(fit.galaxy, fit.settings):
        return Status.REDSHIFT_OUT_OF_RANGE
    if degrees_of_freedom(fit.band_count, 1) < 1:
        return Status.TOO_FEW_BANDS
    return None


def _has_usable_redshift(galaxy: Galaxy, settings: Settings) -> bool:
    """Tell whether models can be made at a fixed redshift. A known distance allows more of them."""
    if math.isnan(galaxy.distance_mpc):
        greatest = max(MAX_REDSHIFT, settings.max_redshift, searched_range(galaxy, settings)[1])
        return MIN_REDSHIFT <= galaxy.redshift <= greatest
    return cosmology_of(settings).epoch(galaxy.redshift).universe_age_gyr >= MIN_UNIVERSE_AGE_GYR


def _reconstruct(
    galaxy: Galaxy,
    search: _Search,
    settings: Settings,
    posterior: Posterior | None,
    with_envelope: bool,
) -> Reconstruction | None:
    problem, scan, atlas, msun = search
    estimator = ESTIMATORS[settings.estimator]
    choice = choose_components(problem, scan.best, settings)
    models = tuple(model_of(solution, atlas, msun) for solution in choice.solutions)
    best = models[choice.adopted_index]
    # Triples cannot be sampled evenly, so the pair's wider subsurface stands in for theirs.
    centre = choice.solutions[min(choice.adopted_index, 1)]
    if scan.problem is not problem and (settings.intervals or estimator.has_medians):
        # A dot product knows no errors, so the spread is that of χ².
        [scan] = scan_singles([problem])
        centre = scan.best
        if centre.amplitudes[0] == 0:
            return None
    threshold = chi2_threshold(centre, atlas, problem.measured_count)
    evidence = Evidence(settings, atlas, scan, centre, threshold, msun, posterior)
    spread = estimator.spread(evidence, with_envelope and settings.intervals)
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
        if spread and estimator.has_medians
        else formed_shares(best.history.fine_lookback_gyr, best.history.fine_mass_msun),
        episodes=episodes_of(best.history),
        envelope=spread.envelope if spread else None,
        noise=noise,
    )


def _estimate(name: str, best: float, spread: Spread | None, settings: Settings) -> Estimate:
    low, median, high = spread.quantities[name] if spread else (best, best, best)
    value = median if has_medians(settings) else best
    if not settings.intervals:
        return Estimate(value, math.nan, math.nan, best)
    # The best fit can lie outside the middle 68% of its neighbours. An interval holds its headline.
    return Estimate(value, min(low, value), max(high, value), best)
