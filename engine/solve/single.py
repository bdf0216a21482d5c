"""The χ² of every model on its own."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.solve.problem import Problem, Solution, kernel

# Models that differ by rounding alone are tied, and the first wins on every machine.
_TIE_OVER_SIGNAL = 1e-14


@dataclass(frozen=True, eq=False)
class Scan:
    chi2: Floats  # [slice, model]
    amplitude: Floats  # [slice, model]; 0 where only a negative amount would help
    best: Solution


def scan_singles(problem: Problem) -> Scan:
    chi2, amplitude = _scan(problem)
    tied = chi2 <= chi2.min() + _TIE_OVER_SIGNAL * (problem.data @ problem.data)
    slice_index, model = divmod(int(tied.argmax()), chi2.shape[1])
    scale = float(amplitude[slice_index, model])
    # The scan subtracts two large numbers; the winner's χ² is summed from its residuals.
    fitted = scale * problem.models[slice_index, problem.rows, model] * problem.weights
    best_chi2 = float(np.sum((problem.data - fitted) ** 2))
    return Scan(chi2, amplitude, Solution(slice_index, (model,), (scale,), best_chi2))


@kernel
def _scan(problem: Problem) -> tuple[Floats, Floats]:
    slice_count, _, model_count = problem.models.shape
    chi2 = np.empty((slice_count, model_count))
    amplitude = np.empty((slice_count, model_count))
    overlap, norm2 = np.empty(model_count), np.empty(model_count)
    signal = 0.0
    for value in problem.data:
        signal += value * value
    for s in range(slice_count):
        overlap[:] = 0.0
        norm2[:] = 0.0
        for b in range(len(problem.rows)):
            row, weight, value = (
                problem.models[s, problem.rows[b]],
                problem.weights[b],
                problem.data[b],
            )
            for m in range(model_count):
                scaled = row[m] * weight
                overlap[m] += scaled * value
                norm2[m] += scaled * scaled
        for m in range(model_count):
            scale = overlap[m] / norm2[m] if overlap[m] > 0 and norm2[m] > 0 else 0.0
            amplitude[s, m] = scale
            chi2[s, m] = max(signal - scale * overlap[m], 0.0)
    return chi2, amplitude
