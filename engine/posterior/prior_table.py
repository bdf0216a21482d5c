"""Tabulate the parameters' priors for the kernels, and draw from them."""

import zlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from engine.arrays import Floats, Singles
from engine.cosmology import Epoch
from engine.jit.simd import WIDTH, aligned, aligned_empty, aligned_zeros
from engine.posterior.galaxies import (
    NORMALS,
    ROW_NAMES,
    Galaxies,
    PriorTable,
    empty_galaxies,
    make_galaxies,
)
from engine.posterior.splines import SPLINE_COUNT, splines_for
from engine.posterior.trends import ROW_LENGTH, trends_for
from engine.settings.parameters import PARAMETERS, Component
from engine.settings.priors import Conditional, Fixed, Prior
from engine.settings.settings import Settings
from engine.smc.moves import frozen_random

PRIOR_DRAW_COUNT = 2**16

# A parameter's row of values, its dimension among the draws (−1 if it is not sampled), where its
# quantiles start (−1 if it is a cubic), how far apart those of two epochs lie, and that cubic.
_LOOKUP = np.dtype(
    [(name, "i8") for name in ("row", "dimension", "start")]
    + [(name, "f4") for name in ("epoch_stride", "constant", "linear", "cubic")]
)
_GAP = np.dtype([("row", "i8"), ("lower", "f4"), ("divide", "f4"), ("upper", "f4")])
_CONDITIONAL = np.dtype(
    [("row", "i8"), ("parent", "i8"), ("is_log", "i8")]
    + [(name, "f4") for name in ("low", "high", "scale", "scale_slope", "shift", "shift_slope")]
)


def prior_table(
    priors: Sequence[Prior], settings: Settings, epochs: Sequence[Epoch], cell_count: int = 1
) -> PriorTable:
    """Tabulate the priors and the trends. No parameter is sampled until `sampling` says so.

    Parameters
    ----------
    priors
        One for each of `PARAMETERS`.
    settings
        They choose the trends.
    epochs, cell_count
        Those of the grid of redshifts.
    """
    # Equal priors share their quantiles, which keeps the table in the processor's cache.
    runs: list[Floats] = []
    places = {}
    for prior in dict.fromkeys(priors):
        by_epoch = [prior.quantiles(NORMALS, epoch.redshift) for epoch in epochs]
        is_evolving = not np.array_equal(by_epoch[0], by_epoch[-1])
        places[prior] = (len(runs) * len(NORMALS), len(NORMALS) if is_evolving else 0)
        runs += by_epoch if is_evolving else by_epoch[:1]
    lookups, conditionals, gaps = [], [], []
    for parameter, prior in zip(PARAMETERS, priors, strict=True):
        row = ROW_NAMES.index(parameter.name)
        start, epoch_stride = places[prior]
        if prior.cubic:
            lookups.append((row, -1, -1, 0, *prior.cubic))
        else:
            median = runs[start // len(NORMALS)][len(NORMALS) // 2]
            lookups.append((row, -1, start, epoch_stride, median, 0, 0))
        gaps += [(row, *gap) for gap in prior.gaps]
        if isinstance(prior, Conditional):
            link = (row, ROW_NAMES.index(prior.parent), prior.is_log)
            conditionals.append((*link, *prior.bounds, *prior.scale, *prior.shift))
    trends = [trends_for(settings, epoch.redshift) for epoch in epochs]
    chances = np.array([epoch.young_chance for epoch in trends]) * (settings.max_components > 1)
    durations_gyr = np.array([splines_for(epoch.universe_age_gyr).duration_gyr for epoch in epochs])
    constant_rate = aligned_zeros(len(epochs), ROW_LENGTH)
    constant_rate[:, :SPLINE_COUNT] = durations_gyr / durations_gyr.sum(axis=1, keepdims=True)
    return PriorTable(
        aligned(np.concatenate(runs)),
        np.array(lookups, _LOOKUP),
        np.array(conditionals, _CONDITIONAL),
        np.array(gaps, _GAP),
        cell_count,
        aligned(np.array([epoch.main for epoch in trends])),
        aligned(np.array([epoch.young for epoch in trends])),
        aligned(np.pad(chances, ((0, 0), (0, 1)))),  # the kernel reads them in pairs
        constant_rate,
    )


def free_parameters(priors: Sequence[Prior], *components: Component) -> tuple[str, ...]:
    """Return the names of the parameters of these components that are not fixed."""
    return tuple(
        parameter.name
        for parameter, prior in zip(PARAMETERS, priors, strict=True)
        if parameter.component in components and not isinstance(prior, Fixed)
    )


def sampling(prior: PriorTable, names: Sequence[str]) -> PriorTable:
    """Return the table for draws of these parameters. The others stay at their medians."""
    lookups = prior.lookups.copy()
    lookups["dimension"] = [
        names.index(parameter.name) if parameter.name in names else -1 for parameter in PARAMETERS
    ]
    return prior._replace(lookups=lookups)


def galaxies_at(prior: PriorTable, draws: Singles) -> Galaxies:
    """Return the galaxies that standard normal draws, [block, dimension, 16], stand for."""
    galaxies = empty_galaxies(len(draws))
    make_galaxies(prior, draws, galaxies)
    return galaxies


@lru_cache(maxsize=8)
def prior_draws(names: tuple[str, ...], count: int = PRIOR_DRAW_COUNT) -> Singles:
    """Return standard normal draws of some parameters, as [block, parameter, 16].

    Each parameter is seeded by its name, so adding one does not change the draws of the others.
    """
    draws = aligned_empty(count // WIDTH, len(names), WIDTH)
    for dimension, name in enumerate(names):
        random = frozen_random(zlib.crc32(name.encode()))
        if name == "ln_1pz":
            # Spread evenly. Those of a block are close together, so they share tables of light.
            even = special.ndtri((np.arange(count) + 0.5) / count)
            draws[:, dimension] = random.permutation(even.reshape(-1, WIDTH))
        else:
            draws[:, dimension] = random.standard_normal((count // WIDTH, WIDTH))
    return draws
