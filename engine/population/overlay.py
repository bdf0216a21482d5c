"""Other values for the same galaxies, to draw over ours: another run's, or a catalog's column."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, bias_and_nmad
from engine.catalog.catalog import Catalog
from engine.population.axes import LOG, axis_labels, axis_of
from engine.population.population import Population


@dataclass(frozen=True, eq=False)
class Overlay:
    """One point for each of our rows, which is NaN where the other has none."""

    label: str
    x: Floats
    y: Floats

    def offsets(self, ours: Floats, chosen: Bools) -> tuple[int, float, float]:
        """Return the count, the median and the NMAD of our y minus the other's."""
        offsets = (ours - self.y)[chosen & np.isfinite(ours - self.y)]
        return len(offsets), *bias_and_nmad(offsets)


def column_overlay(population: Population, x_name: str, column: str) -> Overlay:
    """The column stands in for y, at our own x."""
    other = axis_of(population, column)
    y = np.full(len(other.values), np.nan) if other.categories else other.values
    return Overlay(other.label, axis_of(population, x_name).values, y)


def run_overlay(ours: Population, other: Population, names: tuple[str, str], label: str) -> Overlay:
    """Galaxies are matched by ID. An axis that only our catalog has keeps our values."""
    places = {key: row for row, key in enumerate(_keys(other.catalog))}
    rows = np.array([places.get(key, -1) for key in _keys(ours.catalog)])
    is_known = np.append(other.is_fitted, False)[rows]
    values = []
    for name in names:
        is_shared = name.removeprefix(LOG) in axis_labels(other.catalog)
        axis = axis_of(other if is_shared else ours, name)
        own = axis.values[rows] if is_shared else axis.values
        # Each run numbers its own categories.
        values.append(np.where(is_known & (not axis.categories), own, np.nan))
    return Overlay(label, *values)


def _keys(catalog: Catalog) -> list[tuple[str, int]]:
    """Each ID, and how many earlier rows have it."""
    seen: dict[str, int] = {}
    keys = []
    for name in catalog.ids.tolist():
        seen[name] = seen.get(name, -1) + 1
        keys.append((name, seen[name]))
    return keys
