"""How like the true history a reconstruction is (the paper's section 3.4, Appendices C and E)."""

from functools import cache

import numpy as np
import scipy  # its submodules load when first used

from engine.arrays import Floats
from engine.constants import YEARS_PER_GYR
from engine.sfh.episodes import find_episodes

METRICS = {"r2": "R²", "pearson": "Pearson", "spearman": "Spearman", "mise": "MISE"}
BIN_COUNT = 60
_YOUNGEST_GYR = 0.01
_SMOOTHED_BINS = 4.5  # the half-width of the window: about 0.2 dex
_PEAK_SEPARATION_DEX, _HISTOGRAM_STEP_DEX = 1.0, 0.25
SUBOPTIMAL_DEX = 0.4


def log_time_edges_gyr(universe_age_gyr: float) -> Floats:
    return np.geomspace(_YOUNGEST_GYR, universe_age_gyr, BIN_COUNT + 1)


def mean_rates(edges_gyr: Floats, mass_msun: Floats, new_edges_gyr: Floats) -> Floats:
    """M☉/yr in the new bins, from [..., bin] masses."""
    until = np.clip((new_edges_gyr - edges_gyr[:-1, None]) / np.diff(edges_gyr)[:, None], 0, 1)
    return mass_msun @ np.diff(until) / np.diff(new_edges_gyr) / YEARS_PER_GYR


@cache
def _loess() -> Floats:
    """Local straight lines with tricube weights (Cleveland 1979), as a [point, point] matrix."""
    offsets = np.subtract.outer(np.arange(BIN_COUNT), np.arange(BIN_COUNT))
    weights = np.maximum(1 - np.abs(offsets / _SMOOTHED_BINS) ** 3, 0) ** 3
    first, second = (np.sum(weights * offsets**n, axis=1, keepdims=True) for n in (1, 2))
    kernel = weights * (second - first * offsets)
    return kernel / kernel.sum(axis=1, keepdims=True)


def smoothed(rates: Floats) -> Floats:
    return np.maximum(rates @ _loess().T, 0)


def cubic_fit(rates: Floats) -> Floats:
    x = np.linspace(-1, 1, len(rates))
    return np.polyval(np.polyfit(x, rates, 3), x).astype(float)


def similarity_scores(true: Floats, found: Floats) -> dict[str, float]:
    """By each of `METRICS`, for smoothed rates in log time. MISE is over the mean rate squared."""
    squared_error = np.mean((true - found) ** 2)
    ranks = [scipy.stats.rankdata(own) for own in (true, found)]
    return {
        "r2": float(1 - squared_error / (np.var(true) or np.nan)),
        "pearson": correlation(true, found),
        "spearman": correlation(*ranks),
        "mise": float(squared_error / np.mean(true) ** 2),
    }


def correlation(first: Floats, second: Floats) -> float:
    """Return Pearson's correlation coefficient, or 0 if either series is constant."""
    spread = first.std() * second.std()
    covariance = np.mean((first - first.mean()) * (second - second.mean()))
    return float(covariance / spread) if spread else 0.0


def episode_count(edges_gyr: Floats, rates: Floats) -> int:
    """By the rule that counts a fit's episodes."""
    return len(find_episodes(np.sqrt(edges_gyr[:-1] * edges_gyr[1:]), rates[None]))


def has_two_peaks(log_chi2_sfh: Floats) -> bool:
    """Whether their histogram has peaks 1 dex apart, each a tenth as prominent as the highest."""
    if len(log_chi2_sfh) == 0:
        return False
    steps = np.floor((log_chi2_sfh - log_chi2_sfh.min()) / _HISTOGRAM_STEP_DEX).astype(int)
    counts = np.pad(np.bincount(steps), 1)
    peaks = scipy.signal.find_peaks(counts, prominence=0.1 * counts.max())[0]
    return bool(np.ptp(peaks) * _HISTOGRAM_STEP_DEX >= _PEAK_SEPARATION_DEX)
