"""The best amounts of two given models."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import inner_kernel, kernel
from engine.least_squares.problem import NnlsProblem

_MAX_STEPS = 40


@inner_kernel
def best_mix(
    first: Floats, second: Floats, data: Floats, limits_from: int
) -> tuple[float, float, float]:
    """Return the best amounts of two models and their χ², which is infinite unless both help.

    χ² is summed from the residuals of those amounts, so it is always one that can be reached,
    however nearly equal the models are.
    """
    a, b = _least_squares(first, second, data, limits_from, 0.0, 0.0)
    chi2 = _chi2(first, second, data, limits_from, a, b)
    # Newton's method: χ² is convex, and quadratic while the same limits are exceeded.
    for _ in range(_MAX_STEPS if limits_from < len(data) else 0):
        next_a, next_b = _least_squares(first, second, data, limits_from, a, b)
        if next_a == a and next_b == b:
            break
        trial = _chi2(first, second, data, limits_from, next_a, next_b)
        for _ in range(_MAX_STEPS):
            if not trial > chi2:
                break
            next_a, next_b = (a + next_a) / 2, (b + next_b) / 2
            trial = _chi2(first, second, data, limits_from, next_a, next_b)
        if not trial < chi2:
            break
        a, b, chi2 = next_a, next_b, trial
    return (a, b, chi2) if a > 0 and b > 0 and np.isfinite(chi2) else (0.0, 0.0, np.inf)


@inner_kernel
def _least_squares(
    first: Floats, second: Floats, data: Floats, limits_from: int, a: float, b: float
) -> tuple[float, float]:
    """Over the measured rows and the limits that the amounts a and b exceed."""
    norm2, cross, along = 0.0, 0.0, 0.0
    for r in range(len(data)):
        if r < limits_from or a * first[r] + b * second[r] > data[r]:
            norm2 += first[r] ** 2
            cross += first[r] * second[r]
            along += first[r] * data[r]
    cross, along = cross / norm2, along / norm2
    apart2, pull = 0.0, 0.0
    for r in range(len(data)):
        if r < limits_from or a * first[r] + b * second[r] > data[r]:
            apart = second[r] - cross * first[r]
            apart2 += apart * apart
            pull += apart * (data[r] - along * first[r])
    return along - cross * pull / apart2, pull / apart2


@inner_kernel
def _chi2(
    first: Floats, second: Floats, data: Floats, limits_from: int, a: float, b: float
) -> float:
    total = 0.0
    for r in range(len(data)):
        excess = a * first[r] + b * second[r] - data[r]
        if r < limits_from or excess > 0:
            total += excess * excess
    return total


@kernel
def solve_pairs(problem: NnlsProblem, slices: Ints, models: Ints) -> tuple[Floats, Floats]:
    """Return the amplitudes, [pair, 2], and the χ² of the [pair, 2] models."""
    amplitudes, chi2 = np.empty((len(slices), 2)), np.empty(len(slices))
    columns = np.empty((2, len(problem.rows)))
    for p in range(len(slices)):
        for side in range(2):
            for r in range(len(problem.rows)):
                model = problem.models[slices[p], problem.rows[r], models[p, side]]
                columns[side, r] = model * problem.weights[r]
        amplitudes[p, 0], amplitudes[p, 1], chi2[p] = best_mix(
            columns[0], columns[1], problem.data, problem.measured_count
        )
    return amplitudes, chi2
