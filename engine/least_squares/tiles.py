"""A lower bound on the χ² of each tile of models, for a block of problems at once.

A model alone has χ² = |y|²(1 − cos²), where cos is between it and the data. For a block of problems
the two sums in cos² are two matrix products, done in single precision. That cannot tell the best
models apart when |y|² is large, so it only rules tiles out, with a margin for all its rounding.
"""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.jit.compiled import inner_kernel, kernel
from engine.least_squares.problem import NnlsProblem, signal_of

TILE = 128  # neighbouring models, few enough to stay in the processor's first cache
_ROWS_A_PASS = 5  # their ten factors and two sums fit in the registers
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
    factors = np.zeros((len(problems), 2, -(-len(rows) // _ROWS_A_PASS) * _ROWS_A_PASS), np.float32)
    factors[:, 0, : len(rows)], factors[:, 1, : len(rows)] = pulls[:, rows], weights2[:, rows]
    cosines2 = _best_cosines2(models, rows, factors)
    # Each sum is off by at most its number of terms and a few more roundings, and cos² has three.
    margin = 4 * (len(rows) + 8) * _SINGLE_ROUNDING
    return signals[:, None, None] * (1 - margin - cosines2.astype(float))


@kernel
def _best_cosines2(models: Floats, rows: Ints, factors: Singles) -> Singles:
    slice_count, _, model_count = models.shape
    best = np.empty((len(factors), slice_count, -(-model_count // TILE)), np.float32)
    # Each row's values and then their squares, in one array: the compiler can see what overlaps.
    table, sums = np.zeros(factors.shape[2] * 2 * TILE, np.float32), np.empty(2 * TILE, np.float32)
    scale, sum_bits, best_bits = np.empty(TILE), sums.view(np.int32), best.view(np.int32)
    for s in range(slice_count):
        for tile in range(best.shape[2]):
            count = min(TILE, model_count - tile * TILE)
            _narrow(models[s], rows, tile * TILE, scale[:count], table)
            for p in range(len(factors)):
                _cosines2(table, factors, p, sums)
                # Floats that are not negative sort as their bits do, which has a vector maximum.
                highest = np.int32(0)
                for m in range(count):
                    highest = np.int32(max(highest, sum_bits[m]))
                best_bits[p, s, tile] = highest
    return best


@inner_kernel
def _cosines2(table: Singles, factors: Singles, p: int, sums: Singles) -> None:
    """Into the first half of `sums`. It is 1 where nothing can be told."""
    for m in range(2 * TILE):
        sums[m] = 0
    for b in range(0, factors.shape[2], _ROWS_A_PASS):
        at = np.uint64(2 * TILE * b)
        pulls, weights2 = _one_pass(factors[p, 0], b), _one_pass(factors[p, 1], b)
        for m in range(TILE):
            overlap, norm2 = sums[m], sums[TILE + m]
            for k in range(_ROWS_A_PASS):
                overlap += table[at + np.uint64(2 * k * TILE + m)] * pulls[k]
                norm2 += table[at + np.uint64((2 * k + 1) * TILE + m)] * weights2[k]
            sums[m], sums[TILE + m] = overlap, norm2
    for m in range(TILE):
        overlap, norm2 = max(sums[m], np.float32(0)), sums[TILE + m]
        sums[m] = overlap * overlap / norm2 if norm2 > _MIN_NORM2 else np.float32(1)


@inner_kernel
def _one_pass(values: Singles, b: int) -> tuple[float, ...]:
    """Return `_ROWS_A_PASS` values as a tuple, which stays in registers."""
    return values[b], values[b + 1], values[b + 2], values[b + 3], values[b + 4]


@inner_kernel
def _narrow(models: Floats, rows: Ints, start: int, scale: Floats, table: Singles) -> None:
    """A tile in single precision, with each model scaled to a sum of 1."""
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
        source, target = models[rows[b], start : start + count], table[2 * TILE * b :]
        for m in range(count):
            value = np.float32(source[m] * scale[m])
            target[m], target[TILE + m] = value, value * value
