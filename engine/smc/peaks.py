"""The separate peaks of a distribution along one axis, from weighted samples of it."""

import itertools

import numpy as np

from engine.arrays import Floats

_GAUSSIAN = np.exp(-0.125 * np.arange(-6, 7) ** 2)  # in steps of half its σ
_VALLEY_DEPTH = 0.3  # a valley parts two peaks if it is under this share of the lower


def smoothed_density(places: Floats, weights: Floats, blur: float) -> tuple[Floats, Floats]:
    """Return an even grid, and the samples' density on it, smoothed by a Gaussian of σ `blur`."""
    step = blur / 2
    first = np.floor(places.min() / step) - 7
    bins = np.rint(places / step - first).astype(np.int64)
    counts = np.bincount(bins, weights, minlength=bins.max() + 8)
    density = np.convolve(counts, _GAUSSIAN / _GAUSSIAN.sum(), "same") / (weights.sum() * step)
    return (first + np.arange(len(counts))) * step, density


def valleys(
    places: Floats, weights: Floats, blur: float, least_share: float, most_peaks: int
) -> Floats:
    """Return the places where one peak ends and the next begins, in rising order.

    Parameters
    ----------
    places, weights
        The samples.
    blur
        The σ of the smoothing. Peaks nearer than about four times this count as one.
    least_share, most_peaks
        A lighter peak, or one too many, joins the neighbour with the higher valley between them.
    """
    grid, density = smoothed_density(places, weights, blur)
    inner = density[1:-1]
    tops = (np.flatnonzero((inner > density[:-2]) & (inner >= density[2:])) + 1).tolist()
    cumulative, heights = (np.cumsum(density) / density.sum()).tolist(), density.tolist()
    lows = [_lowest(heights, *pair) for pair in itertools.pairwise(tops)]
    while lows:
        depths = [
            heights[low] / min(heights[tops[n]], heights[tops[n + 1]]) for n, low in enumerate(lows)
        ]
        joined = depths.index(max(depths))
        if depths[joined] < _VALLEY_DEPTH:
            bounds = [0.0, *(cumulative[low] for low in lows), 1.0]
            shares = [upper - lower for lower, upper in itertools.pairwise(bounds)]
            if min(shares) >= least_share and len(tops) <= most_peaks:
                break
            lightest = shares.index(min(shares))
            sides = [n for n in (lightest - 1, lightest) if 0 <= n < len(lows)]
            joined = max(sides, key=lambda n: (depths[n], tops[n] - tops[n + 1]))
        tops[joined : joined + 2] = [max(tops[joined : joined + 2], key=heights.__getitem__)]
        del lows[joined]
    return grid[lows]


def _lowest(heights: list[float], start: int, stop: int) -> int:
    """Return the lowest place between two others. Of an empty stretch, that is its middle."""
    least = min(heights[start:stop])
    places = [place for place in range(start, stop) if heights[place] == least]
    return places[len(places) // 2]
