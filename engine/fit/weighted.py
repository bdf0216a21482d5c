"""The weighted estimator: percentiles over all models, each weighed by exp(−χ²/2) and a prior."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.fit.atlas import Atlas
from engine.fit.ensemble import ENSEMBLE_SIZE, Spread, ensemble_of, even_marks, spread_of
from engine.fit.prior import HEADLINE_SHARES, OPEN_SHARES, Prior, Shares
from engine.solve.blends import Blends, scan_blends
from engine.solve.draws import models_at, posterior_by_slice
from engine.solve.ftest import degrees_of_freedom
from engine.solve.problem import Problem, signal_of
from engine.solve.single import Scan


@dataclass(frozen=True, eq=False)
class _Surface:
    """Tables are [slice, model]: first of the basis, then of any blends."""

    chi2: list[Floats]
    amplitude: list[Floats]
    lowest: float
    temperature: float  # what χ² is divided by
    signal: float


def weighted_spread(
    problem: Problem, scan: Scan, prior: Prior, atlas: Atlas, msun: float
) -> Spread:
    """An amplitude of 1 is `msun` solar masses."""
    surface = _surface(problem, scan, prior)
    headline, open_minded = (
        _spread(surface, prior, shares, atlas, msun) for shares in (HEADLINE_SHARES, OPEN_SHARES)
    )
    return headline.widened_to(open_minded)


def _surface(problem: Problem, scan: Scan, prior: Prior) -> _Surface:
    tables = [(scan.chi2, scan.amplitude)]
    if prior.blends is not None:
        tables.append(scan_blends(problem, prior.blends))
    lowest, signal = min(float(chi2.min()) for chi2, _ in tables), signal_of(problem)
    # Where no model fits, the errors are too small or the models too few. Either way, trust less.
    temperature = max(1.0, lowest / degrees_of_freedom(problem.measured_count, 1))
    if signal < lowest + 100 * temperature:  # even empty sky fits, but a model of no mass is none
        tables = [(np.where(amplitude > 0, chi2, np.inf), amplitude) for chi2, amplitude in tables]
    return _Surface([t[0] for t in tables], [t[1] for t in tables], lowest, temperature, signal)


def _spread(surface: _Surface, prior: Prior, shares: Shares, atlas: Atlas, msun: float) -> Spread:
    # A fixed seed: the same galaxy has the same answer wherever it is fitted.
    random = np.random.default_rng(0)
    weighing = [
        (chi2, weight, surface.lowest, surface.temperature)
        for chi2, weight in zip(surface.chi2, prior.weights(shares), strict=True)
    ]
    totals = [posterior_by_slice(*table) for table in weighing]
    edges = np.cumsum([0, *(total.sum() for total in totals)])
    marks = even_marks(random) * edges[-1]
    parts = []
    for index, own in enumerate(np.split(marks, np.searchsorted(marks, edges[1:-1]))):
        slices, models = models_at(*weighing[index], totals[index], own - edges[index])
        histories, fractions = _components(models, prior.blends if index else None)
        amplitudes = fractions * surface.amplitude[index][slices, models, None]
        parts.append((slices, histories, amplitudes, surface.chi2[index][slices, models]))
    slices, histories, amplitudes, chi2 = map(np.concatenate, zip(*parts, strict=True))

    # Each model's mass has its own error, and its Av stands for a whole step of the grid.
    mass_error = np.maximum((surface.signal - chi2) / surface.temperature, 1) ** -0.5
    scale = np.exp(mass_error * random.standard_normal(ENSEMBLE_SIZE))
    ensemble = ensemble_of(atlas, slices, histories, amplitudes * (msun * scale)[:, None])
    av_mag = atlas.key.av_mag
    half_step = (av_mag[1] - av_mag[0]) / 2 if len(av_mag) > 1 else 0.0
    low, high = np.clip(
        np.add.outer([-half_step, half_step], ensemble.av_mag), av_mag[0], av_mag[-1]
    )
    return spread_of(replace(ensemble, av_mag=np.asarray(random.uniform(low, high))))


def _components(models: Ints, blends: Blends | None) -> tuple[Ints, Floats]:
    """The two histories of each model and their shares of its mass. A single one has all."""
    if blends is None:
        return np.column_stack([models, models]), np.tile([1.0, 0.0], (len(models), 1))
    first, second, _ = np.unravel_index(models, blends.second_share.shape)
    share = blends.second_share.ravel()[models]
    return np.column_stack([blends.firsts[first], blends.seconds[second]]), np.column_stack(
        [1 - share, share]
    )
