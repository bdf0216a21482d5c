"""Start the search for the best fit: choose the atlas, and scan its single histories."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from engine.best_fit.atlas import Atlas
from engine.best_fit.atlas_cache import AtlasCache
from engine.best_fit.components import problem_of, searched
from engine.catalog.catalog import Galaxy
from engine.least_squares.problem import NnlsProblem, is_computable
from engine.least_squares.single import Scan, scan_singles
from engine.settings.photometry import Photometry
from engine.settings.settings import Settings, cosmology_of


class FitInput(Protocol):
    """A galaxy, the bands of it that are fitted, and the settings. A `Fit` is one."""

    @property
    def galaxy(self) -> Galaxy:
        """The galaxy, at the redshift of the best fit."""

    @property
    def photometry(self) -> Photometry:
        """Its fluxes and errors, and how each band is used."""

    @property
    def settings(self) -> Settings:
        """The settings of the fit."""


class Search(NamedTuple):
    """One galaxy's least-squares problem, and the scan of its one-component models."""

    problem: NnlsProblem
    scan: Scan
    atlas: Atlas
    msun: float  # of an amplitude of 1


def start_searches(fits: Sequence[FitInput], atlases: AtlasCache) -> list[Search]:
    """Scan the atlas once for galaxies that share it and their settings.

    Raises `OverflowError` if any galaxy's errors are too small to compute with.
    """
    settings = fits[0].settings
    atlas = atlases.atlas_for(fits[0].galaxy, settings)
    with np.errstate(all="ignore"):
        problems = [problem_of(fit.photometry, atlas) for fit in fits]
        if not all(map(is_computable, problems)):
            raise OverflowError("The errors are too small to compute with.")
    scans = scan_singles([searched(problem, settings) for problem in problems])
    # The atlas is built on a lattice of redshifts; the distance is the galaxy's own.
    places = np.array([(fit.galaxy.redshift, fit.galaxy.distance_mpc) for fit in fits])
    msuns = (1 / cosmology_of(settings).ujy_per_luminosities(*places.T)).tolist()
    return list(map(Search, problems, scans, itertools.repeat(atlas), msuns))
