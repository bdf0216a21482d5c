"""What the paper's section 5 counts, and what else a sample shows only as a whole."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constants import AA_PER_UM, STARLIGHT_LIMIT_AA
from engine.population.population import Population
from engine.results.provenance import band_keys
from engine.settings.columns import FORMED_COLUMNS, FORMED_EDGES_GYR, MAX_COMPONENTS
from engine.settings.settings import has_posterior

_MAX_FOR_MEDIANS = 50_000
_BIN_COUNT = 20
_MASS_BIN_DEX = 0.5
_NUMBERS = range(1, MAX_COMPONENTS + 1)


@dataclass(frozen=True, eq=False)
class Histogram:
    edges: Floats
    everything: Ints  # of all fitted galaxies
    series: list[Ints]  # of the selection


@dataclass(frozen=True, eq=False)
class Curve:
    """Values with their 68% errors."""

    x: Floats
    y: Floats
    low: Floats
    high: Floats
    count: Ints


def _evenly(rows: Ints, most: int) -> Ints:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def _histogram(values: Floats, series: list[Floats], from_zero: bool = True) -> Histogram:
    known = values[np.isfinite(values)]
    low, high = (0 if from_zero else known.min(), known.max()) if len(known) else (0, 1)
    span = (low, high if high > low else low + 1)
    everything, edges = np.histogram(known, _BIN_COUNT, span)
    counts = [np.histogram(own[np.isfinite(own)], _BIN_COUNT, span)[0] for own in series]
    return Histogram(edges, everything, counts)


def episode_histogram(population: Population, chosen: Bools, quantity: str) -> Histogram:
    """Of peak times or log widths. The series: lone episodes, one of several, and still rising."""
    peaks, values = (
        np.array([population.numbers(f"{name}_{n}") for n in _NUMBERS])
        for name in ("peak", quantity)
    )
    if quantity == "fwhm":
        values = np.log10(np.maximum(values, 1e-4))
    is_rising, is_lone = peaks == 0, population.numbers("n_episodes") == 1
    kinds = (is_lone & ~is_rising, ~is_lone & ~is_rising, is_rising)
    return _histogram(values, [values[kind & chosen] for kind in kinds], quantity == "peak")


def separation_histogram(population: Population, chosen: Bools) -> Histogram:
    values = population.numbers("separation")
    return _histogram(values, [values[chosen]])


def assembly_histogram(population: Population, chosen: Bools) -> Histogram:
    """The series are t10, t50 and t90, and `everything` is t10, which reaches furthest."""
    times = [population.numbers(name) for name in ("t10", "t50", "t90")]
    return _histogram(times[0], [own[chosen] for own in times])


def two_episode_fraction(population: Population, chosen: Bools) -> tuple[Curve, Floats]:
    """By mass, with Wilson's interval, among galaxies that had an F-test; and what noise gives."""
    tested = chosen & ~np.isnan(population.numbers("f_stat"))
    bins = np.floor(population.numbers("logmass")[tested] / _MASS_BIN_DEX)
    distinct, place, count = np.unique(bins, return_inverse=True, return_counts=True)
    share = np.bincount(place, population.numbers("n_episodes")[tested] > 1) / count
    by_noise = np.bincount(place, population.numbers("two_by_noise")[tested]) / count
    middle = (share * count + 0.5) / (count + 1)
    half_width = np.sqrt(count * share * (1 - share) + 0.25) / (count + 1)
    x = (distinct + 0.5) * _MASS_BIN_DEX
    return Curve(x, share, middle - half_width, middle + half_width, count), by_noise


def posterior_two_episode_fraction(population: Population, chosen: Bools) -> tuple[Floats, Floats]:
    """The middles of bins of log mass, and the mean `p_two_episodes` in each."""
    chances = population.numbers("p_two_episodes")
    known = chosen & ~np.isnan(chances)
    bins = np.floor(population.numbers("logmass")[known] / _MASS_BIN_DEX)
    distinct, place, count = np.unique(bins, return_inverse=True, return_counts=True)
    return (distinct + 0.5) * _MASS_BIN_DEX, np.bincount(place, chances[known]) / count


def residual_percent(population: Population, band_index: int) -> Floats:
    """(data − model)/model of the headline. NaN for a limit, and where the models do not reach."""
    catalog = population.catalog
    kind = "posterior" if has_posterior(population.settings) else "model"
    model_ujy = population.numbers(f"{kind}_{band_keys(catalog.bands)[band_index]}")
    has_dust = kind == "posterior" and population.settings.dust_emission
    reddest_aa = np.inf if has_dust else STARLIGHT_LIMIT_AA * (1 + population.numbers("z"))
    is_used = (catalog.bands[band_index].filter.pivot_aa <= reddest_aa) & (model_ujy > 0)
    is_used &= ~catalog.is_limit[:, band_index]
    return 100 * (catalog.flux_ujy[:, band_index] / np.where(is_used, model_ujy, np.nan) - 1)


def median_residuals(population: Population, chosen: Bools) -> Curve:
    """Against each band's wavelength in µm, with the error of the median."""
    rows, found = _evenly(np.flatnonzero(chosen), _MAX_FOR_MEDIANS), []
    for index, band in enumerate(population.catalog.bands):
        residuals = residual_percent(population, index)[rows]
        residuals = residuals[np.isfinite(residuals)]
        median = error = np.nan
        if len(residuals):
            low, median, high = np.percentile(residuals, [15.87, 50, 84.13])
            error = np.sqrt(np.pi / 2 / len(residuals)) * (high - low) / 2
        found.append((band.filter.pivot_aa / AA_PER_UM, median, error, len(residuals)))
    wavelength_um, medians, errors, counts = np.reshape(found, (-1, 4)).T
    return Curve(wavelength_um, medians, medians - errors, medians + errors, counts.astype(int))


def stacked_history(population: Population, chosen: Bools) -> Curve:
    """The mean per cent of the mass formed per Gyr, with its error, from each `x` to the next."""
    edges_gyr, count = np.array(FORMED_EDGES_GYR, dtype=float), int(chosen.sum())
    shares = (population.numbers(name)[chosen] for name in FORMED_COLUMNS)
    moments = [(own.mean(), own.std() / np.sqrt(count)) if count else (0, 0) for own in shares]
    mean, error = 100 * np.array(moments).T / np.diff(edges_gyr)
    used = np.flatnonzero(mean).max(initial=-1) + 1
    levels = (mean[:used], np.maximum(mean - error, 0)[:used], (mean + error)[:used])
    return Curve(edges_gyr[: used + 1], *levels, np.full(used, count))
