"""Draw models in proportion to their weight times exp(−χ²/2)."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import kernel, summing_kernel
from engine.least_squares.single import Patch

# Beyond this Δχ², all models together weigh nothing.
NEGLIGIBLE_DELTA_CHI2 = 50.0


@summing_kernel
def turn_into_likelihood(chi2: Floats, lowest: float, temperature: float) -> None:
    """Replace χ² with exp(−Δχ²/2T) in place, to one part in 10⁸.

    It is a Taylor series raised to the 64th power, which uses vector instructions as exp cannot.
    """
    flat, factor = chi2.ravel(), -1 / (128 * temperature)
    for m in range(len(flat)):
        is_counted = flat[m] < lowest + NEGLIGIBLE_DELTA_CHI2 * temperature
        x = (flat[m] - lowest) * factor if is_counted else 0.0
        x2 = x * x  # two chains of sums, which the processor can run side by side
        even = 1 + x2 * (1 / 2 + x2 * (1 / 24 + x2 * (1 / 720 + x2 * (1 / 40320))))
        odd = 1 + x2 * (1 / 6 + x2 * (1 / 120 + x2 * (1 / 5040 + x2 * (1 / 362880))))
        value = even + x * odd
        for _ in range(6):
            value *= value
        flat[m] = value if is_counted else 0.0


@summing_kernel
def run_totals(likelihood: Patch, prior: Floats) -> Floats:
    """Return the sum of prior times likelihood over each run."""
    totals = np.empty(len(likelihood.starts))
    for run, start in enumerate(likelihood.starts):
        total, first = 0.0, np.uint64(start)
        for m in range(min(likelihood.chi2.shape[1], len(prior) - start)):
            total += prior[first + np.uint64(m)] * likelihood.chi2[run, m]
        totals[run] = total
    return totals


@kernel
def models_at(likelihood: Patch, prior: Floats, totals: Floats, marks: Floats) -> tuple[Ints, Ints]:
    """Return the slice and model at each of the rising `marks` along the cumulative weight."""
    slices, models = np.empty(len(marks), dtype=np.int64), np.empty(len(marks), dtype=np.int64)
    found, before, last_slice, last_model = 0, 0.0, 0, 0
    for run, start in enumerate(likelihood.starts):
        after = before + totals[run]
        if found < len(marks) and totals[run] > 0 and marks[found] <= after * (1 + 1e-9):
            running = before
            for m in range(min(likelihood.chi2.shape[1], len(prior) - start)):
                weight = prior[start + m] * likelihood.chi2[run, m]
                if weight > 0:
                    running += weight
                    last_slice, last_model = likelihood.slices[run], start + m
                    while found < len(marks) and marks[found] < running:
                        slices[found], models[found] = last_slice, last_model
                        found += 1
        before = after
    # Rounding can leave the last mark just beyond the end.
    slices[found:], models[found:] = last_slice, last_model
    return slices, models
