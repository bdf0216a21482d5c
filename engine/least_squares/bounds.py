"""Proofs that most models cannot be the lower end of a better pair.

After division by the errors, let ŷ be the unit vector of the measured data, and call χ²/|y|² the
*misfit*. Take any unit vector q at right angles to ŷ. The *slope* of a model u is q·u / ŷ·u.
No mix of models of slope h or more has a misfit below h²/(1 + h²), the *lower bound* of a model
with that slope. So every pair that beats a misfit has an end whose bound is below that misfit.

Upper limits ℓ, on the scale of ŷ, change little: q must not be negative in their rows, and the
bound becomes (h − q·ℓ)²/(1 + h²). Both forms are weak duality with the dual vector hŷ − q.

This holds for every such q. The one that points at the nearest mix of all models leaves the fewest
ends, so a rough `nearest_direction` costs time and never correctness.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit.compiled import allocating_kernel, kernel
from engine.least_squares.cone import ROW_BLOCK, cone_residual, copy, dot, project
from engine.least_squares.problem import NnlsProblem

_ROUNDING = 1e-13  # generous for a sum of products of unit vectors


class Target(NamedTuple):
    """The data, scaled so that the measured part has length 1. Both parts are padded with zeros."""

    values: Floats
    limits_from: int


@kernel
def target_of(problem: NnlsProblem) -> Target:
    """Return a problem's data as a `Target`."""
    measured = problem.data[: problem.measured_count]
    limits = problem.data[problem.measured_count :]
    limits_from = -(-len(measured) // ROW_BLOCK) * ROW_BLOCK
    values = np.zeros(limits_from - (-len(limits) // ROW_BLOCK) * ROW_BLOCK)
    copy(measured, values)
    copy(limits, values[limits_from:])
    length = np.sqrt(dot(measured, measured))
    for b in range(len(values)):
        values[b] /= length
    return Target(values, limits_from)


@allocating_kernel
def unit_columns(problem: NnlsProblem, columns: Floats, target: Target) -> Floats:
    """Return [row, column] models, weighted and scaled to length 1. A dark column stays zero."""
    count = columns.shape[1]
    units, scale = np.empty((len(target.values), count)), np.zeros(count)
    skipped = target.limits_from - problem.measured_count
    units[problem.measured_count : target.limits_from] = 0.0
    units[len(problem.rows) + skipped :] = 0.0
    for b in range(problem.measured_count):
        source, weight = columns[problem.rows[b]], problem.weights[b]
        for m in range(count):
            scale[m] += (source[m] * weight) ** 2
    for m in range(count):
        scale[m] = 1 / np.sqrt(scale[m]) if scale[m] > 0 else 0.0
    for b in range(len(problem.rows)):
        source, weight = columns[problem.rows[b]], problem.weights[b]
        row = units[b if b < problem.measured_count else b + skipped]
        for m in range(count):
            row[m] = source[m] * weight * scale[m]
    return units


@allocating_kernel
def nearest_direction(units: Floats, target: Target) -> Floats:
    """Return the unit vector q that points at the nearest non-negative mix of the columns."""
    size, split = len(target.values), target.limits_from
    columns = units
    if split < size:
        # A free amount of "nothing" in each limit's row makes up what the model falls short by.
        columns = np.zeros((size, units.shape[1] + size - split))
        for b in range(size):
            copy(units[b], columns[b])
            if b >= split:
                columns[b, units.shape[1] + b - split] = 1.0
    residual = cone_residual(columns, target.values)
    for b in range(split, size):
        residual[b] = min(residual[b], 0.0)
    # Twice, because what one pass leaves of a tiny residual is not at right angles to the data.
    for _ in range(2):
        along = dot(residual[:split], target.values)
        for b in range(split):
            residual[b] -= along * target.values[b]
    length = np.sqrt(dot(residual, residual))
    for b in range(size):
        residual[b] = -residual[b] / length if length > 0 else 0.0
    return residual


@allocating_kernel
def lower_bounds_of(units: Floats, target: Target, direction: Floats) -> Floats:
    """Return each column's lower bound, rounded down.

    A column with no bound gets a negative value, which rises with its slope.
    """
    count, split = units.shape[1], target.limits_from
    along, lean, lower_bounds = np.empty(count), np.empty(count), np.empty(count)
    project(units, target.values[:split], 0, along)
    project(units, direction, 0, lean)
    offset = dot(direction[split:], target.values[split:])
    lowest = np.inf
    for m in range(count):
        lower_bounds[m] = np.inf
        if along[m] > 0:
            slope = min((lean[m] - _ROUNDING) / along[m], 1e100)
            lowest = min(lowest, slope)
            rise = slope - offset
            lower_bounds[m] = rise * rise / (1 + slope * slope) if rise > 0 else rise
    # Noise can turn the data away from a model, ŷ·u ≤ 0. Then q·u ≥ h ŷ·u gets easier to meet as h
    # grows, so a model that meets it at the lowest slope is never an end, and any other always is.
    lowest = max(lowest, 0.0)
    for m in range(count):
        is_dark = along[m] == 0 and lean[m] == 0
        if along[m] <= 0 and not is_dark and not lean[m] - _ROUNDING >= lowest * along[m]:
            lower_bounds[m] = -np.inf
    return lower_bounds


@kernel
def slice_bounds(problem: NnlsProblem, target: Target, ceiling: float) -> Floats:
    """Return for each slice a misfit that no mix of its generators, and so of its models, beats.

    A bound above `ceiling` need not be the tightest.
    """
    lower_bounds, direction = np.empty(len(problem.generators)), np.zeros(len(target.values))
    for s in range(len(lower_bounds)):
        units = unit_columns(problem, problem.generators[s], target)
        # Neighbouring slices are alike, so the last direction often does.
        lower_bounds[s] = lower_bounds_of(units, target, direction).min()
        if lower_bounds[s] < ceiling:
            direction = nearest_direction(units, target)
            lower_bounds[s] = lower_bounds_of(units, target, direction).min()
    return lower_bounds
