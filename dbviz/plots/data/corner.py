"""The shapes of a corner plot. Each panel is a square of side 1."""

import itertools
from dataclasses import dataclass, field

import contourpy
import numpy as np

from engine.arrays import Floats
from engine.posterior.posterior import Posterior

Line = tuple[Floats, Floats]
Label = tuple[float, float, str]
LEVELS = (0.95, 0.68)

# quantity: (label, whether its logarithm is drawn)
_AXES = {
    "logmass": ("log M★/M☉", False),
    "sfr100": ("log SFR₁₀₀", True),
    "t50": ("log t50/Gyr", True),
    "av": ("Av (mag)", False),
    "metallicity": ("log Z", True),
}
_GAP, _STEPS = 0.04, 40
_PLACES = np.linspace(0, 1, _STEPS + 1)


@dataclass
class Corner:
    size: int
    frames: list[Line] = field(default_factory=list)
    regions: list[list[Line]] = field(default_factory=lambda: [[] for _ in LEVELS])
    posteriors: list[Line] = field(default_factory=list)
    priors: list[Line] = field(default_factory=list)
    x_ticks: list[Label] = field(default_factory=list)
    y_ticks: list[Label] = field(default_factory=list)
    titles: list[Label] = field(default_factory=list)  # above each column


def corner_of(posterior: Posterior) -> Corner:
    """Of the headline quantities, but those that the settings fix."""
    names = [name for name in _AXES if np.ptp(posterior.quantities[name]) > 0]
    corner, kernels = Corner(len(names)), []
    for column, name in enumerate(names):
        (label, is_log), row = _AXES[name], len(names) - 1 - column
        values, prior = (
            np.log10(own[name]) if is_log else own[name]
            for own in (posterior.quantities, posterior.prior_of_same_mass.quantities)
        )
        low, high = _span(values, prior)
        kernels.append(_kernels((values - low) / (high - low)))
        density = kernels[-1].mean(axis=0)
        prior_density = _kernels((prior - low) / (high - low)).mean(axis=0)
        top = 1.08 * max(density.max(), prior_density.max())
        outline = (np.pad(_PLACES, 1, "edge"), np.pad(density / top, 1))
        corner.posteriors.append(_placed(outline, column, row))
        if name != "logmass":  # its prior is flat, with no ends
            corner.priors.append(_placed((_PLACES, prior_density / top), column, row))
        corner.titles.append((column + 0.5, row + 1, label))
        for tick in _ticks(low, high):
            place = _GAP + (1 - 2 * _GAP) * (tick - low) / (high - low)
            text = f"{tick:z.6g}".replace("-", "−")
            corner.x_ticks.append((column + place, 0, text))
            corner.y_ticks += [(0, row + place, text)] if column else []
    square = (np.array([0.0, 1, 1, 0, 0]), np.array([0.0, 0, 1, 1, 0]))
    for across, up in itertools.combinations_with_replacement(range(len(names)), 2):
        row = len(names) - 1 - up
        corner.frames.append(_placed(square, across, row))
        if across != up:
            for regions, lines in zip(
                corner.regions, _contours(kernels[up].T @ kernels[across]), strict=True
            ):
                regions += [_placed(line, across, row) for line in lines]
    return corner


def _span(values: Floats, prior: Floats) -> tuple[float, float]:
    """The posterior's, and as much of the prior's as leaves the posterior half of the panel."""
    (low, high), (least, most) = np.percentile(
        [values[:: len(values) // len(prior)], prior], [1, 99], axis=1
    ).T
    room = (high - low) / 2 or 0.01
    return min(low, max(least, low - room)), max(high, min(most, high + room))


def _kernels(places: Floats) -> Floats:
    """[sample, step]: a small Gaussian about each, mirrored at an edge that no sample crosses."""
    low, high = np.percentile(places, [16, 84])
    width = np.clip(0.14 * (high - low), 0.02, 0.06)
    images = [places] + [2 * edge - places for edge in (0, 1) if _stops_at(places, edge)]
    bumps = (np.exp(-0.5 * ((own[:, None] - _PLACES) / width) ** 2) for own in images)
    return np.sum(list(bumps), axis=0) / width


def _stops_at(places: Floats, edge: int) -> bool:
    return bool(abs((places.max() if edge else places.min()) - edge) < 0.03)


def _contours(density: Floats) -> list[list[Line]]:
    """The outlines that hold each of `LEVELS`. A rim of zeros closes them at the panel's edge."""
    ordered = np.sort(density, axis=None)[::-1]
    heights = ordered[np.searchsorted(ordered.cumsum(), np.array(LEVELS) * ordered.sum())]
    places = np.pad(_PLACES, 1, "edge")
    tracer = contourpy.contour_generator(places, places, np.pad(density, 1), line_type="Separate")
    return [[tuple(np.asarray(line).T) for line in tracer.lines(height)] for height in heights]


def _placed(line: Line, column: int, row: int) -> Line:
    return column + _GAP + (1 - 2 * _GAP) * line[0], row + _GAP + (1 - 2 * _GAP) * line[1]


def _ticks(low: float, high: float) -> list[float]:
    """Two or three round numbers, clear of the neighbouring panels'."""
    low, high = low + 0.08 * (high - low), high - 0.08 * (high - low)
    power = 10 ** np.floor(np.log10((high - low) / 3))
    for step in power * np.array([1, 2, 4, 5, 10, 20]):
        ticks = np.arange(np.ceil(low / step), high / step) * step
        if len(ticks) <= 3:
            break
    return ticks.tolist()
