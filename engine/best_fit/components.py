"""The best fit with one, two and three components, and the F-tests that choose among them."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.best_fit.atlas import Atlas
from engine.best_fit.result import GridModel
from engine.least_squares.ftest import FTest, degrees_of_freedom, f_test
from engine.least_squares.pairs import best_pair
from engine.least_squares.problem import NnlsProblem, Solution, chi2_of, unweighted
from engine.least_squares.triples import good_triple
from engine.settings.photometry import BandUse, Photometry
from engine.settings.settings import Settings
from engine.sfh.history import History


@dataclass(frozen=True)
class ComponentChoice:
    """The best solution with each number of components, and the F-tests between them."""

    solutions: tuple[Solution, ...]
    tests: tuple[FTest, ...]

    @property
    def adopted_index(self) -> int:
        """The index of the last solution that an F-test accepted."""
        return sum(test.accepted for test in self.tests)

    @property
    def adopted(self) -> Solution:
        """The solution that the F-tests adopt."""
        return self.solutions[self.adopted_index]


def problem_of(photometry: Photometry, atlas: Atlas) -> NnlsProblem:
    """Return the least-squares problem of fitting some photometry with an atlas."""
    rows = photometry.measured_rows
    if BandUse.LIMIT in photometry.uses:
        rows = np.concatenate([rows, photometry.rows(BandUse.LIMIT)])
    weights = 1 / photometry.error_ujy[rows]
    data = (photometry.flux_ujy - photometry.agn_ujy)[rows] * weights
    measured_count = len(photometry.measured_rows)
    return NnlsProblem(atlas.luminosity, atlas.response, rows, weights, data, measured_count)


def searched(problem: NnlsProblem, settings: Settings) -> NnlsProblem:
    """Return the problem whose least χ² picks the best fit, under the chosen statistic."""
    return unweighted(problem) if settings.statistic == "dot" else problem


def choose_components(
    problem: NnlsProblem, best_single: Solution, settings: Settings
) -> ComponentChoice:
    """Add a component while the bands allow it and the one before was accepted.

    `best_single` solves `searched(problem)`. The χ² in the choice is always that of `problem`.
    """
    guide, found = searched(problem, settings), best_single

    def scored(solution: Solution) -> Solution:
        if guide is problem:
            return solution
        chi2 = chi2_of(problem, solution.slice_index, solution.models, solution.amplitudes)
        return replace(solution, chi2=chi2)

    solutions, tests = [scored(found)], []
    for count in range(2, settings.max_components + 1):
        simple_dof = degrees_of_freedom(problem.measured_count, count - 1)
        dof = degrees_of_freedom(problem.measured_count, count)
        if dof < 1:
            break
        search = best_pair if count == 2 else good_triple
        simple, found = solutions[-1], search(guide, found)
        solutions.append(scored(found))
        tests.append(f_test(simple.chi2, simple_dof, solutions[-1].chi2, dof, settings.f_threshold))
        if not tests[-1].accepted:
            break
    return ComponentChoice(tuple(solutions), tuple(tests))


def flux_ujy_of(solution: Solution, atlas: Atlas) -> Floats:
    """Return a solution's flux in every band, fitted or not."""
    columns = atlas.luminosity[solution.slice_index].take(solution.models, axis=1)
    histories = atlas.basis.mass_fraction.take(solution.models, axis=0)
    redder = atlas.response[solution.slice_index, len(columns) :] @ histories.T
    return np.concatenate([columns, redder]) @ solution.amplitudes


def model_of(solution: Solution, atlas: Atlas, msun: float) -> GridModel:
    """Convert a solution to physical parameters. An amplitude of 1 is `msun` solar masses."""
    heaviest_first = sorted(zip(solution.amplitudes, solution.models, strict=True), reverse=True)
    components = tuple(
        atlas.basis.parameters.component(row, amplitude * msun) for amplitude, row in heaviest_first
    )
    return GridModel(
        History(components, atlas.key.epoch.universe_age_gyr),
        float(atlas.slice_metallicity[solution.slice_index]),
        float(atlas.slice_av_mag[solution.slice_index]),
        solution.chi2,
    )
