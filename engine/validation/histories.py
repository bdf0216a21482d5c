"""True histories for mock galaxies. None of them is a member of a family."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.table import Table

from engine.arrays import Floats
from engine.errors import InputError
from engine.validation.stochastic import stochastic_history

STEPS = 200


@dataclass(frozen=True, eq=False)
class Steps:
    """Mass fractions in bins of lookback time, from the observation to the Big Bang."""

    edges_gyr: Floats
    mass_fraction: Floats

    def rebinned(self, edges_gyr: Floats) -> Floats:
        younger = np.concatenate([[0], np.cumsum(self.mass_fraction)])
        return np.diff(np.interp(edges_gyr, self.edges_gyr, younger))


Recipe = Callable[[float, np.random.Generator], Steps]
"""A history, given the age of the universe in Gyr."""


def _log_uniform(low: float, high: float, random: np.random.Generator) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def stochastic(age_gyr: float, random: np.random.Generator) -> Steps:
    return Steps(np.linspace(0, age_gyr, STEPS + 1), stochastic_history(STEPS, random))


def quenched(age_gyr: float, random: np.random.Generator, since: float = 0.1) -> Steps:
    """A stochastic history that began to die away between `since` and 0.6 of the age ago."""
    steps = stochastic(age_gyr, random)
    quench_gyr, decay_gyr = age_gyr * random.uniform([since, 0.01], [0.6, 0.04])
    centres_gyr = (steps.edges_gyr[:-1] + steps.edges_gyr[1:]) / 2
    mass = steps.mass_fraction * np.exp(np.minimum(centres_gyr - quench_gyr, 0) / decay_gyr)
    return Steps(steps.edges_gyr, mass / mass.sum())


def young(age_gyr: float, random: np.random.Generator) -> Steps:
    """A stochastic history that began 30 to 500 Myr ago, with no older star at all."""
    start_gyr = min(_log_uniform(0.03, 0.5, random), age_gyr / 2)
    edges_gyr = np.append(np.linspace(0, start_gyr, STEPS + 1), age_gyr)
    return Steps(edges_gyr, np.append(stochastic_history(STEPS, random), 0))


def rejuvenated(age_gyr: float, random: np.random.Generator) -> Steps:
    """A long-quenched history, and then 1 to 20% of the mass in a young one."""
    old, new = quenched(age_gyr, random, since=0.3), young(age_gyr, random)
    share, edges_gyr = _log_uniform(0.01, 0.2, random), np.union1d(old.edges_gyr, new.edges_gyr)
    return Steps(edges_gyr, (1 - share) * old.rebinned(edges_gyr) + share * new.rebinned(edges_gyr))


RECIPES: dict[str, Recipe] = {
    "stochastic": stochastic,
    "quenched": quenched,
    "young": young,
    "rejuvenated": rejuvenated,
}


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated histories. They are stretched in time to fill whatever age is asked for."""

    edges_over_age: Floats  # of lookback
    mass_fraction: Floats  # [galaxy, bin]

    @classmethod
    def read(cls, path: Path) -> "Simulation":
        """HDU GALAXIES has `sfr` per bin, and HDU TIME has each bin's `t_start` and `t_end`."""
        try:
            sfr, time = Table.read(path, "GALAXIES")["sfr"].data, Table.read(path, "TIME")
            cosmic_gyr = np.append(time["t_start"].data, time["t_end"][-1])
            mass = np.asarray(sfr * np.diff(cosmic_gyr), dtype=float)[:, ::-1]
        except (OSError, KeyError, ValueError) as error:
            raise InputError(f"{path} does not hold simulated histories ({error}).") from error
        mass = mass[mass.sum(axis=1) > 0]
        return cls(1 - cosmic_gyr[::-1] / cosmic_gyr[-1], mass / mass.sum(axis=1, keepdims=True))

    @property
    def training_half(self) -> "Simulation":
        return Simulation(self.edges_over_age, self.mass_fraction[::2])

    @property
    def testing_half(self) -> "Simulation":
        return Simulation(self.edges_over_age, self.mass_fraction[1::2])

    def __call__(self, age_gyr: float, random: np.random.Generator) -> Steps:
        row = random.integers(len(self.mass_fraction))
        return Steps(self.edges_over_age * age_gyr, self.mass_fraction[row])
