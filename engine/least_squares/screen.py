"""Rule out the partners of an end, by three tests that err only towards keeping them.

The first needs one number for each model, its `clearance`. The second, `may_have_partner`, needs a
dot product in single precision for each pair, and the third, `screen`, one in double precision.
All use only the measured rows, since limits can only add to χ².
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.jit.compiled import allocating_kernel, inner_kernel
from engine.jit.simd import WIDTH, broadcast, horizontal_sum, if_less, load
from engine.least_squares.bounds import Target
from engine.least_squares.cone import project

_ROUNDING = 1e-14
_ALIGNMENT = 4  # so that no vector load straddles two lines of the cache


class Columns(NamedTuple):
    """Some of one slice's models, side by side as unit vectors u."""

    units: Floats  # [row, column], padded with dark columns
    along: Floats  # ŷ·u


@allocating_kernel
def rank_models(lower_bounds: Floats, misfit: float) -> tuple[Ints, int]:
    """Return the models with the possible ends first, lowest first, and the number of ends."""
    order = np.empty(len(lower_bounds), dtype=np.int64)
    end_bounds = np.empty(len(lower_bounds))
    end_count, other = 0, len(order)
    for m, bound in enumerate(lower_bounds):
        if bound < misfit:
            order[end_count], end_bounds[end_count] = m, bound
            end_count += 1
        else:
            other -= 1
            order[other] = m
    unsorted = order[:end_count].copy()
    for rank, position in enumerate(np.argsort(end_bounds[:end_count])):
        order[rank] = unsorted[position]
    return order, end_count


@allocating_kernel
def gather(units: Floats, target: Target, models: Ints) -> Columns:
    """Copy some models out of the unit vectors of a slice."""
    width = -(-len(models) // _ALIGNMENT) * _ALIGNMENT
    chosen, along = np.empty((len(units), width)), np.empty(len(models))
    for b in range(len(units)):
        source, row = units[b], chosen[b]
        for j in range(len(models)):
            row[j] = source[np.uint64(models[j])]
        for j in range(len(models), width):
            row[j] = 0.0
    project(chosen, target.values[: target.limits_from], 0, along)
    return Columns(chosen, along)


@allocating_kernel
def clearances(units: Floats, target: Target, direction: Floats, misfit: float) -> Floats:
    """Return a number for each model, such that a pair beats `misfit` only if its sum is negative.

    Scale each model to ŷ·u = 1, and let x be its offset from ŷ. A pair beats the misfit if the
    segment between its two x passes within some distance r of zero. For that, the angle between
    them must exceed α₁ + α₂, where cos α = r/|x|. But that angle is at most θ₁ + θ₂, where θ is
    the angle from `direction`. The clearance is sin(α − θ), rounded down.
    """
    count = units.shape[1]
    along, lean, result = np.empty(count), np.empty(count), np.empty(count)
    project(units, target.values[: target.limits_from], 0, along)
    project(units, direction[: target.limits_from], 0, lean)
    radius, slack = np.sqrt(misfit / (1 - misfit)), 10 * _ROUNDING
    for m in range(count):
        # Lengths are multiplied by ŷ·u, which cancels.
        length2, r, ahead = 1 - along[m] ** 2, radius * along[m], lean[m] - slack
        tangent2, aside2 = length2 - r * r - slack, length2 - ahead * ahead + slack
        sine = (np.sqrt(tangent2) * ahead - r * np.sqrt(aside2)) / length2
        is_valid = (along[m] > 0) & (ahead >= 0) & (tangent2 > 0) & (aside2 > 0)
        result[m] = sine if is_valid else -np.inf
    return result


@allocating_kernel
def bearings_of(columns: Columns, target: Target, misfit: float) -> Singles:
    """Return x/|x|, cos α and sin α of `clearances` for each column, as [row, column].

    A column that has no α gets zeros. The last column is repeated to fill out two vectors.
    """
    count, size, radius = len(columns.along), target.limits_from, np.sqrt(misfit / (1 - misfit))
    width = count + -count % (2 * WIDTH)
    bearings, scale = np.empty((size + 2, width), np.float32), np.empty(count)
    for m in range(count):
        length2, r = 1 - columns.along[m] ** 2, radius * columns.along[m]
        is_valid = (columns.along[m] > 0) & (length2 - r * r > 1e-8)
        scale[m] = 1 / np.sqrt(length2) if is_valid else 0.0
        bearings[size, m] = r * scale[m] if is_valid else 0.0
        bearings[size + 1, m] = np.sqrt(length2 - r * r) * scale[m] if is_valid else 0.0
    for b in range(size):
        for m in range(count):
            bearings[b, m] = (columns.units[b, m] - columns.along[m] * target.values[b]) * scale[m]
    for row in bearings:
        for m in range(count, width):
            row[m] = row[count - 1]
    return bearings


@inner_kernel
def may_have_partner(bearings: Singles, end: int, start: int, stop: int) -> bool:
    """Tell whether any column from `start` to `stop` lies at more than α₁ + α₂ from an end."""
    least, size = broadcast(1.0), len(bearings) - 2
    for first in range(start, stop, 2 * WIDTH):
        left = right = broadcast(0.0)  # two sums, which the processor runs side by side
        for b in range(size + 2):
            # The sum is the cosine of their angle, minus cos(α₁ + α₂).
            factor = -bearings[b, end] if b == size else bearings[b, end]
            left += load(bearings, (b, first)) * factor
            right += load(bearings, (b, first + WIDTH)) * factor
        least = min(least, min(left, right))
    rounding = len(bearings) * 2.0**-22
    return horizontal_sum(if_less(least, rounding, 1.0, 0.0)) > 0


@inner_kernel
def take_column(columns: Columns, target: Target, index: int, column: Floats) -> float:
    """Copy one model into `column`, and return its misfit alone in the measured rows."""
    misfit = 0.0
    for b in range(len(column)):
        column[b] = columns.units[b, index]
    for b in range(target.limits_from):
        misfit += (target.values[b] - columns.along[index] * column[b]) ** 2
    return misfit


@inner_kernel
def screen(
    columns: Columns,
    target: Target,
    index: int,
    end: Floats,
    alone: float,
    misfit: float,
    start: int,
    marks: Floats,
) -> int:
    """Mark with 1 the partners that may bring an end to `misfit`, and count them.

    Parameters
    ----------
    index, end, alone
        The end's place among the columns, and what `take_column` gives for it.
    start, marks
        The first partner, and an output with one entry for each partner from there on.
    """
    project(columns.units, end[: target.limits_from], start, marks)
    end_along, along = columns.along[index], columns.along[start : start + len(marks)]
    needed = alone - misfit - _ROUNDING
    # A model that would do alone, but for a limit, may be saved by any partner.
    enough = np.sqrt(1 - misfit) - _ROUNDING if target.limits_from < len(end) else np.inf
    if end_along >= enough:
        for j in range(len(marks)):
            marks[j] = 1.0
        return len(marks)
    kept = 0
    for j in range(len(marks)):
        cosine = marks[j]
        # Each amount times sin², and the gain is pull²/sin². Nothing is divided, as sin² may be 0.
        pull = along[j] - end_along * cosine + _ROUNDING
        hold = end_along - along[j] * cosine + _ROUNDING
        margin = pull * pull - needed * (1 - cosine * cosine - _ROUNDING)
        passes = ((pull >= 0) & (hold >= 0) & (margin >= 0)) | (along[j] >= enough)
        marks[j] = 1.0 if passes else 0.0
        kept += passes
    return kept
