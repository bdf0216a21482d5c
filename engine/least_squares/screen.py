"""Rule out partners for one end with one dot product a pair. It errs only towards keeping them."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import inner_kernel, kernel
from engine.least_squares.bounds import Target
from engine.least_squares.cone import project

_ROUNDING = 1e-14


class Ranked(NamedTuple):
    """One slice's models, with the possible ends first, lowest first."""

    units: Floats  # [row, rank]
    along: Floats  # ŷ·u, [rank]
    model: Ints  # [rank]
    end_bounds: Floats


@kernel
def rank_models(units: Floats, target: Target, lower_bounds: Floats, misfit: float) -> Ranked:
    count = len(lower_bounds)
    model, end_bounds = np.empty(count, dtype=np.int64), np.empty(count)
    end_count, other = 0, count
    for m in range(count):
        if lower_bounds[m] < misfit:
            model[end_count], end_bounds[end_count] = m, lower_bounds[m]
            end_count += 1
        else:
            other -= 1
            model[other] = m
    unsorted = model[:end_count].copy()
    for rank, position in enumerate(np.argsort(end_bounds[:end_count])):
        model[rank] = unsorted[position]
        end_bounds[rank] = lower_bounds[model[rank]]
    ranked, along = np.empty_like(units), np.empty(count)
    for b in range(len(units)):
        source, row = units[b], ranked[b]
        for rank in range(count):
            row[rank] = source[model[rank]]
    project(ranked, target.values[: target.limits_from], 0, along)
    return Ranked(ranked, along, model, end_bounds[:end_count])


@inner_kernel
def take_column(ranked: Ranked, target: Target, rank: int, column: Floats) -> float:
    """Copy one model into `column`, and return its misfit alone in the measured rows."""
    misfit = 0.0
    for b in range(len(column)):
        column[b] = ranked.units[b, rank]
    for b in range(target.limits_from):
        misfit += (target.values[b] - ranked.along[rank] * column[b]) ** 2
    return misfit


@inner_kernel
def screen(
    ranked: Ranked,
    target: Target,
    rank: int,
    end: Floats,
    alone: float,
    misfit: float,
    start: int,
    marks: Floats,
) -> int:
    """Mark with 1 the partners from `start` on that may bring an end to `misfit`, and count them.

    Only the measured rows are used: limits can only add to χ².
    """
    project(ranked.units, end[: target.limits_from], start, marks)
    own, along = ranked.along[rank], ranked.along[start : start + len(marks)]
    needed = alone - misfit - _ROUNDING
    # A model that would do alone, but for a limit, may be saved by any partner.
    enough = np.sqrt(1 - misfit) - _ROUNDING if target.limits_from < len(end) else np.inf
    if own >= enough:
        for j in range(len(marks)):
            marks[j] = 1.0
        return len(marks)
    kept = 0
    for j in range(len(marks)):
        cosine = marks[j]
        # Each amount times sin², and the gain is pull²/sin². Nothing is divided, as sin² may be 0.
        pull = along[j] - own * cosine + _ROUNDING
        hold = own - along[j] * cosine + _ROUNDING
        margin = pull * pull - needed * (1 - cosine * cosine - _ROUNDING)
        passes = ((pull >= 0) & (hold >= 0) & (margin >= 0)) | (along[j] >= enough)
        marks[j] = 1.0 if passes else 0.0
        kept += passes
    return kept
