"""True histories for mock galaxies. None of them is a member of a family."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from astropy.table import Table

from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.validation.stochastic import stochastic_history

STEPS = 200
_LAYOUT = (
    "It must be FITS, with a table GALAXIES that has a vector sfr and perhaps a vector "
    "metallicity, and a table TIME that has each bin's t_start and t_end since the Big Bang."
)
_MIN_METALLICITY, _MAX_TYPICAL_Z = 1e-4, 0.1


@dataclass(frozen=True, eq=False)
class Steps:
    """Mass fractions in bins of lookback time, from the observation to the Big Bang."""

    edges_gyr: Floats
    mass_fraction: Floats
    metallicity: Floats | None = None  # of the stars of each step

    def stretched_to(self, age_gyr: float) -> "Steps":
        return replace(self, edges_gyr=self.edges_gyr * (age_gyr / self.edges_gyr[-1]))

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


def enriched(steps: Steps, final_metallicity: float) -> Steps:
    """With a metallicity that rises in step with the mass formed."""
    older = np.cumsum(steps.mass_fraction[::-1])[::-1] - steps.mass_fraction / 2
    return replace(steps, metallicity=np.maximum(final_metallicity * older, _MIN_METALLICITY))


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
    metallicity: Floats | None = None

    @classmethod
    def read(cls, path: Path) -> "Simulation":
        starts, ends, mass, metallicity = _tables_in(path)
        if not (starts[0] >= 0 and np.all(ends > starts) and np.allclose(starts[1:], ends[:-1])):
            raise InputError(
                f"{path.name}: the bins in TIME must rise, and each start where the last ends."
            )
        if not (np.all(np.isfinite(mass) & (mass >= 0)) and mass.any()):
            raise InputError(
                f"{path.name}: every sfr must be a number of 0 or more, and not all 0."
            )
        cosmic = np.append(starts, ends[-1])
        no_stars_yet = ((0, 0), (0, int(starts[0] > 0)))
        if metallicity is not None:
            _check_metallicity(metallicity[mass > 0], path)
            metallicity = np.pad(np.fmax(metallicity, _MIN_METALLICITY), no_stars_yet, "edge")
        formed = mass.sum(axis=1, keepdims=True)
        fractions = np.pad(mass, no_stars_yet) / np.where(formed > 0, formed, 1)
        edges_over_age = 1 - np.union1d(0, cosmic)[::-1] / cosmic[-1]
        return cls(edges_over_age, fractions, metallicity).taken(formed[:, 0] > 0)

    def taken(self, rows: slice | Bools) -> "Simulation":
        """Return some of the galaxies."""
        metallicity = None if self.metallicity is None else self.metallicity[rows]
        return Simulation(self.edges_over_age, self.mass_fraction[rows], metallicity)

    def __call__(self, age_gyr: float, random: np.random.Generator) -> Steps:
        row = random.integers(len(self.mass_fraction))
        metallicity = None if self.metallicity is None else self.metallicity[row]
        return Steps(self.edges_over_age * age_gyr, self.mass_fraction[row], metallicity)


def _tables_in(path: Path) -> tuple[Floats, Floats, Floats, Floats | None]:
    """The bins' starts and ends, and then mass and metallicity by [galaxy, bin], latest first."""
    try:
        galaxies, time = (Table.read(path, name, format="fits") for name in ("GALAXIES", "TIME"))
        starts, ends = _values(time, "t_start"), _values(time, "t_end")
        mass = (_values(galaxies, "sfr") * (ends - starts))[:, ::-1]
        if "metallicity" not in galaxies.colnames:
            return starts, ends, mass, None
        return starts, ends, mass, _values(galaxies, "metallicity").reshape(mass.shape)[:, ::-1]
    except (OSError, KeyError, ValueError, IndexError, TypeError) as error:
        raise InputError(
            f"{path} does not hold simulated histories ({error}). {_LAYOUT}"
        ) from error


def _check_metallicity(of_stars: Floats, path: Path) -> None:
    """Simulations have a few wild values, so it is the median that tells solar units."""
    if not (np.all((of_stars >= 0) & (of_stars < 1)) and np.median(of_stars) < _MAX_TYPICAL_Z):
        raise InputError(
            f"{path.name}: wherever stars form, metallicity must be a mass fraction, such as 0.02."
        )


def _values(table: Table, name: str) -> Floats:
    return np.ma.filled(table[name].data.astype(float), np.nan)


def recipe_named(text: str) -> tuple[str, Recipe]:
    """A built-in kind, or the path of a file. With the name to show for it."""
    if text in RECIPES:
        return text, RECIPES[text]
    if not Path(text).is_file():
        raise InputError(f"{text!r} is no file and no kind of history. Use {', '.join(RECIPES)}.")
    return Path(text).stem, Simulation.read(Path(text))
