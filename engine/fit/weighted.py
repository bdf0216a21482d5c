"""The weighted estimator: percentiles over all models, each weighed by exp(−χ²/2) and a prior."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.fit.atlas import Atlas
from engine.fit.ensemble import ENSEMBLE_SIZE, Spread, ensemble_of, even_marks, spread_of
from engine.fit.prior import Prior
from engine.solve.blends import Blends, scan_blends
from engine.solve.draws import models_at, posterior_by_slice
from engine.solve.ftest import degrees_of_freedom
from engine.solve.problem import Problem, signal_of
from engine.solve.single import Scan


def weighted_spread(
    problem: Problem, scan: Scan, prior: Prior, atlas: Atlas, msun: float
) -> Spread:
    """An amplitude of 1 is `msun` solar masses."""
    tables = [(scan.chi2, scan.amplitude, prior.single)]
    if prior.blends is not None and prior.blend_weight is not None:
        tables.append((*scan_blends(problem, prior.blends), prior.blend_weight))
    lowest = min(float(chi2.min()) for chi2, _, _ in tables)
    # Where no model fits, the errors are too small or the models too few. Either way, trust less.
    temperature = max(1.0, lowest / degrees_of_freedom(problem.measured_count, 1))
    signal = signal_of(problem)
    if signal < lowest + 100 * temperature:  # even empty sky fits, but a model of no mass is none
        tables = [(np.where(scale > 0, chi2, np.inf), scale, w) for chi2, scale, w in tables]

    # A fixed seed: the same galaxy has the same answer wherever it is fitted.
    random = np.random.default_rng(0)
    totals = [posterior_by_slice(chi2, weight, lowest, temperature) for chi2, _, weight in tables]
    ends = np.cumsum([total.sum() for total in totals])
    marks = even_marks(random) * ends[-1]
    parts = []
    for index, (chi2, amplitude, weight) in enumerate(tables):
        start = ends[index] - totals[index].sum()
        own = marks[np.searchsorted(ends[:-1], marks, side="right") == index] - start
        slices, models = models_at(chi2, weight, lowest, temperature, totals[index], own)
        histories, shares = _components(models, prior.blends if index else None)
        parts.append(
            (slices, histories, shares * amplitude[slices, models, None], chi2[slices, models])
        )
    slices, histories, amplitudes, chi2 = map(np.concatenate, zip(*parts, strict=True))

    # Each model's mass has its own error, and its Av stands for a whole step of the grid.
    mass_error = np.sqrt(temperature / np.maximum(signal - chi2, temperature))
    scale = np.exp(mass_error * random.standard_normal(ENSEMBLE_SIZE))
    ensemble = ensemble_of(atlas, slices, histories, amplitudes * (msun * scale)[:, None])
    av_mag = atlas.key.av_mag
    half_step = (av_mag[1] - av_mag[0]) / 2 if len(av_mag) > 1 else 0.0
    low, high = (
        np.clip(ensemble.av_mag + side, av_mag[0], av_mag[-1]) for side in (-half_step, half_step)
    )
    return spread_of(replace(ensemble, av_mag=random.uniform(low, high)))


def _components(models: Ints, blends: Blends | None) -> tuple[Ints, Floats]:
    """The two histories of each model and their shares of its mass. A single one has all."""
    if blends is None:
        return np.column_stack([models, models]), np.tile([1.0, 0.0], (len(models), 1))
    first, second, _ = np.unravel_index(models, blends.second_share.shape)
    share = blends.second_share.ravel()[models]
    return np.column_stack([blends.firsts[first], blends.seconds[second]]), np.column_stack(
        [1 - share, share]
    )
