"""A lower bound on the χ² of each tile of models, for a block of problems at once.

A model alone has χ² = |y|²(1 − cos²), where cos is between it and the data. For a block of problems
the two sums in cos² are two matrix products, done in single precision. That cannot tell the best
models apart when |y|² is large, so it only rules tiles out, with a margin for all its rounding.
"""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.jit.compiled import inner_kernel, kernel
from engine.jit.simd import WIDTH, Vector, broadcast, if_less, load, store
from engine.least_squares.problem import NnlsProblem, signal_of

TILE = 128  # neighbouring models, few enough to stay in the processor's first cache
_SINGLE_ROUNDING = 2.0**-24
# Weights and values are scaled to at most 1. A smaller sum may have lost terms to underflow.
_MIN_NORM2 = np.float32(1e-20)


def tile_bounds(problems: Sequence[NnlsProblem]) -> Floats:
    """Return lower bounds on χ², [problem, slice, tile], for problems that share their models."""
    models = problems[0].models
    weights2, pulls = np.zeros((2, len(problems), models.shape[1]))
    signals = np.array([signal_of(problem) for problem in problems])
    for p, problem in enumerate(problems):
        # Weights are scaled to at most 1, and the data to a unit vector.
        count, length = problem.measured_count, np.sqrt(signals[p]) or 1.0
        rows, weights = problem.rows[:count], problem.weights[:count]
        weights = weights / weights.max()
        weights2[p, rows], pulls[p, rows] = weights**2, weights * problem.data[:count] / length
    rows = np.flatnonzero(weights2.any(axis=0))
    factors = np.stack([pulls[:, rows], weights2[:, rows]], axis=-1).astype(np.float32, order="C")
    cosines2 = _best_cosines2(models, rows, factors)
    # Each sum is off by at most its number of terms and a few more roundings, and cos² has three.
    margin = 4 * (len(rows) + 8) * _SINGLE_ROUNDING
    return signals[:, None, None] * (1 - margin - cosines2.astype(float))


@kernel
def _best_cosines2(models: Floats, rows: Ints, factors: Singles) -> Singles:
    """Return the largest cos² in each tile, as [problem, slice, tile]."""
    slice_count, _, model_count = models.shape
    best = np.zeros((len(factors), slice_count, -(-model_count // TILE)), np.float32)
    table, lanes = np.zeros((len(rows), 2 * TILE), np.float32), np.empty(WIDTH, np.float32)
    scale = np.empty(TILE)
    for s in range(slice_count):
        for tile in range(best.shape[2]):
            # A short last tile keeps some models of the one before, which only loosens its bound.
            count = min(TILE, model_count - tile * TILE)
            _narrow(models[s], rows, tile * TILE, scale[:count], table)
            for p in range(len(factors)):
                store(lanes, (0,), _cosines2(table, factors, p, count))
                best[p, s, tile] = max(lanes)
    return best


@inner_kernel
def _cosines2(table: Singles, factors: Singles, p: int, count: int) -> Vector:
    """Return the largest cos² in each lane of a tile. It is 1 where nothing can be told."""
    highest = broadcast(0.0)
    for first in range(0, count, WIDTH):
        overlap = norm2 = broadcast(0.0)
        for b in range(len(table)):
            overlap += load(table, (b, first)) * factors[p, b, 0]
            norm2 += load(table, (b, TILE + first)) * factors[p, b, 1]
        overlap = max(overlap, 0.0)
        highest = max(highest, if_less(_MIN_NORM2, norm2, overlap * overlap / norm2, 1.0))
    return highest


@inner_kernel
def _narrow(models: Floats, rows: Ints, start: int, scale: Floats, table: Singles) -> None:
    """Fill each row of `table` with a tile's values and their squares. Each model sums to 1."""
    count = len(scale)
    for m in range(count):
        scale[m] = 1e-300
    for row in rows:
        source = models[row, start : start + count]
        for m in range(count):
            scale[m] += source[m]
    for m in range(count):
        scale[m] = 1 / scale[m]
    for b in range(len(rows)):
        source, target = models[rows[b], start : start + count], table[b]
        for m in range(count):
            value = np.float32(source[m] * scale[m])
            target[m], target[TILE + m] = value, value * value
