"""A history as a smooth curve: a sum of 24 overlapping bumps (quadratic B-splines) in time."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Floats
from engine.constants import YEARS_PER_GYR
from engine.emission.library import interpolation_weights
from engine.settings.columns import FORMED_EDGES_GYR
from engine.sfh.second_episode import window_shares
from engine.sfh.timegrid import RECENT_GYR, lookback_edges_gyr, recent_share

# Compiled into kernels.
SPLINE_COUNT = 24
YOUNG_SPLINE_COUNT = 3  # those that reach into the birth clouds' time

BIRTH_CLOUD_GYR = 0.01
_FIRST_KNOTS_GYR = (0.0, 0.004)


@dataclass(frozen=True, eq=False)
class Splines:
    """The splines of one epoch.

    Spline n is centred between knots n and n + 1, and reaches one knot further each way.
    """

    knots_gyr: Floats
    edges_gyr: Floats  # of the forward model's bins of lookback time
    mass_fraction: Floats  # [spline, time bin], each adding up to 1
    duration_gyr: Floats  # a spline's mass over its rate, where all have the same rate

    @cached_property
    def younger_fraction(self) -> Floats:
        """The share of each spline's mass that formed since each edge, by [spline, edge]."""
        return np.pad(self.mass_fraction.cumsum(axis=1), ((0, 0), (1, 0)))

    @cached_property
    def recent_rates_per_yr(self) -> Floats:
        """The rate of a mass of 1 over 100 Myr, 10 Myr and the last bin, by [span, spline]."""
        spans_gyr = np.array([RECENT_GYR, 0.01, self.edges_gyr[1]])
        shares = np.array([recent_share(self.edges_gyr, span) for span in spans_gyr])
        return shares @ self.mass_fraction.T / (spans_gyr[:, None] * YEARS_PER_GYR)

    @cached_property
    def mean_age_gyr(self) -> Floats:
        """The mass-weighted age of each spline."""
        return self.mass_fraction @ (self.edges_gyr[:-1] + self.edges_gyr[1:]) / 2

    @cached_property
    def coarse_shares(self) -> Floats:
        """The share of each spline's mass in the results table's bins, by [bin, spline]."""
        until_gyr = np.array([*FORMED_EDGES_GYR[:-1], np.inf])
        younger = interpolation_weights(until_gyr, self.edges_gyr) @ self.younger_fraction.T
        return np.maximum(np.diff(younger, axis=0), 0)

    @cached_property
    def episode_windows(self) -> tuple[Floats, Floats]:
        """The edges of the windows for finding a second episode, and [spline, window] shares."""
        windows_gyr, shares = window_shares(self.edges_gyr)
        return windows_gyr, self.mass_fraction @ shares


@lru_cache(maxsize=256)
def splines_for(universe_age_gyr: float) -> Splines:
    """Return the splines, whose knots are even in log time at first and later nearly in time."""
    times_gyr = np.geomspace(BIRTH_CLOUD_GYR, universe_age_gyr, 400)
    warped = np.log(times_gyr) + 2 * times_gyr / universe_age_gyr
    even = np.linspace(warped[0], warped[-1], SPLINE_COUNT + 1 - len(_FIRST_KNOTS_GYR))
    knots_gyr = np.concatenate([_FIRST_KNOTS_GYR, np.interp(even, warped, times_gyr)])
    edges_gyr = lookback_edges_gyr(universe_age_gyr)
    bumps = _quadratic_b_splines(knots_gyr, (edges_gyr[:-1] + edges_gyr[1:]) / 2)
    # Joining the first two makes the curve flat at the observation, and dropping the last makes it
    # start from zero at the Big Bang.
    bumps[1] += bumps[0]
    areas_gyr = bumps[1:-1] * np.diff(edges_gyr)
    duration_gyr = areas_gyr.sum(axis=1)
    return Splines(knots_gyr, edges_gyr, areas_gyr / duration_gyr[:, None], duration_gyr)


def _quadratic_b_splines(knots: Floats, x: Floats) -> Floats:
    """Evaluate [spline, x] by the recursion of Cox and de Boor. SciPy's is slow to import."""
    padded = np.pad(knots, 2, "edge")[:, None]
    values = ((padded[:-1] <= x) & (x < padded[1:])).astype(float)
    for degree in (1, 2):
        spans = padded[degree:] - padded[:-degree]
        rising = (x - padded[:-degree]) / np.where(spans > 0, spans, 1)
        values = rising[:-1] * values[:-1] + (1 - rising[1:]) * values[1:]
    return values
