"""The best non-negative pair of models, exactly, without trying every pair.

`bounds` says which models can be the lower end of a better pair. Each such end is screened against
all higher models with one dot product a pair. The screen errs only towards keeping a pair, and what
it keeps is judged by its residuals, so nearly equal models cannot fake a better χ².

A *misfit* is χ²/|y|².
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.solve import bounds
from engine.solve.problem import Problem, Solution, kernel

_ROUNDING = 1e-14
_LEAST_GAIN = 1e-12  # a relative gain in χ² smaller than this is rounding
_TILE = 256  # partners that stay in the processor's first cache while a batch of ends meets them
_BATCH = 16
_SAMPLED_ENDS = 400
_PARTNERS_PER_END = 12
_GOLDEN = 0.6180339887498949


class _Ranked(NamedTuple):
    """One slice's models, with the possible ends first, lowest first."""

    units: Floats  # [row, rank]
    along: Floats  # ŷ·u, [rank]
    model: Ints  # [rank]
    end_heights: Floats


@dataclass(frozen=True, eq=False)
class PairSample:
    slice_index: Ints
    models: Ints  # [pair, 2]
    amplitudes: Floats  # [pair, 2]
    chi2: Floats
    weight: Floats  # how many pairs each one stands for

    @classmethod
    def joined(cls, samples: "list[PairSample]") -> "PairSample":
        columns = zip(*(vars(sample).values() for sample in samples), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


def best_pair(problem: Problem, best_single: Solution) -> Solution:
    """The least χ² over all pairs. That is `best_single` when no second model helps."""
    signal = problem.data @ problem.data
    slice_index, first, second = _search(problem, best_single.chi2 / signal)
    if slice_index < 0:
        return best_single
    amplitudes, chi2 = _solve_pairs(problem, np.array([slice_index]), np.array([[first, second]]))
    return Solution(slice_index, (first, second), tuple(amplitudes[0].tolist()), float(chi2[0]))


def sample_pairs(problem: Problem, chi2_limit: float) -> PairSample:
    """An even, repeatable sample of the pairs below a χ² in which both models take part."""
    slices, models, weight = _sample(problem, chi2_limit / (problem.data @ problem.data))
    amplitudes, chi2 = _solve_pairs(problem, slices, models)
    kept = chi2 <= chi2_limit
    return PairSample(slices[kept], models[kept], amplitudes[kept], chi2[kept], weight[kept])


@kernel
def _search(problem: Problem, misfit: float) -> tuple[int, int, int]:
    data = bounds.unit_data(problem)
    floors = bounds.slice_floors(problem, data)
    directions = np.empty((len(floors), len(data)))
    best = (-1, -1, -1)
    # A first look at every slice's lowest ends finds a good pair, which makes the proof short.
    for is_first_look in (True, False):
        for s in np.argsort(floors):
            if floors[s] >= bounds.distance_of(misfit):
                break
            units = bounds.unit_columns(problem, problem.models[s], len(data))
            if is_first_look:
                _copy(bounds.nearest_direction(units, data), directions[s])
            height = bounds.heights(units, data, directions[s])
            floors[s] = max(floors[s], height.min())
            if floors[s] >= bounds.distance_of(misfit):
                continue
            ranked = _rank(units, data, height, bounds.distance_of(misfit))
            end_count = len(ranked.end_heights)
            stop = min(_BATCH, end_count) if is_first_look else end_count
            misfit, first, second = _scan_ends(ranked, data, stop, misfit)
            if first >= 0:
                best = (s, ranked.model[first], ranked.model[second])
    return best


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _rank(units: Floats, data: Floats, height: Floats, distance: float) -> _Ranked:
    count = len(height)
    model, end_heights = np.empty(count, dtype=np.int64), np.empty(count)
    end_count, other = 0, count
    for m in range(count):
        if height[m] < distance:
            model[end_count], end_heights[end_count] = m, height[m]
            end_count += 1
        else:
            other -= 1
            model[other] = m
    unsorted = model[:end_count].copy()
    for rank, position in enumerate(np.argsort(end_heights[:end_count])):
        model[rank] = unsorted[position]
        end_heights[rank] = height[model[rank]]
    ranked, along = np.empty_like(units), np.empty(count)
    for b in range(len(units)):
        source, target = units[b], ranked[b]
        for rank in range(count):
            target[rank] = source[model[rank]]
    bounds.project(ranked, data, 0, along)
    return _Ranked(ranked, along, model, end_heights[:end_count])


@kernel
def _scan_ends(ranked: _Ranked, data: Floats, stop: int, misfit: float) -> tuple[float, int, int]:
    """The best misfit, and the ranks that reach it (−1 if none beats `misfit`)."""
    count = len(ranked.along)
    first, second = -1, -1
    margins, ends, alone = np.empty(_TILE), np.empty((_BATCH, len(data))), np.empty(_BATCH)
    for batch in range(0, stop, _BATCH):
        if ranked.end_heights[batch] >= bounds.distance_of(misfit):
            break
        size = min(_BATCH, stop - batch)
        for k in range(size):
            alone[k] = _take_end(ranked, data, batch + k, ends[k])
        for tile in range(batch, count, _TILE):
            kept = margins[: min(_TILE, count - tile)]
            for k in range(size):
                if _screen(ranked, batch + k, ends[k], alone[k] - misfit, tile, kept) == 0:
                    continue
                for j in range(len(kept)):
                    if kept[j] >= 0:
                        trial = _mix(ranked.units, batch + k, tile + j, data)[2]
                        if trial < misfit * (1 - _LEAST_GAIN):
                            misfit, first, second = trial, batch + k, tile + j
    return misfit, first, second


@kernel
def _take_end(ranked: _Ranked, data: Floats, rank: int, end: Floats) -> float:
    """Copy one column into `end`, and return its misfit alone."""
    misfit = 0.0
    for b in range(len(data)):
        end[b] = ranked.units[b, rank]
        misfit += (data[b] - ranked.along[rank] * end[b]) ** 2
    return misfit


@kernel
def _screen(
    ranked: _Ranked, rank: int, end: Floats, needed: float, start: int, margins: Floats
) -> int:
    """Count the partners that may lower an end's misfit by `needed`; they get a margin ≥ 0."""
    bounds.project(ranked.units, end, start, margins)
    own, along = ranked.along[rank], ranked.along[start : start + len(margins)]
    needed -= _ROUNDING
    kept = 0
    for j in range(len(margins)):
        cosine = margins[j]
        # Each amount times sin², and the gain is pull²/sin². Nothing is divided, as sin² may be 0.
        pull = along[j] - own * cosine + _ROUNDING
        hold = own - along[j] * cosine + _ROUNDING
        margin = pull * pull - needed * (1 - cosine * cosine - _ROUNDING)
        passes = (pull >= 0) & (hold >= 0) & (margin >= 0)
        margins[j] = 1.0 if passes else -1.0
        kept += passes
    return kept


@kernel
def _mix(columns: Floats, first: int, second: int, data: Floats) -> tuple[float, float, float]:
    """Two amounts and their summed squared residuals; infinite unless both are positive."""
    norm2, cross, along = 0.0, 0.0, 0.0
    for b in range(len(data)):
        norm2 += columns[b, first] ** 2
        cross += columns[b, first] * columns[b, second]
        along += columns[b, first] * data[b]
    cross, along = cross / norm2, along / norm2
    apart2, pull = 0.0, 0.0
    for b in range(len(data)):
        apart = columns[b, second] - cross * columns[b, first]
        apart2 += apart * apart
        pull += apart * (data[b] - along * columns[b, first])
    second_amount = pull / apart2
    first_amount = along - cross * second_amount
    if not (first_amount > 0 and second_amount > 0):
        return 0.0, 0.0, np.inf
    total = 0.0
    for b in range(len(data)):
        fitted = first_amount * columns[b, first] + second_amount * columns[b, second]
        total += (data[b] - fitted) ** 2
    return first_amount, second_amount, total


@kernel
def _solve_pairs(problem: Problem, slices: Ints, models: Ints) -> tuple[Floats, Floats]:
    amplitudes, chi2 = np.empty((len(slices), 2)), np.empty(len(slices))
    columns = np.empty((len(problem.rows), 2))
    for p in range(len(slices)):
        for b in range(len(problem.rows)):
            for side in range(2):
                model = problem.models[slices[p], problem.rows[b], models[p, side]]
                columns[b, side] = model * problem.weights[b]
        amplitudes[p, 0], amplitudes[p, 1], chi2[p] = _mix(columns, 0, 1, problem.data)
    return amplitudes, chi2


@kernel
def _sample(problem: Problem, misfit: float) -> tuple[Ints, Ints, Floats]:
    """Every pair has one lower end, so evenly spaced ends give an even sample of pairs."""
    data, distance = bounds.unit_data(problem), bounds.distance_of(misfit)
    floors = bounds.slice_floors(problem, data)
    model_count = problem.models.shape[2]
    height = np.full((len(floors), model_count), np.inf)
    end_counts = np.zeros(len(floors), dtype=np.int64)
    for s in range(len(floors)):
        if floors[s] < distance:
            units = bounds.unit_columns(problem, problem.models[s], len(data))
            _copy(bounds.heights(units, data, bounds.nearest_direction(units, data)), height[s])
            for value in height[s]:
                end_counts[s] += value < distance

    stride = max(1.0, end_counts.sum() / _SAMPLED_ENDS)
    capacity = (_SAMPLED_ENDS + 1) * _PARTNERS_PER_END
    slices, weights = np.empty(capacity, dtype=np.int64), np.empty(capacity)
    models = np.empty((capacity, 2), dtype=np.int64)
    margins, end = np.empty(model_count), np.empty(len(data))
    count, position, phase = 0, stride / 2, 0.5
    for s in range(len(floors)):
        if position < end_counts[s]:
            units = bounds.unit_columns(problem, problem.models[s], len(data))
            ranked = _rank(units, data, height[s], distance)
            while position < end_counts[s]:
                rank = int(position)
                position += stride
                needed = _take_end(ranked, data, rank, end) - misfit
                higher = margins[rank + 1 :]
                spacing = max(
                    1.0, _screen(ranked, rank, end, needed, rank + 1, higher) / _PARTNERS_PER_END
                )
                phase = (phase + _GOLDEN) % 1
                seen, wanted = 0, phase * spacing
                for j in range(len(higher)):
                    seen += higher[j] >= 0
                    if seen > wanted and count < capacity:
                        wanted += spacing
                        slices[count], weights[count] = s, stride * spacing
                        models[count, 0] = ranked.model[rank]
                        models[count, 1] = ranked.model[rank + 1 + j]
                        count += 1
        position -= end_counts[s]
    return slices[:count], models[:count], weights[:count]
