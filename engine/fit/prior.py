"""How much each history weighs before any galaxy is seen.

A log-spaced grid holds far more young and brief histories than old and long ones, so equal weights
would be a strong prior too. Times here are fractions of the age of the universe.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.bundled import ASSETS
from engine.sfh.basis import Basis
from engine.sfh.shape import cells_of, shapes_of
from engine.solve.blends import Blends
from engine.spectra.library import read_images

TRAINED_DENSITY = ASSETS / "priors" / "history-density.fits"


class Shares(NamedTuple):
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
class Prior:
    """Each kind of history has weights that add up to 1, or to 0 if the basis has none of it."""

    usual: Floats  # [history of the basis]
    flat: Floats
    young: Floats
    blends: Blends | None  # an old episode and a young one

    def weights(self, shares: Shares) -> list[Floats]:
        """Of the histories of the basis, and then of any blends."""
        single = shares.usual * self.usual + shares.flat * self.flat + shares.young * self.young
        if self.blends is None:
            return [single]
        count = self.blends.second_share.size
        return [single, np.full(count, shares.two_episodes / count)]


@cache
def trained_density() -> Floats:
    return read_images(TRAINED_DENSITY)["DENSITY"].ravel()


def _normalised(weights: Floats) -> Floats:
    """All zeros stay so: some families have no history of a kind."""
    return weights / (weights.sum() or 1.0)


def _even_by_cell(cells: Ints) -> Floats:
    return _normalised(1 / np.bincount(cells)[cells])


def _evenly_drawn(weights: Floats, order: Floats, count: int) -> Ints:
    ranks = np.argsort(order, kind="stable")
    running = np.cumsum(weights[ranks])
    return ranks[np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])]


def build_prior(basis: Basis, is_trained: bool, has_two_episodes: bool) -> Prior:
    shapes = shapes_of(basis.edges_gyr, basis.mass_fraction)
    log_activity, t50, width = shapes
    cells = cells_of(shapes)
    any_shape = _even_by_cell(cells)
    flat = _even_by_cell(np.minimum(t50 * 20, 19).astype(np.int64))
    usual = _normalised(any_shape * trained_density()[cells]) if is_trained else flat
    flat_in_log = _even_by_cell((4 * np.log10(t50 / t50.min())).astype(np.int64))
    young_t50 = min(_YOUNG_T50, _YOUNG_T50_GYR / basis.edges_gyr[-1])
    young = _normalised(flat_in_log * ((t50 < young_t50) & (width < 2 * young_t50)))

    is_quiet = (t50 > _QUIET_T50) & (log_activity < _QUIET_LOG_ACTIVITY)
    old = _QUIET_SHARE_OF_OLD * _normalised(any_shape * is_quiet)
    old += (1 - _QUIET_SHARE_OF_OLD) * _normalised(usual * (t50 > _OLD_T50))
    if not (has_two_episodes and old.any() and young.any()):
        return Prior(usual, flat, young, None)
    old_count, young_count, ratio_count = _BLEND_SHAPE
    # Each pair of episodes has its own offset, so that together the ratios leave no gaps.
    offsets = (np.arange(old_count * young_count).reshape(old_count, young_count, 1) * _GOLDEN) % 1
    ratio = 10 ** np.interp(np.arange(ratio_count) + offsets, (0, ratio_count), _LOG_RATIO_RANGE)
    blends = Blends(
        _evenly_drawn(old, t50, old_count),
        _evenly_drawn(young, t50, young_count),
        ratio / (1 + ratio),
    )
    return Prior(usual, flat, young, blends)
