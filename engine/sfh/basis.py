"""The dense basis: every history on the grids of the chosen families, at one epoch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.constants import YEARS_PER_GYR
from engine.sfh.families import FAMILIES, Shapes
from engine.sfh.history import Component, assembly_time_gyr
from engine.sfh.timegrid import lookback_edges_gyr

# Far below anything that light can show. Zeroing it keeps slow subnormal numbers out of products.
_NEGLIGIBLE_FRACTION = 1e-30


@dataclass(frozen=True, eq=False)
class Parameters:
    """Which history each row of a basis is."""

    families: tuple[str, ...]
    family_index: Ints
    time_gyr: Floats
    tau: Floats
    alpha: Floats

    def component(self, row: int, mass_msun: float) -> Component:
        return Component(
            family=self.families[self.family_index[row]],
            time_gyr=float(self.time_gyr[row]),
            tau=float(self.tau[row]),
            mass_msun=float(mass_msun),
            alpha=float(self.alpha[row]),
        )


@dataclass(frozen=True, eq=False)
class Basis:
    """Histories that each form one solar mass."""

    parameters: Parameters
    edges_gyr: Floats
    mass_fraction: Floats  # [history, time bin]
    final_rate_per_yr: Floats
    onset_gyr: Floats

    @cached_property
    def t50_gyr(self) -> Floats:
        return assembly_time_gyr(self.edges_gyr, self.mass_fraction, 0.5)


def build_basis(families: tuple[str, ...], universe_age_gyr: float) -> Basis:
    edges_gyr = lookback_edges_gyr(universe_age_gyr)
    grids: list[Shapes] = []
    areas, final_rates, onsets = [], [], []
    for name in families:
        family = FAMILIES[name]
        shapes = family.grid(universe_age_gyr)
        grids.append(shapes)
        areas.append(family.mass_between(shapes, edges_gyr))
        final_rates.append(family.rate(shapes, np.zeros(1)))
        onsets.append(family.onset_gyr(shapes))

    mass_fraction = np.concatenate(areas)
    total = mass_fraction.sum(axis=1)
    mass_fraction /= total[:, None]
    mass_fraction[mass_fraction < _NEGLIGIBLE_FRACTION] = 0
    parameters = Parameters(
        families,
        family_index=np.repeat(np.arange(len(families)), [len(area) for area in areas]),
        time_gyr=np.concatenate([grid.time_gyr for grid in grids]).ravel(),
        tau=np.concatenate([grid.tau for grid in grids]).ravel(),
        alpha=np.concatenate([grid.alpha for grid in grids]).ravel(),
    )
    final_rate_per_yr = np.concatenate(final_rates).ravel() / total / YEARS_PER_GYR
    return Basis(
        parameters, edges_gyr, mass_fraction, final_rate_per_yr, np.concatenate(onsets).ravel()
    )
