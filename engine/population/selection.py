"""Which galaxies a visitor has picked, by cuts and by drawing on plots."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.constants import AA_PER_UM
from engine.population.axes import axis_of
from engine.population.population import Population
from engine.population.statistics import residual_percent

MAX_CORNERS = 48
# Ranges that hold a galaxy if any of its episodes lies in them.
_OF_EPISODES = {
    "peak": ("peak_1", "peak_2", "peak_3"),
    "log:fwhm": ("log:fwhm_1", "log:fwhm_2", "log:fwhm_3"),
}
RESIDUAL = "residual"
OTHER_AXES = (*_OF_EPISODES, RESIDUAL)


@dataclass(frozen=True)
class Pick:
    """A range of one axis, or the corners of a shape on two.

    With `RESIDUAL` for x it is a box of wavelength in µm and residual in per cent.
    """

    x: str
    xs: tuple[float, ...]
    y: str = ""
    ys: tuple[float, ...] = ()

    def holds(self, population: Population) -> Bools:
        if self.x == RESIDUAL:
            return self._holds_a_residual(population)
        if self.y:
            x, y = (axis_of(population, name).values for name in (self.x, self.y))
            return inside(x, y, self.xs, self.ys)
        axes = (axis_of(population, name) for name in _OF_EPISODES.get(self.x, [self.x]))
        return np.any([_within(axis.values, self.xs) for axis in axes], axis=0)

    def _holds_a_residual(self, population: Population) -> Bools:
        held = np.zeros(len(population.catalog), dtype=bool)
        for index, band in enumerate(population.catalog.bands):
            if min(self.xs) <= band.filter.pivot_aa / AA_PER_UM <= max(self.xs):
                held |= _within(residual_percent(population, index), self.ys)
        return held


def _within(values: Floats, ends: tuple[float, ...]) -> Bools:
    return (values >= min(ends)) & (values <= max(ends))


def inside(x: Floats, y: Floats, xs: tuple[float, ...], ys: tuple[float, ...]) -> Bools:
    """A point is inside if a ray from it crosses the outline an odd number of times."""
    held = _within(x, xs) & _within(y, ys)
    near_x, near_y, is_odd = x[held], y[held], np.zeros(np.count_nonzero(held), dtype=bool)
    for x0, y0, x1, y1 in zip(xs, ys, xs[1:] + xs[:1], ys[1:] + ys[:1], strict=True):
        if y0 != y1:
            spans = (near_y >= y0) != (near_y >= y1)
            is_odd ^= spans & (near_x < x0 + (near_y - y0) * ((x1 - x0) / (y1 - y0)))
    held[held] = is_odd
    return held


def selected(population: Population, picks: list[Pick], hidden_flags: list[str]) -> Bools:
    chosen = population.is_fitted.copy()
    for pick in picks:
        chosen &= pick.holds(population)
    for flag in hidden_flags:
        chosen &= ~population.has_flag(flag)
    return chosen
