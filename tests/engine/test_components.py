"""Third components, and false alarms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.best_fit.noise import noise_tests_of
from engine.fit.galaxy import fit_galaxy
from engine.least_squares.pairs import best_pair
from engine.least_squares.triples import good_triple
from engine.sfh.history import Component
from tests.engine.exhaustive import best_by_nnls, nnls_chi2
from tests.engine.test_fit import OLD, ORDINARY, SHARP, YOUNG, noisy, with_flux
from tests.engine.test_pair_search import best_single, random_problem
from tests.helpers import PAPER, model_galaxy


def triple_and_pair(problem):
    pair = best_pair(problem, best_single(problem))
    return good_triple(problem, pair), pair


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(0, 3))
def test_a_triple_is_real_and_no_worse_than_the_pair(seed, limit_count):
    problem = random_problem(seed, 10, limit_count, 0.1)
    triple, pair = triple_and_pair(problem)
    assert triple.chi2 <= pair.chi2
    assert triple.chi2 == pytest.approx(nnls_chi2(problem, triple.slice_index, triple.models))


@pytest.mark.slow
def test_the_triple_is_usually_the_best_there_is():
    problems = [random_problem(seed, 10, seed % 3, 0.1) for seed in range(30)]
    ratios = np.array([triple_and_pair(p)[0].chi2 / best_by_nnls(p, 3) for p in problems])
    assert ratios.min() > 1 - 1e-9
    assert np.mean(ratios < 1 + 1e-9) >= 0.8


def test_three_episodes_are_found_where_the_data_and_the_bands_allow():
    parts = [
        Component("gaussian", *numbers)
        for numbers in [(5, 0.1, 1e11), (0.45, 0.03, 4e9), (0.02, 0.014, 5e7)]
    ]
    galaxy, three = (
        noisy(model_galaxy(*parts, av=0, snr=3000), 1),
        SHARP.replace(max_components=3, families="gaussian"),
    )
    row = fit_galaxy(galaxy, three).as_row()
    assert (row["n_components"], row["n_episodes"], row["chi2"]) == (3, 3, row["chi2_3"])
    assert row["f_stat_3"] == pytest.approx(
        (row["chi2_2"] - row["chi2_3"]) / 3 / (row["chi2_3"] / 6)
    )
    assert np.log10([row[f"peak_{n}"] for n in (1, 2)]) == pytest.approx(
        np.log10([5, 0.45]), abs=0.2
    )
    assert row["mass_1"] > row["mass_2"] > row["mass_3"] > 0
    assert math.isnan(fit_galaxy(with_flux(galaxy, slice(0, 6), np.nan), three).as_row()["chi2_3"])


@pytest.mark.slow
def test_a_true_second_episode_is_no_false_alarm():
    fit = fit_galaxy(noisy(model_galaxy(OLD, YOUNG, snr=1000), 1), SHARP.replace(noise_trials=39))
    assert fit.as_row()["false_alarm"] == 1 / 40
    *_, (_, by_steps) = zip(range(39), noise_tests_of(fit), strict=False)
    assert by_steps == fit.reconstruction.noise


@pytest.mark.slow
def test_false_alarm_rates_are_even_when_there_is_only_noise():
    """A probability is calibrated if, with no signal, it falls below p a share p of the time."""
    quick = SHARP.replace(families="linexp", av=(0, 0.6, 0.15), intervals=False, noise_trials=19)
    galaxy = model_galaxy(ORDINARY, snr=20)
    rows = [fit_galaxy(replace(noisy(galaxy, n), id=str(n)), quick).as_row() for n in range(120)]
    rates = np.array([row["false_alarm"] for row in rows])
    assert np.mean(rates <= 0.5) == pytest.approx(0.5, abs=0.14)
    assert np.mean(rates <= 0.1) == pytest.approx(0.1, abs=0.08)
    by_noise = np.mean([row["two_by_noise"] for row in rows])
    assert by_noise == pytest.approx(np.mean([row["n_episodes"] > 1 for row in rows]), abs=0.08)


def test_there_is_no_false_alarm_rate_without_a_test():
    row = fit_galaxy(
        model_galaxy(ORDINARY), PAPER.replace(max_components=1, noise_trials=5)
    ).as_row()
    assert math.isnan(row["false_alarm"])
