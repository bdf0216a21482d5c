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
        if problem.measured_count < len(problem.rows):
            _apply_limits(problem, s, signal, overlap, norm2, amplitude[s], chi2[s])
    return chi2, amplitude


@kernel
def _apply_limits(
    problem: Problem,
    s: int,
    signal: float,
    overlap: Floats,
    norm2: Floats,
    amplitude: Floats,
    chi2: Floats,
) -> None:
    """Refit with the exceeded limits as data. That only lowers the model, so it soon settles."""
    columns = problem.models[s]
    for m in range(len(amplitude)):
        exceeded_before = 0
        for _ in range(len(problem.rows) - problem.measured_count + 1):
            exceeded, total_signal, total_overlap, total_norm2 = 0, signal, overlap[m], norm2[m]
            for b in range(problem.measured_count, len(problem.rows)):
                scaled, limit = columns[problem.rows[b], m] * problem.weights[b], problem.data[b]
                if amplitude[m] * scaled > limit:
                    exceeded += 1
                    total_signal += limit * limit
                    total_overlap += scaled * limit
                    total_norm2 += scaled * scaled
            if exceeded == exceeded_before or exceeded == 0:
                break
            exceeded_before = exceeded
            amplitude[m] = total_overlap / total_norm2
            chi2[m] = max(total_signal - amplitude[m] * total_overlap, 0.0)
