"""The χ² of models on their own, in double precision, wherever `tiles` leaves it in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import allocating_kernel, inner_kernel, kernel
from engine.least_squares.problem import NnlsProblem, Solution, chi2_of, signal_of
from engine.least_squares.tiles import TILE, tile_bounds

# Models that differ by rounding alone are tied, and the first wins on every machine.
_TIE_OVER_SIGNAL = 1e-14


class Patch(NamedTuple):
    """The χ² of some runs of neighbouring models, in the order of slices and then models."""

    chi2: Floats  # [run, model in it]; infinite where no positive amount helps, or no model is
    slices: Ints
    starts: Ints  # the first model of each run


@dataclass(frozen=True, eq=False)
class Scan:
    """The best single model of a problem, and lower bounds on the χ² of the rest."""

    problem: NnlsProblem
    lower_bounds: Floats  # [slice, tile]
    best: Solution  # of amplitude 0 where no positive amount of any model helps

    def under(self, ceiling: float) -> Patch:
        """Compute the χ² of every tile that may hold a model with a χ² up to `ceiling`."""
        slices, tiles = np.nonzero(self.lower_bounds <= ceiling)
        slices, starts = np.ascontiguousarray(slices), tiles * TILE
        return Patch(_tiles(self.problem, signal_of(self.problem), slices, starts), slices, starts)


def scan_singles(problems: Sequence[NnlsProblem]) -> list[Scan]:
    """Scan problems that share their models. Each gets the answer that it would get alone."""
    scans = []
    for problem, lower_bounds in zip(problems, tile_bounds(problems), strict=True):
        slice_index, model, amplitude = _best(problem, signal_of(problem), lower_bounds)
        # The scan subtracts two large numbers; the winner's χ² is summed from its residuals.
        chi2 = chi2_of(problem, slice_index, (model,), (amplitude,))
        best = Solution(slice_index, (model,), (amplitude,), chi2)
        scans.append(Scan(problem, lower_bounds, best))
    return scans


@kernel
def best_slices(problem: NnlsProblem, signal: float) -> tuple[Ints, Floats, Floats]:
    """Return each model's best slice, with its amplitude and χ² there."""
    count = problem.models.shape[2]
    slices, amplitudes, least = np.empty(count, np.int64), np.empty(count), np.empty(count)
    amplitude, chi2, sums = np.empty(count), np.empty(count), _workspace(problem, count)
    for s in range(len(problem.models)):
        _run(problem, signal, s, 0, sums, amplitude, chi2)
        for m in range(count):
            if s == 0 or chi2[m] < least[m]:
                slices[m], amplitudes[m], least[m] = s, amplitude[m], chi2[m]
    return slices, amplitudes, least


@kernel
def singles_between(
    problem: NnlsProblem, signal: float, start: int, stop: int
) -> tuple[Floats, Floats]:
    """Return the amplitude and χ² of the models from `start` to `stop`, [slice, model]."""
    shape = (len(problem.models), stop - start)
    amplitude, chi2, sums = np.empty(shape), np.empty(shape), _workspace(problem, stop - start)
    for s in range(len(problem.models)):
        _run(problem, signal, s, start, sums, amplitude[s], chi2[s])
    return amplitude, chi2


@kernel
def _best(problem: NnlsProblem, signal: float, lower_bounds: Floats) -> tuple[int, int, float]:
    amplitude, chi2, sums = np.empty(TILE), np.empty(TILE), _workspace(problem, TILE)
    tile_count = lower_bounds.shape[1]
    tile_least = np.full(lower_bounds.size, np.inf)
    flat, lowest, least = lower_bounds.ravel(), 0, np.inf
    for t in range(len(flat)):
        if flat[t] < flat[lowest]:
            lowest = t
    # The most promising tile first: then nearly all the others are ruled out.
    for step in range(-1, len(flat)):
        t = lowest if step < 0 else step
        if flat[t] <= least + _TIE_OVER_SIGNAL * signal and step != lowest:
            _run(problem, signal, t // tile_count, t % tile_count * TILE, sums, amplitude, chi2)
            for value in chi2:
                tile_least[t] = min(tile_least[t], value)
            least = min(least, tile_least[t])
    tied = least + _TIE_OVER_SIGNAL * signal
    for t in range(len(flat)):
        if tile_least[t] <= tied < np.inf:
            s, start = t // tile_count, t % tile_count * TILE
            _run(problem, signal, s, start, sums, amplitude, chi2)
            for m in range(TILE):
                if chi2[m] <= tied:
                    return s, start + m, amplitude[m]
    return 0, 0, 0.0


@kernel
def _tiles(problem: NnlsProblem, signal: float, slices: Ints, starts: Ints) -> Floats:
    chi2, amplitude, sums = np.empty((len(slices), TILE)), np.empty(TILE), _workspace(problem, TILE)
    for run in range(len(slices)):
        _run(problem, signal, slices[run], starts[run], sums, amplitude, chi2[run])
    return chi2


@allocating_kernel
def _workspace(problem: NnlsProblem, count: int) -> Floats:
    return np.empty((3, max(count, len(problem.rows))))


@inner_kernel
def _run(
    problem: NnlsProblem,
    signal: float,
    s: int,
    start: int,
    sums: Floats,
    amplitude: Floats,
    chi2: Floats,
) -> None:
    """Fill `amplitude` and `chi2` for the models from `start` on. `sums` is a workspace."""
    table, rows, weights, data = problem.models[s], problem.rows, problem.weights, problem.data
    count, measured_count = min(len(chi2), table.shape[1] - start), problem.measured_count
    for m in range(count):
        sums[0, m], sums[1, m] = 0.0, 0.0
    overlaps, norms2 = sums[0], sums[1]
    # Three rows at a time, to pass over the sums less often. A spare row has no weight.
    for b in range(0, measured_count, 3):
        b1, b2 = min(b + 1, measured_count - 1), min(b + 2, measured_count - 1)
        w0, w1, w2 = weights[b], weights[b1] * (b1 > b), weights[b2] * (b2 > b1)
        u0, u1, u2 = table[rows[b], start:], table[rows[b1], start:], table[rows[b2], start:]
        y0, y1, y2 = data[b], data[b1], data[b2]
        for m in range(count):
            v0, v1, v2 = u0[m] * w0, u1[m] * w1, u2[m] * w2
            overlaps[m] = overlaps[m] + v0 * y0 + v1 * y1 + v2 * y2
            norms2[m] = norms2[m] + v0 * v0 + v1 * v1 + v2 * v2
    for m in range(count):
        overlap, norm2 = sums[0, m], sums[1, m]
        helps = (overlap > 0) & (norm2 > 0)
        amplitude[m] = overlap / norm2 if helps else 0.0
        chi2[m] = max(signal - amplitude[m] * overlap, 0.0) if helps else np.inf
    for m in range(count, len(chi2)):
        amplitude[m], chi2[m] = 0.0, np.inf
    if measured_count == len(problem.rows):
        return
    limits = problem.data[measured_count:]
    at_limits = sums[2, : len(limits)]
    for m in range(count):
        is_exceeded = False
        for b in range(len(limits)):
            r = measured_count + b
            at_limits[b] = table[rows[r], start + m] * weights[r]
            is_exceeded |= amplitude[m] * at_limits[b] > limits[b]
        if is_exceeded:
            amplitude[m], chi2[m] = under_limits(at_limits, limits, signal, sums[0, m], sums[1, m])


@inner_kernel
def under_limits(
    model: Floats, limits: Floats, signal: float, overlap: float, norm2: float
) -> tuple[float, float]:
    """Return one model's amplitude and χ², allowing for upper limits.

    Exceeded limits are fitted as data. That only lowers the model, so it soon settles.

    Parameters
    ----------
    model, limits
        The model and the limits in the limits' rows, over their errors.
    signal, overlap, norm2
        The products data·data, data·model and model·model over the measured rows.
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
