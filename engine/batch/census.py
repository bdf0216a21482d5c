"""How many of a catalog's galaxies show two episodes, and how many would by noise alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.batch.run import redshift_groups
from engine.catalog.catalog import Catalog, Galaxy
from engine.fit.atlas_cache import AtlasCache
from engine.fit.galaxy import fit_galaxy
from engine.fit.photometry import error_floors
from engine.fit.prediction import predict_model
from engine.fit.result import Fit, Model
from engine.fit.settings import Settings

MOST_GALAXIES = 500


@dataclass(frozen=True)
class Census:
    planned: int
    one_episode: int = 0
    two_episodes: int = 0
    unfitted: int = 0
    two_by_noise: int = 0  # among noisy copies, one of each galaxy, that truly have one episode

    @property
    def fitted(self) -> int:
        return self.one_episode + self.two_episodes

    @property
    def done(self) -> int:
        return self.fitted + self.unfitted


def noisy_copy(fit: Fit, model: Model, random: np.random.Generator) -> Galaxy:
    """The model, observed as the galaxy was: the same bands, errors and limits."""
    galaxy = fit.galaxy
    # The floor is a fraction of the true flux, which for the copy is the model's.
    model_ujy = predict_model(fit, model).flux_ujy
    scatter_ujy = np.hypot(galaxy.error_ujy, error_floors(galaxy.filters, fit.settings) * model_ujy)
    observed_ujy = model_ujy + scatter_ujy * random.standard_normal(len(model_ujy))
    return replace(galaxy, flux_ujy=np.where(galaxy.is_limit, galaxy.flux_ujy, observed_ujy))


def take_census(catalog: Catalog, settings: Settings) -> Iterator[Census]:
    """The count so far, after each galaxy. A large catalog is sampled at random."""
    random = np.random.default_rng(0)
    sample = random.choice(len(catalog), min(len(catalog), MOST_GALAXIES), replace=False)
    groups = [sample[rows] for rows in redshift_groups(catalog.redshift[sample])]
    settings, atlases = settings.replace(intervals=False), AtlasCache(limit_bytes=0)
    census = Census(planned=len(sample))
    # Shuffled, so that a count under way is not one of the nearest galaxies only.
    for group in random.permutation(len(groups)):
        for row in groups[group].tolist():
            fit = fit_galaxy(catalog[row], settings, atlases)
            if fit.reconstruction is None:
                census = replace(census, unfitted=census.unfitted + 1)
            else:
                copy = noisy_copy(fit, fit.reconstruction.one_component, random)
                has_two, copy_has_two = map(_has_two, (fit, fit_galaxy(copy, settings, atlases)))
                census = replace(
                    census,
                    one_episode=census.one_episode + (not has_two),
                    two_episodes=census.two_episodes + has_two,
                    two_by_noise=census.two_by_noise + copy_has_two,
                )
            yield census


def _has_two(fit: Fit) -> bool:
    return fit.reconstruction is not None and len(fit.reconstruction.episodes) > 1
