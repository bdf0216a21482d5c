"""How many of a catalog's galaxies show two episodes, and how many would by noise alone."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools
from engine.catalog.catalog import Catalog
from engine.population.population import Population
from engine.settings.settings import Settings, has_posterior

MAX_GALAXIES = 500


@dataclass(frozen=True)
class EpisodeCounts:
    planned: int
    one_episode: int
    two_episodes: int  # or more
    unfitted: int
    two_by_noise: float  # among noisy copies that truly have one episode; NaN if none were made
    p_two_episodes: float  # the posterior's, summed over the galaxies; NaN without a posterior
    fitted: int

    @property
    def done(self) -> int:
        return self.fitted + self.unfitted


def count_episodes(population: Population, chosen: Bools | None = None) -> EpisodeCounts:
    counted = population.is_fitted if chosen is None else chosen
    episodes = population.numbers("n_episodes")[counted]
    is_tested = counted & ~np.isnan(population.numbers("f_stat"))
    is_sampled = has_posterior(population.settings)
    return EpisodeCounts(
        len(population.catalog),
        int(np.sum(episodes == 1)),
        int(np.sum(episodes > 1)),
        population.done_count - int(population.is_fitted.sum()),
        float(population.numbers("two_by_noise")[is_tested].sum()),
        float(population.numbers("p_two_episodes")[counted].sum()) if is_sampled else np.nan,
        int(np.sum(counted & population.is_fitted)),
    )


def counting_sample(catalog: Catalog) -> Catalog:
    """All of a small catalog, and a random part of a large one."""
    count = min(len(catalog), MAX_GALAXIES)
    return catalog.taken(np.random.default_rng(0).choice(len(catalog), count, replace=False))


def counting_settings(settings: Settings) -> Settings:
    """Without what does not change the count of episodes."""
    if not has_posterior(settings):
        settings = settings.replace(estimator="best", weights="trained")
    return settings.replace(
        intervals=False, noise_trials=1, best_fit=True, rest_bands=(), redshift_percentiles=False
    )


def population_settings(settings: Settings) -> Settings:
    """One noisy copy of each galaxy tells how many of a catalog's second episodes are noise."""
    return settings.replace(noise_trials=max(settings.noise_trials, 1))


def galaxy_settings(settings: Settings) -> Settings:
    """One noisy copy tells nothing about one galaxy."""
    return settings.replace(noise_trials=0) if settings.noise_trials == 1 else settings
