"""Sequential Monte Carlo for a posterior that has several peaks along one parameter.

One normal distribution cannot guide moves in peaks that lie far apart, and a light peak would die
out by chance. So at each stage the draws are parted into peaks. Each gets chains of its own, more
than its share if it is light, and its draws are weighted to make up for that.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.jit.simd import WIDTH, aligned, aligned_zeros
from engine.smc.sampler import (
    EFFECTIVE_SHARE,
    FIRST_STRIDE,
    MAX_STAGES,
    Effort,
    Start,
    next_step,
    resample,
    workspace_for,
)

_MIN_BLOCKS = 2
PeakFinder = Callable[[Singles, Floats], Ints]
"""From [block, parameter, 16] draws and their weights, the number of each draw's peak."""


def sample_peaks(
    move: Callable[..., float],
    model: Any,
    start: Start,
    peaks_of: PeakFinder,
    effort: Effort,
    seed: int,
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[Singles, bool]:
    """Draws of equal weight, and whether the likelihood's power reached 1.

    Parameters
    ----------
    move, model
        What `mover_for` gave, and what it passes to the likelihood.
    start
        Draws from the prior, in no order.
    peaks_of
        Parts the draws.
    effort, seed
        How long to sample, and with which random numbers.
    progress
        Is told before each stage what share of the way has been come.
    """
    blocks, count = effort.chain_blocks * effort.kept, start.draws.shape[1]
    share = min(effort.chain_blocks * WIDTH / start.scores.size, EFFECTIVE_SHARE)
    remaining = 1.0 - next_step(start.scores, 1.0, share, start.weights)
    draws, scores = aligned_zeros(blocks, count, WIDTH), aligned_zeros(blocks, WIDTH)
    resample(start, draws, scores, (0.5 + 0.618 * seed) % 1)
    room = workspace_for(count, effort, seed)
    weights, strides = np.ones(scores.size), np.full(scores.size, FIRST_STRIDE)
    first_power = max(1 - remaining, 1e-12)
    for _ in range(MAX_STAGES):
        # The power grows by about the same factor at each stage.
        progress(1 - math.log(max(1 - remaining, first_power)) / math.log(first_power / 2))
        peaks = peaks_of(draws, weights)
        shares = np.bincount(peaks, weights) / weights.sum()
        # At the last stage, more than a peak's share would only be thrown away.
        sizes = _allotted(np.sqrt(shares) if remaining > 0 else shares, effort.chain_blocks)
        moved, moved_scores = aligned_zeros(*draws.shape), aligned_zeros(*scores.shape)
        new_strides = []
        for peak, (size, stop) in enumerate(zip(sizes, np.cumsum(sizes), strict=True)):
            own = np.where(peaks == peak, weights, 0) / shares[peak]
            rows = slice((stop - size) * effort.kept, stop * effort.kept)
            work = room._replace(
                draws=moved[rows],
                draw_scores=moved_scores[rows],
                chains=room.chains[:size],
                chain_scores=room.chain_scores[:size],
                whitened=room.whitened[:size],
            )
            source = Start(draws, scores, aligned(own.reshape(scores.shape)))
            stride = float(np.float32(own @ strides / own.sum()))
            new_strides.append(move(model, source, work, effort, 1 - remaining, stride))
        draws, scores, counts = moved, moved_scores, sizes * effort.kept * WIDTH
        weights, strides = np.repeat(shares / counts, counts), np.repeat(new_strides, counts)
        if remaining <= 0:
            break
        remaining -= next_step(scores, remaining, EFFECTIVE_SHARE, room.weights)
        weights = weights * room.weights.ravel()
    return _of_equal_weight(draws, weights, counts), remaining <= 0


def _allotted(wants: Floats, total: int) -> Ints:
    spare = total - _MIN_BLOCKS * len(wants)
    beyond = np.maximum(wants / wants.sum() * total - _MIN_BLOCKS, 1e-9)
    marks = np.rint(np.cumsum(beyond) / beyond.sum() * spare)
    return np.diff(marks, prepend=0).astype(np.int64) + _MIN_BLOCKS


def _of_equal_weight(draws: Singles, weights: Floats, counts: Ints) -> Singles:
    """The peaks are dealt evenly through the run, so that its parts can still be compared."""
    marks = (np.arange(len(weights)) + 0.5) * weights.mean()
    picked = np.searchsorted(np.cumsum(weights), marks)
    progress = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    picked = picked[np.argsort(progress[picked], kind="stable")]
    rows = draws[picked // WIDTH, :, picked % WIDTH]
    return aligned(rows.reshape(-1, WIDTH, draws.shape[1]).swapaxes(1, 2))
