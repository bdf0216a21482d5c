"""Weights of histories, from which the priors of the grid and of the posterior are made."""

from functools import cache

import numpy as np
from astropy.io import fits

from engine.arrays import Floats, Ints
from engine.bundled import ASSETS

TRAINED_DENSITY = ASSETS / "priors" / "history-density.fits"


@cache
def trained_density() -> Floats:
    """Return the density of simulated histories in each cell of `engine.sfh.shape`."""
    return np.array(fits.getdata(TRAINED_DENSITY, "DENSITY"), dtype=float).ravel()


def normalised(weights: Floats) -> Floats:
    """Scale weights to a sum of 1. If all are zero they stay so, as some families lack a kind."""
    return weights / (weights.sum() or 1.0)


def even_by_cell(cells: Ints) -> Floats:
    """Return weights under which every occupied cell is equally likely."""
    return normalised(1 / np.bincount(cells)[cells])


def even_in_log(values: Floats) -> Floats:
    """Return weights under which every occupied quarter of a dex is equally likely."""
    return even_by_cell((4 * np.log10(values / values.min())).astype(np.int64))


def evenly_drawn(weights: Floats, order: Ints, count: int, offset: float) -> Ints:
    """Draw indices by systematic sampling.

    Parameters
    ----------
    weights
        The weight of each index.
    order
        The order in which the weights are laid end to end.
    count
        How many to draw.
    offset
        Where each draw lies in its equal share of the total weight, from 0 to 1.
    """
    running = np.cumsum(weights[order])
    return order[np.searchsorted(running, (np.arange(count) + offset) / count * running[-1])]
