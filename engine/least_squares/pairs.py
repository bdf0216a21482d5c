"""The best non-negative pair of models, exactly, without trying every pair.

`bounds` names the models that can be the lower end of a better pair, `screen` rules out nearly all
of their partners, and `mix` solves the pairs that are left.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import allocating_kernel, kernel
from engine.least_squares import bounds, screen
from engine.least_squares.bounds import Target
from engine.least_squares.cone import copy
from engine.least_squares.mix import best_mix, solve_pairs
from engine.least_squares.problem import NnlsProblem, Solution, signal_of

_MIN_GAIN = 1e-12  # a relative gain in χ² smaller than this is rounding
_MIN_MISFIT = 1e-24  # and so is a misfit smaller than this
_TILE = 256  # partners that stay in the processor's first cache while a batch of ends meets them
_MIN_BATCH = 16
_THINNING = 16  # one model in this many gives the rough direction


def best_pair(problem: NnlsProblem, best_single: Solution) -> Solution:
    """Return the pair of least χ², or `best_single` if no second model helps."""
    misfit = min(best_single.chi2 / signal_of(problem), 1.0)
    few = np.arange(0, problem.models.shape[2], _THINNING)
    slice_index, first, second = _search(problem, misfit, few)
    if slice_index < 0:
        return best_single
    amplitudes, chi2 = solve_pairs(problem, np.array([slice_index]), np.array([[first, second]]))
    if not chi2[0] < best_single.chi2:
        return best_single
    return Solution(slice_index, (first, second), tuple(amplitudes[0].tolist()), float(chi2[0]))


@kernel
def _search(problem: NnlsProblem, misfit: float, few: Ints) -> tuple[int, int, int]:
    target = bounds.target_of(problem)
    slice_bounds = bounds.slice_bounds(problem, target, misfit)
    directions = np.empty((len(slice_bounds), len(target.values)))
    best = (-1, -1, -1)
    # A first look at every slice's lowest ends finds a good pair, which makes the proof short.
    for is_first_look in (True, False):
        for s in np.argsort(slice_bounds):
            if slice_bounds[s] >= misfit or misfit < _MIN_MISFIT:
                break
            units = bounds.unit_columns(problem, problem.models[s], target)
            if is_first_look:
                # A rough direction, from a few of its models, rules out most slices.
                rough = bounds.nearest_direction(screen.gather(units, target, few).units, target)
                if bounds.lower_bounds_of(units, target, rough).min() >= misfit:
                    slice_bounds[s] = misfit
                    continue
                copy(bounds.nearest_direction(units, target), directions[s])
            lower_bounds = bounds.lower_bounds_of(units, target, directions[s])
            slice_bounds[s] = max(slice_bounds[s], lower_bounds.min())
            if slice_bounds[s] >= misfit:
                continue
            order, end_count = screen.rank_models(lower_bounds, misfit)
            clearance = screen.clearances(units, target, directions[s], misfit)
            start = 0
            while start < end_count and lower_bounds[order[start]] < misfit:
                # Batches grow, so that a long list of ends gathers its partners less often.
                batch_size = min(max(_MIN_BATCH, start // 8), end_count - start)
                models = _with_partners(order[start:], batch_size, clearance)
                columns = screen.gather(units, target, models)
                misfit, first, second = _scan_ends(columns, target, batch_size, misfit)
                if first >= 0:
                    best = (s, models[first], models[second])
                start = end_count if is_first_look else start + batch_size
    return best


@allocating_kernel
def _with_partners(order: Ints, end_count: int, clearance: Floats) -> Ints:
    """Return the first `end_count` models, and those of the rest that may suit one of them."""
    models, count, least = order.copy(), np.uint64(end_count), np.inf
    for model in order[:end_count]:
        least = min(least, clearance[model])
    for model in order[end_count:]:
        models[count] = model
        count += np.uint64(clearance[np.uint64(model)] + least < 0)
    return models[:count]


@allocating_kernel
def _scan_ends(
    columns: screen.Columns, target: Target, end_count: int, misfit: float
) -> tuple[float, int, int]:
    """Pair the first `end_count` columns with all.

    Returns the best misfit, and the two columns that reach it (−1 if none beats `misfit`).
    """
    count, size = len(columns.along), len(target.values)
    first, second = -1, -1
    tile_marks, partner = np.empty(_TILE), np.empty(size)
    ends, alone = np.empty((end_count, size)), np.empty(end_count)
    for k in range(end_count):
        alone[k] = screen.take_column(columns, target, k, ends[k])
    bearings = screen.bearings_of(columns, target, misfit)
    for tile in range(0, count, _TILE):
        marks = tile_marks[: min(_TILE, count - tile)]
        for k in range(end_count):
            if not screen.may_have_partner(bearings, k, tile, tile + len(marks)):
                continue
            screen.screen(columns, target, k, ends[k], alone[k], misfit, tile, marks)
            for j in range(len(marks)):
                if marks[j] > 0:
                    screen.take_column(columns, target, tile + j, partner)
                    trial = best_mix(ends[k], partner, target.values, target.limits_from)[2]
                    if trial < misfit * (1 - _MIN_GAIN):
                        misfit, first, second = trial, k, tile + j
    return misfit, first, second
