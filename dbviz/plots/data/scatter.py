"""A scatter plot's content: points while they are few, and otherwise a picture of them."""

from dataclasses import dataclass

import numpy as np
from bokeh.palettes import Viridis256

from dbviz.plots import colours
from dbviz.state.population.plot_data import PopulationPlotData, Selection
from engine.arrays import Bools, Floats, Ints
from engine.population.axes import Axis
from engine.population.overlay import Overlay

MAX_POINTS = 6000
RAMP = Viridis256[48:241:8]  # its ends are lost on a dark and on a white page
CATEGORY_COLOURS = tuple(colours.OF_FAMILY.values())
UNKNOWN_COLOUR = "#8c8c8c"
_PIXELS = (240, 320)  # rows, columns
_FAR_PERCENTILES = (0.05, 99.95)

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Colouring:
    palette: tuple[str, ...]
    index: Floats  # into the palette, for each galaxy; NaN where it has no value
    span: Span | None  # the values at the palette's ends, unless it is one of categories


@dataclass(frozen=True, eq=False)
class ScatterData:
    x: Floats
    y: Floats
    colouring: Colouring
    is_drawn: Bools
    chosen: Bools
    overlay: Overlay | None = None

    @classmethod
    def of(
        cls,
        x: Axis,
        y: Axis,
        colour: Axis,
        is_fitted: Bools,
        chosen: Bools,
        overlay: Overlay | None = None,
    ) -> "ScatterData":
        is_drawn = is_fitted & np.isfinite(x.values) & np.isfinite(y.values)
        return cls(x.values, y.values, _colouring(colour, is_drawn), is_drawn, chosen, overlay)

    def spans(self) -> tuple[Span, Span]:
        """An overlay widens them only so far, or a column's −99 would squash all the rest."""
        x, y = _span(self.x[self.is_drawn]), _span(self.y[self.is_drawn])
        other = self.overlay_columns(np.flatnonzero(self.is_drawn))
        return _widened(x, other["x"]), _widened(y, other["y"])

    def overlay_columns(self, rows: Ints) -> dict[str, Floats]:
        """The overlay's points of these rows, each with ours."""
        other = self.overlay
        rows = rows[np.isfinite(other.x[rows] + other.y[rows])] if other else rows[:0]
        x, y = (other.x, other.y) if other else (self.x, self.y)
        return {"x": x[rows], "y": y[rows], "our_x": self.x[rows], "our_y": self.y[rows]}

    def rows_within(self, x: Span, y: Span) -> Ints:
        is_within = (self.x >= x[0]) & (self.x < x[1]) & (self.y >= y[0]) & (self.y < y[1])
        return np.flatnonzero(self.is_drawn & is_within)

    def picture(self, rows: Ints, x: Span, y: Span) -> np.ndarray:
        """RGBA. A pixel has the mean colour of its selected galaxies, and is denser with more."""
        height, width = _PIXELS
        across = ((self.x[rows] - x[0]) * (width / (x[1] - x[0]))).astype(int).clip(0, width - 1)
        up = ((self.y[rows] - y[0]) * (height / (y[1] - y[0]))).astype(int).clip(0, height - 1)
        pixel, is_chosen, size = up * width + across, self.chosen[rows], height * width
        palette = [*self.colouring.palette, UNKNOWN_COLOUR]
        rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in palette], dtype=float)
        index = np.nan_to_num(self.colouring.index[rows[is_chosen]], nan=-1).astype(int)
        count = np.bincount(pixel[is_chosen], minlength=size)
        image = np.full((size, 4), 140.0)
        image[:, 3] = 50 * (np.bincount(pixel, minlength=size) > 0)
        seen = count > 0
        for channel in range(3):
            image[seen, channel] = np.bincount(pixel[is_chosen], rgb[index, channel], size)[seen]
        image[seen, :3] /= count[seen, None]
        image[seen, 3] = 110 + 145 * np.log1p(count[seen]) / np.log1p(count.max())
        return image.astype(np.uint8).reshape(height, width, 4)

    def nearest(self, x: float, y: float, reach: tuple[float, float]) -> int | None:
        """The row closest to a point, within a reach in x and in y."""
        rows = self.rows_within((x - reach[0], x + reach[0]), (y - reach[1], y + reach[1]))
        distance = np.hypot((self.x[rows] - x) / reach[0], (self.y[rows] - y) / reach[1])
        return int(rows[distance.argmin()]) if len(rows) else None


def scatter_data_of(plot_data: PopulationPlotData, selection: Selection) -> ScatterData:
    axes, is_fitted = (plot_data.x, plot_data.y, plot_data.colour), selection.population.is_fitted
    return ScatterData.of(*axes, is_fitted, selection.chosen, plot_data.overlay)


def _span(values: Floats) -> Span:
    if len(values) == 0:
        return 0.0, 1.0
    ends = _FAR_PERCENTILES if len(values) > MAX_POINTS else (0, 100)
    low, high = np.percentile(values, ends)
    margin = 0.05 * (high - low) or 0.5 * (abs(high) or 1)
    return float(low - margin), float(high + margin)


def _widened(span: Span, values: Floats) -> Span:
    near = values[np.abs(values - np.mean(span)) < np.ptp(span)]
    low, high = _span(near) if len(near) > 1 else span
    return min(low, span[0]), max(high, span[1])


def _colouring(axis: Axis, is_drawn: Bools) -> Colouring:
    if 0 < len(axis.categories) <= len(CATEGORY_COLOURS):
        names = axis.categories
        # A family keeps its own colour.
        is_families = set(names) - {"(none)"} <= set(colours.OF_FAMILY)
        own = tuple(colours.OF_FAMILY.get(name, UNKNOWN_COLOUR) for name in names)
        return Colouring(
            own if is_families else CATEGORY_COLOURS[: len(names)], np.rint(axis.values), None
        )
    known = axis.values[is_drawn & np.isfinite(axis.values)]
    low, high = np.percentile(known, [2, 98]) if len(known) else (0, 1)
    if high == low and len(known):
        low, high = known.min(), known.max()
    share = np.clip((axis.values - low) / ((high - low) or 1), 0, 1)
    return Colouring(RAMP, np.rint(share * (len(RAMP) - 1)), (float(low), float(high)))
