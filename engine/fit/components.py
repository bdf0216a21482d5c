"""The best fit with one, two and three components, and the F-tests that choose among them."""

from dataclasses import dataclass

import numpy as np

from engine.fit.atlas import Atlas
from engine.fit.photometry import BandUse, Photometry
from engine.fit.result import Model
from engine.fit.settings import Settings
from engine.sfh.history import History
from engine.solve.ftest import FTest, degrees_of_freedom, f_test
from engine.solve.pairs import best_pair
from engine.solve.problem import Problem, Solution
from engine.solve.triples import good_triple


@dataclass(frozen=True)
class Choice:
    solutions: tuple[Solution, ...]
    tests: tuple[FTest, ...]

    @property
    def adopted_index(self) -> int:
        return sum(test.accepted for test in self.tests)

    @property
    def adopted(self) -> Solution:
        return self.solutions[self.adopted_index]


def problem_of(photometry: Photometry, atlas: Atlas) -> Problem:
    rows = np.concatenate([photometry.measured_rows, photometry.rows(BandUse.LIMIT)])
    weights = 1 / photometry.error_ujy[rows]
    data = photometry.flux_ujy[rows] * weights
    measured_count = len(photometry.measured_rows)
    return Problem(atlas.luminosity, atlas.response, rows, weights, data, measured_count)


def choose_components(problem: Problem, best_single: Solution, settings: Settings) -> Choice:
    """Add a component while the bands allow it and the one before was accepted."""
    solutions, tests = [best_single], []
    for count, search in list(enumerate((best_pair, good_triple), 2))[
        : settings.max_components - 1
    ]:
        simple_dof, dof = (
            degrees_of_freedom(problem.measured_count, n) for n in (count - 1, count)
        )
        if dof < 1:
            break
        simple = solutions[-1]
        solutions.append(search(problem, simple))
        tests.append(f_test(simple.chi2, simple_dof, solutions[-1].chi2, dof, settings.f_threshold))
        if not tests[-1].accepted:
            break
    return Choice(tuple(solutions), tuple(tests))


def model_of(solution: Solution, atlas: Atlas, msun: float) -> Model:
    """An amplitude of 1 is `msun` solar masses."""
    heaviest_first = sorted(zip(solution.amplitudes, solution.models, strict=True), reverse=True)
    components = tuple(
        atlas.basis.parameters.component(row, amplitude * msun) for amplitude, row in heaviest_first
    )
    return Model(
        History(components, atlas.key.epoch.universe_age_gyr),
        float(atlas.slice_metallicity[solution.slice_index]),
        float(atlas.slice_av_mag[solution.slice_index]),
        solution.chi2,
    )
