"""The dense basis: every history on the grids of the chosen families, at one epoch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.constants import YEARS_PER_GYR
from engine.sfh.assembly import assembly_times_gyr
from engine.sfh.families import FAMILIES
from engine.sfh.history import Component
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

    def taken(self, rows: Ints) -> "Parameters":
        """Return the parameters of some rows."""
        arrays = (self.time_gyr[rows], self.tau[rows], self.alpha[rows])
        return Parameters(self.families, self.family_index[rows], *arrays)

    def component(self, row: int, mass_msun: float) -> Component:
        """Return the history in one row, with a mass formed."""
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
    def assembly_gyr(self) -> Floats:
        """The lookback times t10, t50 and t90, as [3, history]."""
        return assembly_times_gyr(self.edges_gyr, self.mass_fraction)

    @property
    def t50_gyr(self) -> Floats:
        """The lookback time by which half of each history had formed."""
        return self.assembly_gyr[1]


def build_basis(
    families: tuple[str, ...], universe_age_gyr: float, edges_gyr: Floats | None = None
) -> Basis:
    """Tabulate the families' histories, in the forward model's time bins or between `edges_gyr`."""
    edges_gyr = lookback_edges_gyr(universe_age_gyr) if edges_gyr is None else edges_gyr
    sizes = [FAMILIES[name].size for name in families]
    mass_fraction = np.empty((sum(sizes), len(edges_gyr) - 1))
    per_history = []
    for name, rows in zip(families, np.split(mass_fraction, np.cumsum(sizes)[:-1]), strict=True):
        family = FAMILIES[name]
        shapes = family.grid(universe_age_gyr)
        areas = family.mass_between(shapes, edges_gyr).reshape(rows.shape)
        total = areas.sum(axis=1)
        np.divide(areas, total[:, None], out=rows)
        rows[rows < _NEGLIGIBLE_FRACTION] = 0
        columns = np.broadcast_arrays(
            *(shapes.time_gyr, shapes.tau, shapes.alpha),
            *(family.onset_gyr(shapes), family.rate(shapes, np.zeros(1))),
        )
        per_history.append([*(column.ravel() for column in columns), total])
    time_gyr, tau, alpha, onset_gyr, final_rate, total = np.concatenate(per_history, axis=1)
    family_index = np.repeat(np.arange(len(families)), sizes)
    return Basis(
        Parameters(families, family_index, time_gyr, tau, alpha),
        edges_gyr,
        mass_fraction,
        final_rate / total / YEARS_PER_GYR,
        onset_gyr,
    )
