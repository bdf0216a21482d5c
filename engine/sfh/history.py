"""A history as a sum of components, and the quantities that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Floats
from engine.constants import YEARS_PER_GYR
from engine.jit.compiled import kernel
from engine.sfh.families import FAMILIES
from engine.sfh.family import Family, Shapes
from engine.sfh.timegrid import RECENT_GYR, lookback_edges_gyr

_FINEST_GYR = 1e-5


@dataclass(frozen=True)
class Component:
    """One member of a family, with its mass. Its time is a lookback time."""

    family: str
    time_gyr: float
    tau: float
    mass_msun: float  # formed
    alpha: float = math.nan


@dataclass(frozen=True)
class History:
    """A star formation history that is the sum of some components."""

    components: tuple[Component, ...]
    universe_age_gyr: float

    def sfr_by_component(self, lookback_gyr: Floats) -> Floats:
        """Return the rates in M☉/yr at some lookback times, as [component, time]."""
        curves = [family.rate(shapes, lookback_gyr)[0] for family, shapes in self._parts]
        return np.array(curves) * (self._msun_per_area[:, None] / YEARS_PER_GYR)

    def sfr(self, lookback_gyr: Floats) -> Floats:
        """Return the total rate in M☉/yr at some lookback times."""
        return self.sfr_by_component(lookback_gyr).sum(axis=0)

    def mass_between(self, edges_gyr: Floats) -> Floats:
        """Return the solar masses formed in each bin of lookback time."""
        return self._msun_per_area @ self._areas(edges_gyr)

    @cached_property
    def binned_mass_msun(self) -> Floats:
        """The mass formed in each of the forward model's time bins."""
        return self._msun_per_area @ self._binned_areas

    @property
    def onset_gyr(self) -> float:
        """The lookback time at which the earliest component began."""
        return max(family.onset_gyr(shapes).item() for family, shapes in self._parts)

    @cached_property
    def fine_lookback_gyr(self) -> Floats:
        """Times that resolve every component, however brief and however long ago."""
        usual_gyr, offsets_gyr = _fine_times_gyr(self.universe_age_gyr)
        times = [usual_gyr]
        for part in self.components:
            # A start is a jump, and one τ later come a top-hat's end and a Linexp's peak.
            later_gyr = np.array([-part.tau - _FINEST_GYR, -part.tau])
            times += [part.time_gyr + offsets_gyr, part.time_gyr + later_gyr]
        merged = np.concatenate(times).round(9)
        merged.sort(kind="stable")  # quickest, for it is a few sorted runs
        return _distinct_within(merged, self.universe_age_gyr)

    @cached_property
    def fine_mass_msun(self) -> Floats:
        """The mass formed between the times of `fine_lookback_gyr`."""
        return self.mass_between(self.fine_lookback_gyr)

    @cached_property
    def fine_sfr_by_component(self) -> Floats:
        """The rates in M☉/yr at the times of `fine_lookback_gyr`, as [component, time]."""
        return self.sfr_by_component(self.fine_lookback_gyr)

    @cached_property
    def _parts(self) -> list[tuple[Family, Shapes]]:
        values = np.array([(part.time_gyr, part.tau, part.alpha) for part in self.components])
        values = values[:, :, None, None]
        return [
            (FAMILIES[part.family], Shapes(time_gyr, tau, alpha, self.universe_age_gyr))
            for part, (time_gyr, tau, alpha) in zip(self.components, values, strict=True)
        ]

    @cached_property
    def _binned_areas(self) -> Floats:
        return self._areas(lookback_edges_gyr(self.universe_age_gyr))

    @cached_property
    def _msun_per_area(self) -> Floats:
        return [part.mass_msun for part in self.components] / self._binned_areas.sum(axis=1)

    def _areas(self, edges_gyr: Floats) -> Floats:
        areas = [family.mass_between(shapes, edges_gyr)[0] for family, shapes in self._parts]
        return np.maximum(areas, 0)


@lru_cache(maxsize=64)
def _fine_times_gyr(universe_age_gyr: float) -> tuple[Floats, Floats]:
    """Return the times that every history has, and the offsets from each component's time."""
    steps_gyr = np.geomspace(_FINEST_GYR, universe_age_gyr, 300)
    usual_gyr = np.sort([*np.linspace(0, universe_age_gyr, 600), *steps_gyr, RECENT_GYR])
    return usual_gyr, np.concatenate([-steps_gyr[::-1], [0], steps_gyr])


@kernel
def _distinct_within(sorted_gyr: Floats, span_gyr: float) -> Floats:
    """Return the distinct times that lie inside the span, with both of its ends."""
    kept_gyr, count = np.zeros(len(sorted_gyr) + 2), 1
    for time_gyr in sorted_gyr:
        if kept_gyr[count - 1] < time_gyr < span_gyr - _FINEST_GYR:
            kept_gyr[count] = time_gyr
            count += 1
    kept_gyr[count] = span_gyr
    return kept_gyr[: count + 1]
