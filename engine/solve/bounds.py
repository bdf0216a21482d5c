"""Proofs that most models cannot be the lower end of a better pair.

Models u and data ŷ are unit vectors, after division by the errors. A mix v of models has
χ²/|y|² = d²/(1 + d²), where d = |v − (v·ŷ)ŷ| / (v·ŷ) is its *distance*. For any unit vector q at
right angles to ŷ, a mix nearer than d has q·v < d ŷ·v, so one of its models has q·u < d ŷ·u.
The *height* of a model is q·u / ŷ·u: every pair nearer than d has an end lower than d.

This holds for every q. The q that points at the nearest mix of all models leaves the fewest ends,
so a rough answer from `nearest_direction` costs time and never correctness.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.solve.problem import Problem, kernel

ROW_BLOCK = 4  # rows are padded with zeros to a multiple of this, so that loops can unroll
_ROUNDING = 1e-13  # generous for a sum of products of unit vectors


@kernel
def distance_of(misfit: float) -> float:
    """The distance d at which χ²/|y|² equals `misfit`."""
    return np.sqrt(misfit / (1 - misfit)) if misfit < 1 else np.inf


@kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def unit_data(problem: Problem) -> Floats:
    padded = np.zeros(-(-len(problem.data) // ROW_BLOCK) * ROW_BLOCK)
    length = np.sqrt(dot(problem.data, problem.data))
    for b in range(len(problem.data)):
        padded[b] = problem.data[b] / length
    return padded


@kernel
def unit_columns(problem: Problem, columns: Floats, row_count: int) -> Floats:
    """The [row, column] table divided by the errors, with columns of length 1 (or 0)."""
    count = columns.shape[1]
    units, scale = np.empty((row_count, count)), np.zeros(count)
    units[len(problem.rows) :] = 0.0
    for b in range(len(problem.rows)):
        source, weight = columns[problem.rows[b]], problem.weights[b]
        for m in range(count):
            scale[m] += (source[m] * weight) ** 2
    for m in range(count):
        scale[m] = 1 / np.sqrt(scale[m]) if scale[m] > 0 else 0.0
    for b in range(len(problem.rows)):
        source, target, weight = columns[problem.rows[b]], units[b], problem.weights[b]
        for m in range(count):
            target[m] = source[m] * weight * scale[m]
    return units


@kernel
def project(units: Floats, vector: Floats, start: int, products: Floats) -> None:
    """Fill `products` with vector·column for the columns from `start` on."""
    count = len(products)
    products[:] = 0.0
    for b in range(0, len(vector), ROW_BLOCK):
        u0, u1 = units[b, start : start + count], units[b + 1, start : start + count]
        u2, u3 = units[b + 2, start : start + count], units[b + 3, start : start + count]
        v0, v1, v2, v3 = vector[b], vector[b + 1], vector[b + 2], vector[b + 3]
        for m in range(count):
            products[m] += (u0[m] * v0 + u1[m] * v1) + (u2[m] * v2 + u3[m] * v3)


@kernel
def heights(units: Floats, data: Floats, direction: Floats) -> Floats:
    """The height of each column, rounded down. No mix is nearer than the lowest."""
    count = units.shape[1]
    along, lean, height = np.empty(count), np.empty(count), np.empty(count)
    project(units, data, 0, along)
    project(units, direction, 0, lean)
    lowest = np.inf
    for m in range(count):
        height[m] = (lean[m] - _ROUNDING) / along[m] if along[m] > 0 else np.inf
        lowest = min(lowest, height[m])
    # Noise can turn the data away from a model, ŷ·u ≤ 0. Then q·u < d ŷ·u gets harder to meet as d
    # grows, so a model that fails it at the lowest height is never needed, and any other always is.
    lowest = max(lowest, 0.0)
    for m in range(count):
        is_dark = along[m] == 0 and lean[m] == 0
        if along[m] <= 0 and not is_dark and lean[m] - _ROUNDING < lowest * along[m]:
            height[m] = -np.inf
    return height


@kernel
def nearest_direction(units: Floats, data: Floats) -> Floats:
    """The q of the nearest non-negative mix of the columns (Lawson & Hanson's active set)."""
    size = len(data)
    active, amounts = np.zeros(size, dtype=np.int64), np.zeros(size)
    residual, slope = data.copy(), np.empty(units.shape[1])
    count = 0
    for _ in range(4 * size):
        project(units, residual, 0, slope)
        steepest = np.argmax(slope)
        if count == size or slope[steepest] <= 1e-7 * dot(residual, residual) + _ROUNDING:
            break
        active[count], amounts[count] = steepest, 0.0
        count = _settle(units, data, active, amounts, count + 1)
        if count == 0:
            break
        for b in range(size):
            residual[b] = data[b]
            for k in range(count):
                residual[b] -= amounts[k] * units[b, active[k]]
    # Twice, because what one pass leaves of a tiny residual is not at right angles to the data.
    for _ in range(2):
        along = dot(residual, data)
        for b in range(size):
            residual[b] -= along * data[b]
    length = np.sqrt(dot(residual, residual))
    for b in range(size):
        residual[b] = -residual[b] / length if length > 0 else 0.0
    return residual


@kernel
def _settle(units: Floats, data: Floats, active: Ints, amounts: Floats, count: int) -> int:
    """Move to the least-squares mix of the active columns, dropping those that reach zero.

    Returns how many are left, or 0 when they are too alike to tell apart.
    """
    while count > 0:
        target = _least_squares(units, data, active[:count])
        step, blocking = 1.0, -1
        for k in range(count):
            if not np.isfinite(target[k]):
                return 0
            if target[k] < 0 and amounts[k] < step * (amounts[k] - target[k]):
                step, blocking = amounts[k] / (amounts[k] - target[k]), k
        for k in range(count):
            amounts[k] += step * (target[k] - amounts[k])
        if blocking < 0:
            break
        count -= 1
        active[blocking], amounts[blocking] = active[count], amounts[count]
    return count


@kernel
def _least_squares(units: Floats, data: Floats, columns: Ints) -> Floats:
    """By modified Gram–Schmidt, with the data carried along as a last column."""
    count, size = len(columns), len(data)
    vectors, overlaps = np.empty((count + 1, size)), np.zeros((count, count + 1))
    for b in range(size):
        vectors[count, b] = data[b]
        for k in range(count):
            vectors[k, b] = units[b, columns[k]]
    for k in range(count):
        norm2 = dot(vectors[k], vectors[k])
        for later in range(k + 1, count + 1):
            overlaps[k, later] = dot(vectors[k], vectors[later]) / norm2
            for b in range(size):
                vectors[later, b] -= overlaps[k, later] * vectors[k, b]
    amounts = np.empty(count)
    for k in range(count - 1, -1, -1):
        amounts[k] = overlaps[k, count]
        for later in range(k + 1, count):
            amounts[k] -= overlaps[k, later] * amounts[later]
    return amounts


@kernel
def slice_floors(problem: Problem, data: Floats) -> Floats:
    """For each slice, a distance that no mix of its generators, and so of its models, beats."""
    floors = np.empty(len(problem.generators))
    for s in range(len(floors)):
        units = unit_columns(problem, problem.generators[s], len(data))
        floors[s] = heights(units, data, nearest_direction(units, data)).min()
    return floors
