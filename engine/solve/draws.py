"""Draw models in proportion to their weight times exp(−χ²/2)."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.solve.problem import kernel

# Beyond this Δχ², all models together weigh nothing, and an exponential is not worth its time.
_NEGLIGIBLE_DELTA_CHI2 = 50.0


@kernel
def posterior_by_slice(chi2: Floats, prior: Floats, lowest: float, temperature: float) -> Floats:
    """The summed weight of each slice of a [slice, model] table."""
    totals = np.zeros(len(chi2))
    ceiling = lowest + _NEGLIGIBLE_DELTA_CHI2 * temperature
    for s in range(len(chi2)):
        for m in range(len(prior)):
            if chi2[s, m] < ceiling:
                totals[s] += prior[m] * np.exp((lowest - chi2[s, m]) / (2 * temperature))
    return totals


@kernel
def models_at(
    chi2: Floats, prior: Floats, lowest: float, temperature: float, totals: Floats, marks: Floats
) -> tuple[Ints, Ints]:
    """The slice and model at each of the rising `marks` along the running sum of the weights."""
    slices, models = np.empty(len(marks), dtype=np.int64), np.empty(len(marks), dtype=np.int64)
    ceiling = lowest + _NEGLIGIBLE_DELTA_CHI2 * temperature
    found, before, last_slice, last_model = 0, 0.0, 0, 0
    for s in range(len(chi2)):
        if (
            found < len(marks)
            and totals[s] > 0
            and marks[found] <= (before + totals[s]) * (1 + 1e-9)
        ):
            running = before
            for m in range(len(prior)):
                if chi2[s, m] < ceiling and prior[m] > 0:
                    running += prior[m] * np.exp((lowest - chi2[s, m]) / (2 * temperature))
                    last_slice, last_model = s, m
                    while found < len(marks) and marks[found] < running:
                        slices[found], models[found] = s, m
                        found += 1
        before += totals[s]
    # Rounding can leave the last mark just beyond the end.
    slices[found:], models[found:] = last_slice, last_model
    return slices, models
