"""Fit seeded mocks of one kind, and score the fits against their truth."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import nmad
from engine.best_fit.result import Reconstruction
from engine.fit.galaxy import fit_galaxy
from engine.fit.result import Fit
from engine.settings.settings import Settings
from engine.validation.histories import Recipe, Steps
from engine.validation.mock import Mock, Telescope
from engine.validation.scores import MIN_SPECIFIC_RATE_PER_YR
from engine.validation.survey import Survey, goods_south

METALLICITY_RANGE = (0.004, 0.02)
SCORED = ("logmass", "sfr100", "t50")


def fitted_mocks(
    kind: str,
    recipe: Recipe,
    redshift: float,
    count: int,
    seed: int,
    settings: Settings,
    survey: Survey | None = None,
) -> list[tuple[Mock, Fit]]:
    """Each kind has its own stream of random numbers, so kinds can be run apart or together."""
    random = np.random.default_rng([seed, zlib.crc32(kind.encode())])
    telescope = Telescope(survey or goods_south(), redshift, Settings(remnants=settings.remnants))

    def of_one_metallicity(age_gyr: float, random: np.random.Generator) -> Steps:
        return replace(recipe(age_gyr, random), metallicity=None)

    mocks = [
        telescope.draw(f"{kind}-{n}", of_one_metallicity, METALLICITY_RANGE, random)
        for n in range(count)
    ]
    return [(mock, fit_galaxy(mock.galaxy, settings)) for mock in mocks]


def reconstructions(fits: list[tuple[Mock, Fit]]) -> list[tuple[Mock, Reconstruction]]:
    """Of those that could be fitted."""
    return [(mock, fit.reconstruction) for mock, fit in fits if fit.reconstruction]


@dataclass(frozen=True)
class Score:
    bias_dex: float  # the median of log(recovered/true)
    scatter_dex: float  # its NMAD
    coverage: float  # how often the 68% interval holds the truth


def score(name: str, fitted: Sequence[tuple[Mock, Reconstruction]]) -> Score:
    rows = []
    for mock, found in fitted:
        estimate = found.estimates[name]
        values = np.array([mock.truth[name], estimate.value, estimate.lo, estimate.hi])
        if name == "sfr100":
            values = np.maximum(values, MIN_SPECIFIC_RATE_PER_YR * mock.true.formed_msun)
        rows.append(values if name == "logmass" else np.log10(values))
    true, value, low, high = np.transpose(rows)
    return Score(
        float(np.median(value - true)),
        nmad(value - true),
        float(np.mean((low <= true) & (true <= high))),
    )
