"""The χ² of blends: two models in a fixed ratio, scaled together."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import allocating_kernel, kernel
from engine.least_squares.problem import NnlsProblem, signal_of
from engine.least_squares.single import Patch, under_limits


class Blends(NamedTuple):
    """Many blends of a few models, so that each needs three products and no sum over rows."""

    firsts: Ints  # models
    seconds: Ints
    second_share: Floats  # [first, second, ratio]


def scan_blends(problem: NnlsProblem, blends: Blends, ceiling: float) -> Patch:
    """Compute the χ² of each run of blends that has one up to `ceiling`."""
    return Patch(*_scan(problem, blends, signal_of(problem), ceiling))


@kernel
def solve_blends(
    problem: NnlsProblem, signal: float, slices: Ints, models: Ints, shares: Floats
) -> tuple[Floats, Floats]:
    """Return the amplitude and χ² of chosen blends, each of which fits better than nothing.

    `models` and `shares` are [blend, 2]. A model alone is a blend with shares of 1 and 0.
    """
    amplitude, chi2 = np.empty(len(slices)), np.empty(len(slices))
    mixed, measured_count = np.empty(len(problem.rows)), problem.measured_count
    at_limits, limits = mixed[measured_count:], problem.data[measured_count:]
    for n in range(len(slices)):
        overlap, norm2 = 0.0, 0.0
        for b in range(len(mixed)):
            first = problem.models[slices[n], problem.rows[b], models[n, 0]] * shares[n, 0]
            second = problem.models[slices[n], problem.rows[b], models[n, 1]] * shares[n, 1]
            mixed[b] = (first + second) * problem.weights[b]
        for b in range(measured_count):
            overlap += mixed[b] * problem.data[b]
            norm2 += mixed[b] ** 2
        amplitude[n], chi2[n] = under_limits(at_limits, limits, signal, overlap, norm2)
    return amplitude, chi2


@allocating_kernel
def _scaled(problem: NnlsProblem, s: int, models: Ints) -> tuple[Floats, Floats, Floats]:
    """[row, model] divided by the errors, and each one's products with the data and itself."""
    columns = np.empty((len(problem.rows), len(models)))
    overlap, norm2 = np.zeros(len(models)), np.zeros(len(models))
    for b in range(len(problem.rows)):
        for m in range(len(models)):
            columns[b, m] = problem.models[s, problem.rows[b], models[m]] * problem.weights[b]
    for b in range(problem.measured_count):
        for m in range(len(models)):
            overlap[m] += columns[b, m] * problem.data[b]
            norm2[m] += columns[b, m] ** 2
    return columns, overlap, norm2


@kernel
def _scan(
    problem: NnlsProblem, blends: Blends, signal: float, ceiling: float
) -> tuple[Floats, Ints, Ints]:
    """A run is all the blends of one first model."""
    measured_count, limits = problem.measured_count, problem.data[problem.measured_count :]
    first_count, second_count, ratio_count = blends.second_share.shape
    width, most_runs = second_count * ratio_count, len(problem.models) * first_count
    share = blends.second_share.ravel()
    chi2 = np.empty((most_runs, width))
    slices, starts = np.empty(most_runs, np.int64), np.empty(most_runs, np.int64)
    # Of each blend's second model: its products with the data, with itself and with the first.
    dots, cross, at_limits = np.empty((3, width)), np.empty(second_count), np.empty(len(limits))
    overlap, norm2, run = np.empty(width), np.empty(width), 0
    for s in range(len(problem.models)):
        first, first_overlap, first_norm2 = _scaled(problem, s, blends.firsts)
        second, second_overlap, second_norm2 = _scaled(problem, s, blends.seconds)
        for n in range(width):
            dots[0, n] = second_overlap[n // ratio_count]
            dots[1, n] = second_norm2[n // ratio_count]
        for i in range(first_count):
            for j in range(second_count):
                cross[j] = 0.0
            for b in range(measured_count):
                for j in range(second_count):
                    cross[j] += first[b, i] * second[b, j]
            for k in range(ratio_count):
                for j in range(second_count):
                    dots[2, np.uint64(j * ratio_count + k)] = cross[j]
            start, under_count = np.uint64(i * width), 0
            along, length2 = first_overlap[i], first_norm2[i]
            for n in range(width):
                f = share[start + np.uint64(n)]
                g = 1 - f
                overlap[n] = g * along + f * dots[0, n]
                norm2[n] = g * g * length2 + 2 * f * g * dots[2, n] + f * f * dots[1, n]
            for n in range(width):
                value = max(signal - overlap[n] / norm2[n] * overlap[n], 0.0)
                chi2[run, n] = value if (overlap[n] > 0) & (norm2[n] > 0) else np.inf
                under_count += chi2[run, n] <= ceiling
            for n in range(width if under_count > 0 and len(limits) > 0 else 0):
                if chi2[run, n] < np.inf:
                    f = share[i * width + n]
                    for b in range(len(limits)):
                        row = measured_count + b
                        at_limits[b] = (1 - f) * first[row, i] + f * second[row, n // ratio_count]
                    chi2[run, n] = under_limits(at_limits, limits, signal, overlap[n], norm2[n])[1]
            slices[run], starts[run] = s, i * width
            run += under_count > 0
    return chi2[:run], slices[:run], starts[:run]
