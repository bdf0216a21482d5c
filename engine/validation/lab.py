"""A galaxy built by hand, observed, and reconstructed."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.constants import YEARS_PER_GYR
from engine.fit.galaxy import fit_galaxy
from engine.fit.result import Fit
from engine.settings.settings import Settings, has_medians
from engine.sfh.history import Component, History
from engine.sfh.second_episode import has_second_episode, window_shares
from engine.sfh.timegrid import lookback_edges_gyr
from engine.validation import metrics
from engine.validation.histories import Steps
from engine.validation.mock import Light, Mock, Telescope, TrueGalaxy
from engine.validation.survey import goods_south

YOUNG_GYR = 0.3
MAX_EPISODES = 3


@dataclass(frozen=True)
class Burst:
    """An episode: a Gaussian in time, of which only the part before the observation counts."""

    peak_gyr: float
    width_gyr: float  # σ
    log_formed_msun: float

    def mass_peaking_at(self, sfr_msun_yr: float, universe_age_gyr: float) -> float:
        """The mass that would give this episode that rate at its peak."""
        alone = History(
            (Component("gaussian", self.peak_gyr, self.width_gyr, 1.0),), universe_age_gyr
        )
        return sfr_msun_yr / float(alone.sfr(np.array([self.peak_gyr]))[0])


@dataclass(frozen=True)
class Design:
    bursts: tuple[Burst, ...] = (Burst(3.0, 1.2, 10.2), Burst(0.05, 0.1, 9.3))
    av_mag: float = 0.3
    metallicity: float = 0.008
    redshift: float = 1.0
    unused_bands: tuple[str, ...] = ()
    deeper_mag: float = 0.0  # than CANDELS
    seed: int = 0
    has_far_infrared: bool = False

    @property
    def log_formed_msun(self) -> float:
        return math.log10(sum(10**burst.log_formed_msun for burst in self.bursts))

    def with_log_mass(self, log_formed_msun: float) -> "Design":
        shift = log_formed_msun - self.log_formed_msun
        bursts = (
            replace(b, log_formed_msun=round(b.log_formed_msun + shift, 3)) for b in self.bursts
        )
        return replace(self, bursts=tuple(bursts))


@dataclass(frozen=True, eq=False)
class LabGalaxy:
    design: Design
    history: History
    light: Light
    young_light: Light
    young_mass_share: float
    mock: Mock  # with no noise, in every band
    telescope: Telescope

    @property
    def has_second_episode(self) -> bool:
        """By the rule that the posterior applies to its samples."""
        windows_gyr, shares = window_shares(lookback_edges_gyr(self.history.universe_age_gyr))
        return bool(
            has_second_episode(windows_gyr, self.history.binned_mass_msun[None] @ shares)[0]
        )

    def observed(self, draw: int = 0) -> Mock:
        """Every band has its own noise, whichever are used."""
        random = np.random.default_rng([self.design.seed, draw])
        mock = self.telescope.with_new_noise(self.mock, random)
        return replace(mock, galaxy=replace(mock.galaxy, left_out=self.design.unused_bands))


@dataclass(frozen=True, eq=False)
class Attempt:
    """A fit of one noise draw."""

    fit: Fit
    r2: float
    log_edges_gyr: Floats
    rates: Floats  # of the headline history, in those bins


@lru_cache(maxsize=64)
def _telescope(redshift: float, deeper_mag: float, is_far: bool, settings: Settings) -> Telescope:
    return Telescope(goods_south(is_far).deeper_by(deeper_mag), redshift, settings)


def lab_galaxy_of(design: Design, settings: Settings) -> LabGalaxy:
    telescope = _telescope(design.redshift, design.deeper_mag, design.has_far_infrared, settings)
    age_gyr = telescope.universe_age_gyr
    parts = (
        Component("gaussian", min(b.peak_gyr, age_gyr), b.width_gyr, 10**b.log_formed_msun)
        for b in design.bursts
    )
    history, formed_msun = History(tuple(parts), age_gyr), 10**design.log_formed_msun
    steps = Steps(lookback_edges_gyr(age_gyr), history.binned_mass_msun / formed_msun)
    true = TrueGalaxy(steps, formed_msun, design.av_mag, design.metallicity)
    return LabGalaxy(
        design,
        history,
        telescope.light(true),
        telescope.light(true, younger_than_gyr=YOUNG_GYR),
        float(steps.rebinned(np.array([0, YOUNG_GYR]))[0]),
        telescope.observe("lab", true, None),
        telescope,
    )


def attempt(lab_galaxy: LabGalaxy, settings: Settings, draw: int = 0) -> Attempt:
    settings = settings.replace(noise_trials=0, best_fit=True, rest_bands=())
    fit = fit_galaxy(lab_galaxy.observed(draw).galaxy, settings)
    edges_gyr = metrics.log_time_edges_gyr(lab_galaxy.history.universe_age_gyr)
    found, rates = fit.reconstruction, np.zeros(len(edges_gyr) - 1)
    if found and found.envelope and has_medians(settings):
        mass_msun = found.envelope.median * np.diff(found.envelope.edges_gyr) * YEARS_PER_GYR
        rates = metrics.mean_rates(found.envelope.edges_gyr, mass_msun, edges_gyr)
    elif found:
        own = found.best.history
        rates = metrics.mean_rates(own.fine_lookback_gyr, own.fine_mass_msun, edges_gyr)
    true_rates = lab_galaxy.mock.true.sfr_msun_yr(edges_gyr)
    r2 = metrics.similarity_scores(metrics.smoothed(true_rates), metrics.smoothed(rates))["r2"]
    return Attempt(fit, r2 if found else math.nan, edges_gyr, rates)


@dataclass(frozen=True)
class Tally:
    """Of several attempts that were fitted."""

    count: int
    two_episodes: int
    percentiles: dict[str, tuple[float, float, float]]  # 16th, 50th and 84th, by quantity
    age_dust_correlation: float  # of log t50 with Av


def tally(attempts: list[Attempt]) -> Tally | None:
    rows = [own.fit.as_row() for own in attempts if own.fit.reconstruction]
    if not rows:
        return None
    values = {
        name: np.array([row[name] for row in rows]) for name in ("logmass", "sfr100", "t50", "av")
    }
    return Tally(
        len(rows),
        sum(row["n_episodes"] > 1 for row in rows),
        {name: tuple(np.percentile(own, [15.87, 50, 84.13])) for name, own in values.items()},
        metrics.correlation(np.log(values["t50"]), values["av"]),
    )
