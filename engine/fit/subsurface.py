"""The paper's intervals (section 2.5): percentiles over the models that fit nearly as well."""

import numpy as np
from scipy import special

from engine.arrays import Bools, Floats
from engine.fit.atlas import Atlas
from engine.fit.ensemble import ONE_SIGMA, Spread, ensemble_of, even_marks, spread_of
from engine.solve.ftest import PARAMETERS_PER_COMPONENT, degrees_of_freedom
from engine.solve.pair_sample import PairSample, sample_pairs
from engine.solve.problem import Problem, Solution, signal_of
from engine.solve.single import Scan

MAX_EXCURSION = 1.5
LEAST_KEPT_FRACTION = 0.1


def chi2_threshold(best: Solution, atlas: Atlas, band_count: int) -> float:
    """Avni's Δχ² above the best fit, in units in which the best fit has χ²/dof = 1."""
    component_count = len(best.models)
    parameter_count = (
        PARAMETERS_PER_COMPONENT * component_count
        + (len(atlas.key.av_mag) > 1)
        + (len(atlas.key.metallicities) > 1)
    )
    delta_chi2 = float(special.chdtri(parameter_count, 1 - ONE_SIGMA))
    return best.chi2 * (1 + delta_chi2 / degrees_of_freedom(band_count, component_count))


def subsurface_spread(
    problem: Problem, scan: Scan, best: Solution, threshold: float, atlas: Atlas, msun: float
) -> Spread:
    """`best` has one or two components. An amplitude of 1 is `msun` solar masses."""
    members = _members(problem, scan, best, threshold)
    # A fixed seed: the same galaxy has the same intervals wherever it is fitted.
    random = np.random.default_rng(0)
    running = np.cumsum(members.weight)
    chosen = np.searchsorted(running, even_marks(random) * running[-1])

    # Mass is a fitted parameter too, so each model ranges over the masses under the threshold.
    chi2, signal = members.chi2[chosen], signal_of(problem)
    leeway = np.sqrt(np.maximum(threshold - chi2, 0) / np.maximum(signal - chi2, signal * 1e-16))
    scale = random.uniform(np.maximum(1 - leeway, 0), 1 + leeway)
    formed_msun = members.amplitudes[chosen] * (msun * scale)[:, None]
    ensemble = ensemble_of(atlas, members.slice_index[chosen], members.models[chosen], formed_msun)
    return spread_of(ensemble, typical_histories(ensemble.sfr_msun_yr))


def typical_histories(sfr: Floats) -> Bools:
    """Drop [history, time] rows that stray far from the median, unless that leaves too few."""
    median = np.median(sfr, axis=0)
    kept = np.abs(sfr - median).max(axis=1) <= MAX_EXCURSION * median.max()
    return kept if kept.mean() >= LEAST_KEPT_FRACTION else np.ones_like(kept)


def _members(problem: Problem, scan: Scan, best: Solution, threshold: float) -> PairSample:
    """The models under the threshold. A single one is written as a pair with itself."""
    slices, models = np.nonzero((scan.chi2 <= threshold) & (scan.amplitude > 0))
    groups = [
        PairSample(
            np.array([best.slice_index]),
            np.array([(best.models * 2)[:2]]),
            np.array([(*best.amplitudes, 0.0)[:2]]),
            np.array([best.chi2]),
            np.ones(1),
        ),
        PairSample(
            slices,
            np.column_stack([models, models]),
            np.column_stack([scan.amplitude[slices, models], np.zeros(len(slices))]),
            scan.chi2[slices, models],
            np.ones(len(slices)),
        ),
    ]
    if len(best.models) == 2:
        groups.append(sample_pairs(problem, threshold))
    return PairSample.joined(groups)
