"""Percentiles of samples, how precise those are, and how far the data have moved the prior."""

import numpy as np

from engine.arrays import Floats
from engine.constants import ONE_SIGMA

LEVELS = np.array([0.5 - ONE_SIGMA / 2, 0.5, 0.5 + ONE_SIGMA / 2])
_PART_COUNT = 16


def percentiles(table: Floats) -> Floats:
    """The 16th, 50th and 84th of [row, sample], as [3, row]."""
    return np.sort(table)[:, (LEVELS * table.shape[1]).astype(int)].T


def widened_percentiles(table: Floats, weights: Floats) -> Floats:
    """As `percentiles`, with an interval that also holds that of the samples with these weights."""
    order, rows = np.argsort(table), np.arange(len(table))
    running = np.cumsum(weights[order], axis=1) / weights.sum()
    low, median, high = (LEVELS * table.shape[1]).astype(int)
    places = (
        np.minimum(low, np.argmax(running >= LEVELS[0], axis=1)),
        median,
        np.maximum(high, np.argmax(running >= LEVELS[2], axis=1)),
    )
    return np.array([table[rows, order[rows, place]] for place in places])


def median_error_in_sigma(table: Floats) -> Floats:
    """The Monte Carlo error of each row's median, over half the width of its 68% interval.

    It comes from how much the parts of the run differ in their share of samples below the median.
    """
    ordered, count = np.sort(table), table.shape[1]
    low, median, high = ordered[:, (LEVELS * count).astype(int)].T
    shares = (table < median[:, None]).reshape(len(table), _PART_COUNT, -1).mean(axis=2)
    reach = shares.std(axis=1, ddof=1) / np.sqrt(_PART_COUNT)
    places = ((0.5 + np.outer(reach, [-1, 1])) * count).astype(int)
    below, above = np.take_along_axis(ordered, places, axis=1).T
    return (above - below) / np.maximum(high - low, 1e-6)


def overlap(posterior: Floats, prior: Floats) -> float:
    """The area that two distributions share, from 0 to 1, counted in the prior's deciles."""
    deciles = np.sort(prior)[np.arange(1, 10) * len(prior) // 10]
    shares = np.bincount(np.searchsorted(deciles, posterior), minlength=10) / len(posterior)
    return float(np.minimum(shares, 0.1).sum())
