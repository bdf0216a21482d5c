"""The χ² of every history of the basis, for one fitted galaxy."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.best_fit.atlas import Atlas
from engine.best_fit.atlas_cache import SHARED_ATLASES
from engine.best_fit.components import problem_of
from engine.best_fit.result import GridModel
from engine.best_fit.search import FitInput
from engine.least_squares.problem import signal_of
from engine.least_squares.single import best_slices, singles_between
from engine.settings.settings import av_values_mag, cosmology_of
from engine.sfh.basis import Parameters
from engine.sfh.families import FAMILIES
from engine.sfh.family import TIME_COUNT
from engine.sfh.history import History

MAP_AXES = ("time", "tau", "av", "metallicity")


@dataclass(frozen=True, eq=False)
class Surface:
    """Single histories of the basis, each at the metallicity, Av and mass that suit it best."""

    parameters: Parameters
    universe_age_gyr: float
    t50_gyr: Floats
    chi2: Floats
    metallicity: Floats
    av_mag: Floats
    mass_msun: Floats

    def model(self, row: int) -> GridModel:
        """Return the model in one row."""
        component = self.parameters.component(row, self.mass_msun[row])
        history = History((component,), self.universe_age_gyr)
        metallicity, av_mag = float(self.metallicity[row]), float(self.av_mag[row])
        return GridModel(history, metallicity, av_mag, float(self.chi2[row]))

    def best_of_each_family(self) -> list[GridModel]:
        """Return the model of least χ² in each family that has one of positive mass."""
        families = self.parameters.family_index
        chi2 = np.where(self.mass_msun > 0, self.chi2, np.inf)
        rows = (np.where(families == index, chi2, np.inf).argmin() for index in np.unique(families))
        return [self.model(row) for row in dict.fromkeys(map(int, rows)) if chi2[row] < np.inf]


@dataclass(frozen=True, eq=False)
class Chi2Map:
    """One family's χ² on a grid of two parameters, at the best of the others."""

    family: str
    names: tuple[str, str]  # of `MAP_AXES`
    values: tuple[Floats, Floats]
    cells: Surface  # in the order of [x, y]


def surface_of(fit: FitInput) -> Surface:
    """Compute the least χ² of every history of the basis."""
    atlas = SHARED_ATLASES.atlas_for(fit.galaxy, fit.settings)
    problem = problem_of(fit.photometry, atlas)
    slices, amplitude, chi2 = best_slices(problem, signal_of(problem))
    return _surface(fit, atlas, slices, np.arange(len(slices)), amplitude, chi2)


def chi2_map_of(fit: FitInput, family: str, x: str, y: str) -> Chi2Map:
    """Compute one family's χ² on the grid of the parameters `x` and `y`, two of `MAP_AXES`."""
    atlas = SHARED_ATLASES.atlas_for(fit.galaxy, fit.settings)
    problem, parameters = problem_of(fit.photometry, atlas), atlas.basis.parameters
    members = np.flatnonzero(parameters.family_index == parameters.families.index(family))
    amplitude, chi2 = singles_between(problem, signal_of(problem), members[0], members[-1] + 1)
    alphas = FAMILIES[family].alphas
    grids = {
        "metallicity": np.array(fit.settings.metallicity),
        "av": np.array(av_values_mag(fit.settings)),
        "alpha": np.array(alphas),
        "tau": parameters.tau[members[: len(members) // len(alphas) : TIME_COUNT]],
        "time": parameters.time_gyr[members[:TIME_COUNT]],
    }
    places = np.arange(chi2.size).reshape([len(grid) for grid in grids.values()])
    places = np.moveaxis(places, [list(grids).index(x), list(grids).index(y)], [0, 1])
    places = places.reshape(len(grids[x]) * len(grids[y]), -1)
    best = places[np.arange(len(places)), chi2.ravel()[places].argmin(axis=1)]
    slices, rows = np.divmod(best, len(members))
    cells = _surface(fit, atlas, slices, members[rows], amplitude.flat[best], chi2.flat[best])
    return Chi2Map(family, (x, y), (grids[x], grids[y]), cells)


def _surface(
    fit: FitInput, atlas: Atlas, slices: Ints, histories: Ints, amplitude: Floats, chi2: Floats
) -> Surface:
    galaxy = fit.galaxy
    to_ujy = cosmology_of(fit.settings).ujy_per_luminosity(galaxy.redshift, galaxy.distance_mpc)
    return Surface(
        atlas.basis.parameters.taken(histories),
        atlas.key.epoch.universe_age_gyr,
        atlas.basis.t50_gyr[histories],
        np.minimum(chi2, signal_of(problem_of(fit.photometry, atlas))),
        atlas.slice_metallicity[slices],
        atlas.slice_av_mag[slices],
        amplitude / to_ujy,
    )
