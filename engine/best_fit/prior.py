"""How much each history weighs before any galaxy is seen.

A log-spaced grid holds far more young and brief histories than old and long ones, so equal weights
would be a strong prior too. Times here are fractions of the age of the universe.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.least_squares.blends import Blends
from engine.sfh.basis import Basis
from engine.sfh.shape import cells_of, shapes_of
from engine.sfh.weights import even_by_cell, even_in_log, evenly_drawn, normalised, trained_density


class Shares(NamedTuple):
    """The prior probability of each kind of history."""

    usual: float
    flat: float
    young: float
    two_episodes: float


# docs/accuracy.md says what these were chosen on. Galaxies with no old stars are rare, and a larger
# share for them makes real galaxies look young and dusty. So the headline treats them as rare...
HEADLINE_SHARES = Shares(0.62, 0.05, 0.03, 0.30)
# ...and the intervals must also hold what someone would conclude who thought odd histories common.
OPEN_SHARES = Shares(0.2, 0.15, 0.2, 0.45)
_QUIET_SHARE_OF_OLD = 0.75
# Young mass over old. With more, a truly young galaxy is always given old stars that it lacks.
_LOG_RATIO_RANGE = (-2.5, -0.7)
_YOUNG_T50, _OLD_T50, _QUIET_T50 = 0.15, 0.25, 0.4
_YOUNG_T50_GYR = 0.5  # stars outshine their elders for about this long, at any redshift
_QUIET_LOG_ACTIVITY = -1.0
_BLEND_SHAPE = (40, 40, 6)  # old episodes, young episodes, ratios
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True, eq=False)
class GridPrior:
    """The grid estimator's prior over histories.

    The weights of each kind add up to 1, or to 0 if the basis has none of that kind.
    """

    usual: Floats  # [history of the basis]
    flat: Floats
    young: Floats
    blends: Blends | None  # an old episode and a young one

    def weights(self, shares: Shares) -> list[Floats]:
        """Return the weights of the histories of the basis, and then those of any blends."""
        single = shares.usual * self.usual + shares.flat * self.flat + shares.young * self.young
        if self.blends is None:
            return [single]
        count = self.blends.second_share.size
        return [single, np.full(count, shares.two_episodes / count)]


def build_prior(basis: Basis, is_trained: bool, has_two_episodes: bool) -> GridPrior:
    """Compute the prior over a basis.

    Parameters
    ----------
    is_trained
        Whether usual histories are weighted as simulated ones are, or are flat in t50.
    has_two_episodes
        Whether to add blends of an old episode and a young one.
    """
    shapes = shapes_of(basis.edges_gyr, basis.mass_fraction)
    log_activity, t50, width = shapes
    cells = cells_of(shapes)
    any_shape = even_by_cell(cells)
    flat = even_by_cell(np.minimum(t50 * 20, 19).astype(np.int64))
    usual = normalised(any_shape * trained_density()[cells]) if is_trained else flat
    flat_in_log = even_in_log(t50)
    young_t50 = min(_YOUNG_T50, _YOUNG_T50_GYR / basis.edges_gyr[-1])
    young = normalised(flat_in_log * ((t50 < young_t50) & (width < 2 * young_t50)))

    is_quiet = (t50 > _QUIET_T50) & (log_activity < _QUIET_LOG_ACTIVITY)
    old = _QUIET_SHARE_OF_OLD * normalised(any_shape * is_quiet)
    old += (1 - _QUIET_SHARE_OF_OLD) * normalised(usual * (t50 > _OLD_T50))
    if not (has_two_episodes and old.any() and young.any()):
        return GridPrior(usual, flat, young, None)
    old_count, young_count, ratio_count = _BLEND_SHAPE
    # Each pair of episodes has its own offset, so that together the ratios leave no gaps.
    offsets = (np.arange(old_count * young_count).reshape(old_count, young_count, 1) * _GOLDEN) % 1
    ratio = 10 ** np.interp(np.arange(ratio_count) + offsets, (0, ratio_count), _LOG_RATIO_RANGE)
    by_t50 = np.argsort(t50, kind="stable")
    blends = Blends(
        evenly_drawn(old, by_t50, old_count, 0.5),
        evenly_drawn(young, by_t50, young_count, 0.5),
        ratio / (1 + ratio),
    )
    return GridPrior(usual, flat, young, blends)
