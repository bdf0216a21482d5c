"""The separate peaks of a distribution along one axis, from weighted samples of it."""

import itertools

import numpy as np

from engine.arrays import Floats

_VALLEY_DEPTH = 0.3  # a valley parts two peaks if it is under this share of the lower


def smoothed_density(places: Floats, weights: Floats, blur: float) -> tuple[Floats, Floats]:
    """On an even grid, with a Gaussian kernel of this σ."""
    step = blur / 2
    first = np.floor(places.min() / step) - 7
    bins = np.rint(places / step - first).astype(np.int64)
    counts = np.bincount(bins, weights, minlength=bins.max() + 8)
    kernel = np.exp(-0.125 * np.arange(-6, 7) ** 2)
    density = np.convolve(counts, kernel / kernel.sum(), "same") / (weights.sum() * step)
    return (first + np.arange(len(counts))) * step, density


def valleys(
    places: Floats, weights: Floats, blur: float, least_share: float, most_peaks: int
) -> Floats:
    """Where one peak ends and the next begins, in rising order.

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
    lows = [_lowest(density, *pair) for pair in itertools.pairwise(tops)]
    running, heights = np.cumsum(density) / density.sum(), density.tolist()
    while lows:
        depths = [
            heights[low] / min(heights[top] for top in tops[n : n + 2])
            for n, low in enumerate(lows)
        ]
        joined = int(np.argmax(depths))
        if depths[joined] < _VALLEY_DEPTH:
            shares = np.diff([0, *running[lows], 1])
            if shares.min() >= least_share and len(tops) <= most_peaks:
                break
            lightest = int(shares.argmin())
            sides = [n for n in (lightest - 1, lightest) if 0 <= n < len(lows)]
            joined = max(sides, key=lambda n: (depths[n], tops[n] - tops[n + 1]))
        tops[joined : joined + 2] = [max(tops[joined : joined + 2], key=heights.__getitem__)]
        del lows[joined]
    return grid[lows]


def _lowest(density: Floats, start: int, stop: int) -> int:
    """Of an empty stretch, its middle."""
    between = density[start:stop]
    places = np.flatnonzero(between == between.min())
    return start + int(places[len(places) // 2])
