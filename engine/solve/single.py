"""The χ² of every model on its own."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.solve.problem import Problem, Solution, kernel, signal_of

# Models that differ by rounding alone are tied, and the first wins on every machine.
_TIE_OVER_SIGNAL = 1e-14


@dataclass(frozen=True, eq=False)
class Scan:
    chi2: Floats  # [slice, model]
    amplitude: Floats  # [slice, model]; 0 where only a negative amount would help
    best: Solution


def scan_singles(problem: Problem) -> Scan:
    signal = signal_of(problem)
    chi2, amplitude = _scan(problem, signal)
    tied = chi2 <= chi2.min() + _TIE_OVER_SIGNAL * signal
    slice_index, model = divmod(int(tied.argmax()), chi2.shape[1])
    scale = float(amplitude[slice_index, model])
    # The scan subtracts two large numbers; the winner's χ² is summed from its residuals.
    excess = (
        scale * problem.models[slice_index, problem.rows, model] * problem.weights - problem.data
    )
    excess[problem.measured_count :].clip(min=0, out=excess[problem.measured_count :])
    return Scan(chi2, amplitude, Solution(slice_index, (model,), (scale,), float(excess @ excess)))


@kernel
def _scan(problem: Problem, signal: float) -> tuple[Floats, Floats]:
    slice_count, _, model_count = problem.models.shape
    chi2 = np.empty((slice_count, model_count))
    amplitude = np.empty((slice_count, model_count))
    overlap, norm2 = np.empty(model_count), np.empty(model_count)
    limits = problem.data[problem.measured_count :]
    at_limits = np.empty(len(limits))
    for s in range(slice_count):
        overlap[:] = 0.0
        norm2[:] = 0.0
        for b in range(problem.measured_count):
            row = problem.models[s, problem.rows[b]]
            weight, value = problem.weights[b], problem.data[b]
            for m in range(model_count):
                scaled = row[m] * weight
                overlap[m] += scaled * value
                norm2[m] += scaled * scaled
        for m in range(model_count):
            scale = overlap[m] / norm2[m] if overlap[m] > 0 and norm2[m] > 0 else 0.0
            amplitude[s, m] = scale
            chi2[s, m] = max(signal - scale * overlap[m], 0.0)
        for m in range(model_count if len(limits) > 0 else 0):
            if amplitude[s, m] > 0:
                for b in range(len(limits)):
                    r = problem.measured_count + b
                    at_limits[b] = problem.models[s, problem.rows[r], m] * problem.weights[r]
                found = under_limits(at_limits, limits, signal, overlap[m], norm2[m])
                amplitude[s, m], chi2[s, m] = found
    return chi2, amplitude


@kernel
def under_limits(
    model: Floats, limits: Floats, signal: float, overlap: float, norm2: float
) -> tuple[float, float]:
    """Amplitude and χ², from the sums over the measured rows and the model in the limits' rows.

    Exceeded limits are fitted as data. That only lowers the model, so it soon settles.
    """
    amplitude, chi2, exceeded_before = overlap / norm2, signal - overlap * overlap / norm2, 0
    for _ in range(len(limits) + 1):
        exceeded, total_signal, total_overlap, total_norm2 = 0, signal, overlap, norm2
        for b in range(len(limits)):
            if amplitude * model[b] > limits[b]:
                exceeded += 1
                total_signal += limits[b] * limits[b]
                total_overlap += model[b] * limits[b]
                total_norm2 += model[b] * model[b]
        if exceeded in (0, exceeded_before):
            break
        exceeded_before, amplitude = exceeded, total_overlap / total_norm2
        chi2 = total_signal - amplitude * total_overlap
    return amplitude, max(chi2, 0.0)
