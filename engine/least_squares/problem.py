"""A weighted least-squares problem with non-negative amplitudes and upper limits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import kernel


class NnlsProblem(NamedTuple):
    """A non-negative least-squares problem with upper limits.

    Models come in slices, and the components of one solution share a slice. A measured row adds its
    squared residual to χ². A limit does so only when the model is above it.
    """

    models: Floats  # [slice, row, model], not negative
    generators: Floats  # [slice, row, generator]; each model is a non-negative mix of these
    rows: Ints  # the measured rows, then the limits
    weights: Floats  # 1/σ for each of `rows`
    data: Floats  # data/σ for each of `rows`; limits are above zero
    measured_count: int


@dataclass(frozen=True)
class Solution:
    """Some models of one slice, with their amplitudes and χ²."""

    slice_index: int
    models: tuple[int, ...]
    amplitudes: tuple[float, ...]
    chi2: float


def signal_of(problem: NnlsProblem) -> float:
    """Return |y|², the χ² of an empty model."""
    measured = problem.data[: problem.measured_count]
    return float(measured @ measured)


def is_computable(problem: NnlsProblem) -> bool:
    """Return whether the squares of the weighted data and models stay far from overflow."""
    return max(problem.weights.tolist()) < 1e100 and signal_of(problem) < 1e200


def chi2_of(
    problem: NnlsProblem, slice_index: int, models: tuple[int, ...], amplitudes: tuple[float, ...]
) -> float:
    """Return the χ² of a mix of models, summed from its residuals."""
    return _chi2_of(problem, slice_index, np.array(models), np.array(amplitudes))


@kernel
def _chi2_of(problem: NnlsProblem, s: int, models: Ints, amplitudes: Floats) -> float:
    total = 0.0
    for b, row in enumerate(problem.rows):
        excess = -problem.data[b]
        for k in range(len(models)):
            excess += amplitudes[k] * problem.models[s, row, models[k]] * problem.weights[b]
        if b < problem.measured_count or excess > 0:
            total += excess * excess
    return total


def unweighted(problem: NnlsProblem) -> NnlsProblem:
    """Return the problem with equal weights and no limits.

    Its least χ² is at the largest normalised dot product of model and data.
    """
    count = problem.measured_count
    weight = float(problem.weights[:count].min())
    data = problem.data[:count] * (weight / problem.weights[:count])
    return problem._replace(rows=problem.rows[:count], weights=np.full(count, weight), data=data)
