"""Which step of the paper's intervals makes the envelope of the history miss the truth."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.scores import print_head, print_row
from engine.arrays import Bools, Floats
from engine.best_fit import ensemble, reconstruct, subsurface
from engine.fit import galaxy
from engine.least_squares.ftest import degrees_of_freedom
from engine.settings.settings import Settings
from engine.validation.histories import recipe_named
from engine.validation.mock import Mock, Telescope, TrueGalaxy
from engine.validation.scores import envelope_coverage
from engine.validation.study import set_up_for

PAPER = Settings.preset("paper")


def _unscaled_threshold(best: Any, atlas: Any, band_count: int) -> float:
    rise = subsurface.chi2_threshold(best, atlas, band_count) - best.chi2
    return best.chi2 + rise * degrees_of_freedom(band_count, len(best.models)) / best.chi2


def _all_histories(sfr: Floats) -> Bools:
    return np.ones(sfr.shape[1], bool)


_CHANGES: dict[str, Callable[[], Any]] = {
    "no rescaling": lambda: patch.object(reconstruct, "chi2_threshold", _unscaled_threshold),
    "no clipping": lambda: patch.object(subsurface, "typical_histories", _all_histories),
    "the whole range": lambda: patch.object(ensemble, "_PERCENTILES", [0, 50, 100]),
}


def _coverage(mocks: list[Mock]) -> str:
    found = ((mock, galaxy.fit_galaxy(mock.galaxy, PAPER).reconstruction) for mock in mocks)
    return f"{envelope_coverage([(mock, own) for mock, own in found if own]):.0%}"


def report(data: Path, size: int) -> None:
    set_up, random = set_up_for(PAPER, 0, None), np.random.default_rng(0)
    telescope, sets = Telescope(set_up.survey, set_up.redshift, PAPER), {}
    for source in ("stochastic", data / "histories/sage.fits", data / "histories/eagle.fits"):
        name, recipe = recipe_named(str(source))
        histories = (recipe(telescope.universe_age_gyr, random) for _ in range(size))
        galaxies = (
            TrueGalaxy.drawn(replace(own, metallicity=None), (0.004, 0.004), random)
            for own in histories
        )
        sets[name] = [telescope.observe(name, true, random) for true in galaxies]
    print_head("The envelope", ["Steps", *sets])
    for changes in ((), *((name,) for name in _CHANGES), ("no rescaling", "no clipping")):
        with ExitStack() as stack:
            for name in changes:
                stack.enter_context(_CHANGES[name]())
            print_row(", ".join(changes) or "as they are", *map(_coverage, sets.values()))
