"""Two plain ways to search an atlas, with which ours is compared. Neither knows of upper limits."""

import numba
import numpy as np

from engine.arrays import Floats
from engine.least_squares.problem import NnlsProblem


def as_table(problem: NnlsProblem) -> Floats:
    """[model, band], as baseline A wants it. Not timed."""
    models = problem.models[:, problem.rows].transpose(0, 2, 1)
    return np.ascontiguousarray(models).reshape(-1, len(problem.rows))


def numpy_scan(table: Floats, problem: NnlsProblem) -> float:
    """A: the best amplitude of every model, and then its residuals."""
    models = table * problem.weights
    amplitude = np.maximum(models @ problem.data, 0) / np.sum(models**2, axis=1)
    return float(np.min(np.sum((problem.data - amplitude[:, None] * models) ** 2, axis=1)))


def tuned_numpy_scan(table: Floats, problem: NnlsProblem) -> float:
    """A again, written for speed: no residuals, and one temporary table."""
    models = table * problem.weights
    gain = np.maximum(models @ problem.data, 0) ** 2 / np.einsum("mb,mb->m", models, models)
    return float(problem.data @ problem.data - gain.max())


def pair_scan(problem: NnlsProblem) -> float:
    """B: every pair of every slice, compiled, with vector instructions."""
    slices = (table[problem.rows] * problem.weights[:, None] for table in problem.models)
    return min(_pairs(table / np.linalg.norm(table, axis=0), problem.data) for table in slices)


@numba.njit(fastmath={"contract"}, error_model="numpy")
def _pairs(units: Floats, data: Floats) -> float:
    size, count = units.shape
    along, cosines, signal = data @ units, np.empty(count), data @ data
    best = float(signal - max(along.max(), 0) ** 2)
    for i in range(count):
        cosines[:i] = 0
        for b in range(size):
            own, others = units[b, i], units[b]
            for j in range(i):
                cosines[j] += own * others[j]
        needed = signal - along[i] ** 2 - best
        for j in range(i):
            second = along[j] - along[i] * cosines[j]
            sine2 = 1 - cosines[j] ** 2
            if second * second > needed * sine2 and second > 0 and sine2 > 0:
                first = (along[i] - along[j] * cosines[j]) / sine2
                if first > 0:
                    # From the residuals, or nearly equal models would fake a better χ².
                    chi2 = 0.0
                    for b in range(size):
                        chi2 += (data[b] - first * units[b, i] - second / sine2 * units[b, j]) ** 2
                    best = min(best, chi2)
                    needed = signal - along[i] ** 2 - best
    return best
