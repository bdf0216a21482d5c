"""A history as a sum of components, and the quantities that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.constants import YEARS_PER_GYR
from engine.sfh.families import FAMILIES, Shapes
from engine.sfh.timegrid import lookback_edges_gyr


@dataclass(frozen=True)
class Component:
    family: str
    time_gyr: float
    tau: float
    mass_msun: float  # formed
    alpha: float = math.nan


@dataclass(frozen=True)
class History:
    components: tuple[Component, ...]
    universe_age_gyr: float

    def sfr_by_component(self, lookback_gyr: Floats) -> Floats:
        """M☉/yr, [component, time]."""
        curves = [
            FAMILIES[part.family].rate(self._shapes(part), lookback_gyr)[0]
            for part in self.components
        ]
        return np.array(curves) * self._msun_per_area[:, None] / YEARS_PER_GYR

    def sfr(self, lookback_gyr: Floats) -> Floats:
        return self.sfr_by_component(lookback_gyr).sum(axis=0)

    def mass_between(self, edges_gyr: Floats) -> Floats:
        """Solar masses formed in each bin of lookback time."""
        return self._msun_per_area @ self._areas(edges_gyr)

    @cached_property
    def binned_mass_msun(self) -> Floats:
        """On the bins that the forward model uses."""
        return self.mass_between(lookback_edges_gyr(self.universe_age_gyr))

    @property
    def onset_gyr(self) -> float:
        return max(
            FAMILIES[part.family].onset_gyr(self._shapes(part)).item() for part in self.components
        )

    @cached_property
    def fine_lookback_gyr(self) -> Floats:
        """Times that resolve every component, however brief and however long ago."""
        offsets_gyr = np.geomspace(1e-5, self.universe_age_gyr, 300)
        times = [np.linspace(0, self.universe_age_gyr, 600), offsets_gyr]
        for part in self.components:
            times += [part.time_gyr - offsets_gyr, part.time_gyr + offsets_gyr]
            # A start is a jump, and one τ later come a top-hat's end and a Linexp's peak.
            times.append(part.time_gyr - np.array([0, part.tau, part.tau + offsets_gyr[0]]))
        merged = np.unique(np.concatenate(times).round(9))
        inside = (merged > 0) & (merged < self.universe_age_gyr - offsets_gyr[0])
        return np.concatenate([[0], merged[inside], [self.universe_age_gyr]])

    @cached_property
    def _msun_per_area(self) -> Floats:
        areas = self._areas(lookback_edges_gyr(self.universe_age_gyr)).sum(axis=1)
        return np.array([part.mass_msun for part in self.components]) / areas

    def _areas(self, edges_gyr: Floats) -> Floats:
        areas = [
            FAMILIES[part.family].mass_between(self._shapes(part), edges_gyr)[0]
            for part in self.components
        ]
        return np.maximum(areas, 0)

    def _shapes(self, part: Component) -> Shapes:
        time_gyr, tau, alpha = np.reshape([part.time_gyr, part.tau, part.alpha], (3, 1, 1))
        return Shapes(time_gyr, tau, alpha, self.universe_age_gyr)


def assembly_time_gyr(edges_gyr: Floats, mass: Floats, fraction: float) -> Floats:
    """The lookback time at which `fraction` of the mass had formed, for [history, bin] masses."""
    younger = np.cumsum(mass, axis=1)
    target = (1 - fraction) * younger[:, -1]
    rows, bins = np.arange(len(mass)), np.argmax(younger >= target[:, None], axis=1)
    overshoot = (younger[rows, bins] - target) / mass[rows, bins]
    return edges_gyr[bins + 1] - overshoot * np.diff(edges_gyr)[bins]
