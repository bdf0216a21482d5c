"""The bins of lookback time over which every history is integrated."""

import math
from functools import lru_cache

import numpy as np

from engine.arrays import Floats

RECENT_GYR = 0.1  # the window of SFR100, and a bin edge in any universe that is as old
# A younger one has no room for the families' grids of time. The settings allow 65 Myr at z = 20.
MIN_UNIVERSE_AGE_GYR = 0.06
_BINS_PER_DEX = 24
_WIDEST_BIN_OVER_AGE = 1 / 60


@lru_cache(maxsize=256)
def lookback_edges_gyr(universe_age_gyr: float) -> Floats:
    """Return the edges: 1 Myr apart to 10 Myr, then 10% apart, then even to the Big Bang."""
    widest_gyr = universe_age_gyr * _WIDEST_BIN_OVER_AGE
    turnover_gyr = widest_gyr / (10 ** (1 / _BINS_PER_DEX) - 1)
    last_step = math.floor(_BINS_PER_DEX * math.log10(turnover_gyr / RECENT_GYR))
    last_step = max(last_step, 0 if universe_age_gyr >= RECENT_GYR else -_BINS_PER_DEX)
    geometric = RECENT_GYR * 10 ** (np.arange(-_BINS_PER_DEX, last_step + 1) / _BINS_PER_DEX)
    count = math.ceil((universe_age_gyr - geometric[-1]) / widest_gyr)
    equal = np.linspace(geometric[-1], universe_age_gyr, count + 1)
    return np.concatenate([np.arange(10) * 1e-3, geometric, equal[1:]])


def recent_share(edges_gyr: Floats, span_gyr: float = RECENT_GYR) -> Floats:
    """Return how much of each bin lies within the last 100 Myr, or within another span."""
    return np.clip((span_gyr - edges_gyr[:-1]) / np.diff(edges_gyr), 0, 1)
