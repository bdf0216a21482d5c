"""An even sample of the pairs below a χ², of which there can be hundreds of millions."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import kernel
from engine.least_squares import bounds
from engine.least_squares.cone import copy
from engine.least_squares.mix import solve_pairs
from engine.least_squares.problem import NnlsProblem, signal_of
from engine.least_squares.screen import gather, rank_models, screen, take_column

_SAMPLED_ENDS = 400
_PARTNERS_PER_END = 12
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True, eq=False)
class PairSample:
    """A weighted sample of pairs of models, with their solutions."""

    slice_index: Ints
    models: Ints  # [pair, 2]
    amplitudes: Floats  # [pair, 2]
    chi2: Floats
    weight: Floats  # how many pairs each one stands for

    def taken(self, chosen: Ints) -> "PairSample":
        """Return the pairs at some indices."""
        return PairSample(*(column[chosen] for column in vars(self).values()))

    @classmethod
    def joined(cls, samples: "list[PairSample]") -> "PairSample":
        """Concatenate samples."""
        columns = zip(*(vars(sample).values() for sample in samples), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


def sample_pairs(problem: NnlsProblem, chi2_limit: float) -> PairSample:
    """Sample the pairs up to a χ² in which both models take part, the same way every time."""
    slices, models, weight = _sample(problem, min(chi2_limit / signal_of(problem), 1.0))
    amplitudes, chi2 = solve_pairs(problem, slices, models)
    kept = np.flatnonzero(chi2 <= chi2_limit)
    return PairSample(slices, models, amplitudes, chi2, weight).taken(kept)


@kernel
def _sample(problem: NnlsProblem, misfit: float) -> tuple[Ints, Ints, Floats]:
    """Every pair has one lower end, so evenly spaced ends give an even sample of pairs."""
    target = bounds.target_of(problem)
    slice_count, _, model_count = problem.models.shape
    lower_bounds = np.empty((slice_count, model_count))
    end_counts = np.zeros(slice_count, dtype=np.int64)
    for s, slice_bound in enumerate(bounds.slice_bounds(problem, target, misfit)):
        if slice_bound < misfit:
            units = bounds.unit_columns(problem, problem.models[s], target)
            direction = bounds.nearest_direction(units, target)
            copy(bounds.lower_bounds_of(units, target, direction), lower_bounds[s])
            for bound in lower_bounds[s]:
                end_counts[s] += bound < misfit

    stride = max(1.0, end_counts.sum() / _SAMPLED_ENDS)
    capacity = (_SAMPLED_ENDS + 1) * _PARTNERS_PER_END
    slices, weights = np.empty(capacity, dtype=np.int64), np.empty(capacity)
    models = np.empty((capacity, 2), dtype=np.int64)
    all_marks, end = np.empty(model_count), np.empty(len(target.values))
    count, position, phase = 0, stride / 2, 0.5
    for s in range(slice_count):
        if position < end_counts[s]:
            units = bounds.unit_columns(problem, problem.models[s], target)
            order, _ = rank_models(lower_bounds[s], misfit)
            ranked = gather(units, target, order)
            while position < end_counts[s]:
                rank = int(position)
                position += stride
                alone, marks = take_column(ranked, target, rank, end), all_marks[rank + 1 :]
                partner_count = screen(ranked, target, rank, end, alone, misfit, rank + 1, marks)
                spacing = max(1.0, partner_count / _PARTNERS_PER_END)
                phase = (phase + _GOLDEN) % 1
                seen, wanted = 0.0, phase * spacing
                for j in range(len(marks)):
                    seen += marks[j]
                    if seen > wanted and count < capacity:
                        wanted += spacing
                        slices[count], weights[count] = s, stride * spacing
                        models[count, 0], models[count, 1] = order[rank], order[rank + 1 + j]
                        count += 1
        position -= end_counts[s]
    return slices[:count], models[:count], weights[:count]
