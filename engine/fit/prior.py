"""How much each history weighs before any galaxy is seen.

A log-spaced grid holds far more young and brief histories than old and long ones, so equal weights
would be a strong prior too. Times here are fractions of the age of the universe.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.arrays import Floats, Ints
from engine.bundled import ASSETS
from engine.sfh.basis import Basis
from engine.sfh.shape import cells_of, shapes_of
from engine.solve.blends import Blends
from engine.spectra.library import read_images

TRAINED_DENSITY = ASSETS / "priors" / "history-density.fits"

# Shares of the weight. They were chosen on mocks of other seeds than those that are reported.
USUAL_SHARE, FLAT_SHARE, YOUNG_SHARE, TWO_EPISODE_SHARE = 0.35, 0.10, 0.10, 0.45
_QUIET_SHARE_OF_OLD = 0.75
# Young mass over old. With more, a truly young galaxy is always given old stars that it lacks.
_LOG_RATIO_RANGE = (-2.3, -0.4)
_YOUNG_T50, _OLD_T50, _QUIET_T50 = 0.15, 0.25, 0.4
_QUIET_LOG_ACTIVITY = -1.0
_BLEND_SHAPE = (40, 40, 6)  # old episodes, young episodes, ratios
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True, eq=False)
class Prior:
    single: Floats  # [history of the basis]
    blends: Blends | None = None  # an old episode and a young one
    blend_weight: Floats | None = None


@cache
def _trained_density() -> Floats:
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
    usual = _normalised(any_shape * _trained_density()[cells]) if is_trained else flat
    flat_in_log = _even_by_cell((4 * np.log10(t50 / t50.min())).astype(np.int64))
    young = _normalised(flat_in_log * ((t50 < _YOUNG_T50) & (width < 2 * _YOUNG_T50)))
    single = USUAL_SHARE * usual + FLAT_SHARE * flat + YOUNG_SHARE * young

    is_quiet = (t50 > _QUIET_T50) & (log_activity < _QUIET_LOG_ACTIVITY)
    old = _QUIET_SHARE_OF_OLD * _normalised(any_shape * is_quiet)
    old += (1 - _QUIET_SHARE_OF_OLD) * _normalised(usual * (t50 > _OLD_T50))
    if not (has_two_episodes and old.any() and young.any()):
        return Prior(single)
    old_count, young_count, ratio_count = _BLEND_SHAPE
    # Each pair of episodes has its own offset, so that together the ratios leave no gaps.
    offsets = (np.arange(old_count * young_count).reshape(old_count, young_count, 1) * _GOLDEN) % 1
    ratio = 10 ** np.interp(np.arange(ratio_count) + offsets, (0, ratio_count), _LOG_RATIO_RANGE)
    blends = Blends(
        _evenly_drawn(old, t50, old_count),
        _evenly_drawn(young, t50, young_count),
        ratio / (1 + ratio),
    )
    return Prior(single, blends, np.full(ratio.size, TWO_EPISODE_SHARE / ratio.size))
