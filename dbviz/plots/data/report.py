"""Colours, places and ranges of a report's plots, the same on the page and in files."""

from dataclasses import dataclass

import numpy as np

from dbviz.plots.colours import OF_FAMILY
from engine.arrays import Floats
from engine.sfh.families import FAMILIES
from engine.validation.report.parts import Plot

_OF_FAMILIES = {family.label: OF_FAMILY[name] for name, family in FAMILIES.items()}
# Paul Tol's bright set, which no family uses.
_OTHERS = ("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#999999")


@dataclass(frozen=True, eq=False)
class Layout:
    colours: list[str]
    xs: list[Floats]
    x_span: tuple[float, float]
    y_span: tuple[float, float]


def _span(arrays: list[Floats], far_percent: float) -> tuple[float, float]:
    values = np.concatenate([*arrays, []])
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [far_percent, 100 - far_percent]) if len(known) else (0, 1)
    margin = 0.06 * (high - low) or 0.5
    return float(low - margin), float(high + margin)


def layout_of(plot: Plot) -> Layout:
    series = plot.series
    colours = [
        _OF_FAMILIES.get(own.name, _OTHERS[n % len(_OTHERS)]) for n, own in enumerate(series)
    ]
    xs = [own.x for own in series]
    ys = [values for own in series for values in (own.y, own.low, own.high) if values is not None]
    if plot.categories:
        shifts = (np.arange(len(series)) - (len(series) - 1) / 2) * min(0.16, 0.6 / len(series))
        y_span = plot.y_span or _span([*ys, np.array([plot.level], dtype=float)], 0)
        beside = [x + shift for x, shift in zip(xs, shifts, strict=True)]
        return Layout(colours, beside, (-0.5, len(plot.categories) - 0.5), y_span)
    if plot.has_diagonal:
        return Layout(colours, xs, both := _span(xs + ys, 0.25), both)
    return Layout(colours, xs, _span(xs, 0), _span(ys, 0))
