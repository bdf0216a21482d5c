"""The pruned search must give the χ² of the exhaustive one."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.best_fit.atlas import AtlasKey, build_atlas
from engine.best_fit.components import problem_of
from engine.least_squares import pairs
from engine.least_squares.pair_sample import sample_pairs
from engine.least_squares.pairs import best_pair
from engine.least_squares.problem import NnlsProblem, signal_of
from engine.least_squares.single import scan_singles
from engine.settings.photometry import select_photometry
from engine.sfh.history import Component
from tests.engine.exhaustive import best_by_nnls, best_by_scan, nnls_chi2
from tests.helpers import PAPER, model_galaxy

NO_FLOORS = PAPER.replace(floor_hst_jwst=0, floor_other=0)
TEMPLATE = Component("linexp", 2.0, 1.0, 1e10)

# name: (signal-to-noise in the brightest band, share of bands missing)
REGIMES = {
    "ordinary": (30, 0),
    "noise-dominated": (0.7, 0),
    "negative fluxes": (3, 0),
    "missing bands": (30, 0.5),
    "very high signal-to-noise": (1e5, 0),
}


@pytest.fixture(scope="module")
def atlas():
    return build_atlas(AtlasKey.of(model_galaxy(TEMPLATE), PAPER))


def best_single(problem):
    return scan_singles([problem])[0].best


def chi2_table(patch, problem, model_count):
    """[slice, model]. What the patch leaves out fits no better than nothing."""
    table = np.full((len(problem.models), model_count + patch.chi2.shape[1]), np.inf)
    for chi2, index, start in zip(*patch, strict=True):
        table[index, start : start + len(chi2)] = chi2
    return np.minimum(table[:, :model_count], signal_of(problem))


def seeded_problem(atlas, seed, regime):
    """One to three of the atlas's own histories, at an Av of its own, with noise."""
    random, (snr, missing) = np.random.default_rng(seed), REGIMES[regime]
    table = atlas.luminosity[random.integers(20)]
    chosen = table[:, random.integers(table.shape[1], size=random.integers(1, 4))]
    truth = (chosen / chosen.sum(axis=0)) @ random.uniform(0.1, 1, chosen.shape[1])
    error = (truth + truth.max()) / 2 / snr
    flux = truth + error * random.standard_normal(len(truth))
    if regime == "negative fluxes":
        flux[random.choice(len(flux), 3, replace=False)] *= -1
    flux[random.choice(len(flux), int(missing * len(flux)), replace=False)] = np.nan
    galaxy = replace(model_galaxy(TEMPLATE), flux_ujy=flux, error_ujy=error)
    return problem_of(select_photometry(galaxy, NO_FLOORS), atlas)


def thinned(problem, slices, models):
    return problem._replace(
        models=np.ascontiguousarray(problem.models[slices][:, :, models]),
        generators=np.ascontiguousarray(problem.generators[slices]),
    )


def assert_exact(problem, exhaustive_chi2):
    found = best_pair(problem, best_single(problem))
    rounding = 1e-13 * signal_of(problem)
    assert found.chi2 == pytest.approx(exhaustive_chi2, rel=1e-8, abs=rounding)
    # And that χ² is one which its own amplitudes reach.
    columns = problem.models[found.slice_index][problem.rows][:, list(found.models)]
    excess = columns @ found.amplitudes * problem.weights - problem.data
    excess[problem.measured_count :] = np.maximum(excess[problem.measured_count :], 0)
    assert min(found.amplitudes) >= 0
    assert excess @ excess == pytest.approx(found.chi2, rel=1e-8, abs=rounding)
    return found


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.slow
def test_seeded_galaxies_on_a_thinned_atlas(atlas, regime):
    pair_count = 0
    for seed in range(40):
        problem = thinned(
            seeded_problem(atlas, seed, regime),
            slice(seed % 4, None, 4),
            slice(seed % 13, None, 13),
        )
        if best_single(problem).amplitudes[0] > 0:
            pair_count += len(assert_exact(problem, best_by_scan(problem)).models) == 2
    assert pair_count >= 15


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.slow
def test_every_history_of_the_papers_grid(atlas, regime):
    """All 7,128, with their many exact and near duplicates, at a few Av."""
    problem = thinned(seeded_problem(atlas, 100, regime), slice(0, None, 6), slice(None))
    assert_exact(problem, best_by_scan(problem))


@pytest.mark.slow
def test_the_whole_atlas(atlas):
    problem = seeded_problem(atlas, 7, "ordinary")
    assert len(assert_exact(problem, best_by_scan(problem)).models) == 2


@pytest.mark.parametrize("difference", [0, 1e-15, 1e-12, 1e-9, 1e-6])
def test_near_duplicates_cannot_fake_a_better_fit(atlas, difference):
    for seed in range(8):
        problem = thinned(seeded_problem(atlas, seed, "ordinary"), [3], slice(seed, None, 600))
        twins = problem.models * (
            1 + difference * np.random.default_rng(seed).normal(size=problem.models.shape)
        )
        models = np.concatenate([problem.models, twins], axis=2)
        problem = problem._replace(models=models, generators=models)
        assert_exact(problem, best_by_nnls(problem, 2))


def random_problem(seed, measured_count, limit_count, noise):
    random = np.random.default_rng(seed)
    size = measured_count + limit_count
    generators = random.random((2, size + 1, 6)) ** 3
    models = generators @ (random.random((6, 18)) ** 4)
    models[:, :, 0] = 0  # a model that is dark in every band
    rows = random.permutation(size + 1)[:size]
    weights = random.uniform(0.5, 2, size)
    data = 10 * (models[0, rows][:, 1:4] @ random.random(3)) * weights
    data[:measured_count] += noise * random.standard_normal(measured_count)
    data[measured_count:] *= random.uniform(0.05, 1.5, limit_count)
    return NnlsProblem(models, generators, rows, weights, data, measured_count)


@settings(max_examples=120)
@given(
    st.integers(0, 10**6), st.integers(4, 11), st.integers(0, 5), st.sampled_from([0, 0.1, 3, 100])
)
def test_random_problems_with_limits_match_scipys_nnls(seed, measured_count, limit_count, noise):
    problem = random_problem(seed, measured_count, limit_count, noise)
    chi2 = chi2_table(scan_singles([problem])[0].under(np.inf), problem, 18)
    expected = [[nnls_chi2(problem, s, [m]) for m in range(18)] for s in range(2)]
    np.testing.assert_allclose(chi2, expected, rtol=1e-8, atol=1e-12 * signal_of(problem))
    assert_exact(problem, best_by_nnls(problem, 2))


def test_a_sample_of_pairs_stands_for_all_of_them(atlas):
    problem = thinned(seeded_problem(atlas, 7, "ordinary"), slice(0, 20, 2), slice(0, None, 50))
    limit = 2.5 * best_pair(problem, best_single(problem)).chi2
    below = []
    for index in range(len(problem.models)):
        models = problem.models[index, problem.rows] * problem.weights[:, None]
        choices = np.array(list(itertools.combinations(range(models.shape[1]), 2)))
        columns = models[:, choices].transpose(1, 0, 2)
        amounts = np.linalg.pinv(columns) @ problem.data
        chi2 = np.sum((np.einsum("pbc,pc->pb", columns, amounts) - problem.data) ** 2, axis=1)
        below += chi2[(amounts > 0).all(axis=1) & (chi2 <= limit)].tolist()
    sample = sample_pairs(problem, limit)
    assert len(below) > 2 * len(sample.chi2) > 200
    assert sample.weight.sum() == pytest.approx(len(below), rel=0.15)
    assert np.average(sample.chi2, weights=sample.weight) == pytest.approx(np.mean(below), rel=0.03)


def test_the_search_is_compiled_and_lets_other_threads_run(atlas):
    problem = seeded_problem(atlas, 7, "ordinary")
    single, results = best_single(problem), []
    threads = [
        threading.Thread(target=lambda: results.append(best_pair(problem, single)))
        for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == [best_pair(problem, single)] * 3
    assert pairs._search.targetoptions["nogil"]
    assert pairs._search.nopython_signatures
