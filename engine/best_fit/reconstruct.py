"""Finish the paper's method for one galaxy: its components, quantities and intervals."""

import itertools
import math

from engine.best_fit.components import choose_components, flux_ujy_of, model_of
from engine.best_fit.ensemble import Spread
from engine.best_fit.grid_weights import weighted_spread
from engine.best_fit.noise import noise_tests
from engine.best_fit.quantities import model_quantities
from engine.best_fit.result import Estimate, Reconstruction
from engine.best_fit.search import FitInput, Search
from engine.best_fit.subsurface import chi2_threshold, subsurface_spread
from engine.least_squares.single import scan_singles
from engine.settings.columns import formed_shares
from engine.settings.settings import Settings, has_medians
from engine.sfh.episodes import episodes_of


def reconstruct(
    fit: FitInput, search: Search, spread: Spread | None, with_envelope: bool
) -> Reconstruction | None:
    """Find a galaxy's best fit and its intervals, or None if no positive mass fits.

    Parameters
    ----------
    fit, search
        The galaxy, and what `start_searches` returned for it.
    spread
        The posterior's percentiles, under the weighted estimator. The others make their own.
    with_envelope
        Whether to find the percentiles of the history too.
    """
    settings = fit.settings
    problem, scan, atlas, msun = search
    choice = choose_components(problem, scan.best, settings)
    models = tuple(model_of(solution, atlas, msun) for solution in choice.solutions)
    best = models[choice.adopted_index]
    # Triples cannot be sampled evenly, so the pair's wider subsurface stands in for theirs.
    centre = choice.solutions[min(choice.adopted_index, 1)]
    if scan.problem is not problem and (settings.intervals or has_medians(settings)):
        # A dot product knows no errors, so the spread is that of χ².
        [scan] = scan_singles([problem])
        centre = scan.best
        if centre.amplitudes[0] == 0:
            return None
    threshold = chi2_threshold(centre, atlas, problem.measured_count)
    if settings.estimator == "grid":
        spread = weighted_spread(scan, atlas.prior(settings), atlas, msun, with_envelope)
    elif settings.estimator == "best" and settings.intervals:
        spread = subsurface_spread(scan, centre, threshold, atlas, msun, with_envelope)
    values = model_quantities(best, atlas.surviving_fraction[choice.adopted.slice_index])
    noise = None
    if settings.noise_trials and choice.tests:
        trials = noise_tests(fit.galaxy, choice, settings, atlas)
        *_, noise = itertools.islice(trials, settings.noise_trials)
    return Reconstruction(
        models=models,
        f_tests=choice.tests,
        best=best,
        best_ujy=flux_ujy_of(choice.adopted, atlas) + fit.photometry.agn_ujy,
        chi2_threshold=threshold,
        estimates={
            name: _estimate(name, value, spread, settings) for name, value in values.items()
        },
        formed_shares=spread.mean_shares
        if spread and has_medians(settings)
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
