"""The χ² of blends: two models in a fixed ratio, scaled together."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.solve.problem import Problem, kernel, signal_of
from engine.solve.single import under_limits


class Blends(NamedTuple):
    """Many blends of a few models, so that each needs three products and no sum over rows."""

    firsts: Ints  # models
    seconds: Ints
    second_share: Floats  # [first, second, ratio]


def scan_blends(problem: Problem, blends: Blends) -> tuple[Floats, Floats]:
    """χ² and amplitude, [slice, blend], with blends in the order of `second_share.ravel()`."""
    return _scan(problem, blends, signal_of(problem))


@kernel
def _scaled(problem: Problem, s: int, models: Ints) -> tuple[Floats, Floats, Floats]:
    """[model, row] divided by the errors, and each one's products with the data and itself."""
    columns = np.empty((len(models), len(problem.rows)))
    overlap, norm2 = np.zeros(len(models)), np.zeros(len(models))
    for m in range(len(models)):
        for b in range(len(problem.rows)):
            columns[m, b] = problem.models[s, problem.rows[b], models[m]] * problem.weights[b]
        for b in range(problem.measured_count):
            overlap[m] += columns[m, b] * problem.data[b]
            norm2[m] += columns[m, b] ** 2
    return columns, overlap, norm2


@kernel
def _scan(problem: Problem, blends: Blends, signal: float) -> tuple[Floats, Floats]:
    slice_count, measured_count = len(problem.models), problem.measured_count
    first_count, second_count, ratio_count = blends.second_share.shape
    chi2 = np.empty((slice_count, blends.second_share.size))
    amplitude = np.empty_like(chi2)
    limits = problem.data[measured_count:]
    at_limits = np.empty(len(limits))
    for s in range(slice_count):
        first, first_overlap, first_norm2 = _scaled(problem, s, blends.firsts)
        second, second_overlap, second_norm2 = _scaled(problem, s, blends.seconds)
        for i in range(first_count):
            for j in range(second_count):
                cross = 0.0
                for b in range(measured_count):
                    cross += first[i, b] * second[j, b]
                for k in range(ratio_count):
                    f = blends.second_share[i, j, k]
                    g = 1 - f
                    overlap = g * first_overlap[i] + f * second_overlap[j]
                    norm2 = g * g * first_norm2[i] + 2 * f * g * cross + f * f * second_norm2[j]
                    scale = overlap / norm2 if overlap > 0 and norm2 > 0 else 0.0
                    value = max(signal - scale * overlap, 0.0)
                    if len(limits) > 0 and scale > 0:
                        for b in range(len(limits)):
                            row = measured_count + b
                            at_limits[b] = g * first[i, row] + f * second[j, row]
                        scale, value = under_limits(at_limits, limits, signal, overlap, norm2)
                    blend = (i * second_count + j) * ratio_count + k
                    amplitude[s, blend], chi2[s, blend] = scale, value
    return chi2, amplitude
