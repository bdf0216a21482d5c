import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from engine.sfh.families import FAMILIES
from engine.validation import metrics
from engine.validation.report.basis import survivors

STEPS = np.arange(metrics.BIN_COUNT)


def test_smoothing_is_a_weighted_straight_line_about_each_point():
    rates = 5 + np.random.default_rng(0).random(len(STEPS))
    expected = []
    for centre in STEPS:
        tricube = np.clip(1 - np.abs((STEPS - centre) / 4.5) ** 3, 0, None) ** 3
        expected.append(np.polyfit(STEPS - centre, rates, 1, w=np.sqrt(tricube))[1])
    np.testing.assert_allclose(metrics.smoothed(rates), expected)


def test_the_scores_are_scipys_and_the_closed_forms():
    true, found = np.random.default_rng(1).random((2, len(STEPS)))
    scores = metrics.similarity_scores(true, found)
    assert scores["pearson"] == pytest.approx(scipy.stats.pearsonr(true, found)[0])
    assert scores["spearman"] == pytest.approx(scipy.stats.spearmanr(true, found)[0])
    assert metrics.similarity_scores(true, np.full_like(true, true.mean()))["r2"] == pytest.approx(
        0
    )
    shifted = metrics.similarity_scores(true, true + 0.1)
    assert shifted["r2"] == pytest.approx(1 - 0.01 / true.var())
    assert shifted["mise"] == pytest.approx(0.01 / true.mean() ** 2)


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_rebinning_keeps_the_mass(seed, count):
    random = np.random.default_rng(seed)
    edges_gyr = np.linspace(0, 5, count + 1)
    new_edges_gyr = np.union1d([0, 5], random.uniform(0, 5, 7))
    mass_msun = random.random(count)
    rates = metrics.mean_rates(edges_gyr, mass_msun, new_edges_gyr)
    assert rates @ np.diff(new_edges_gyr) * 1e9 == pytest.approx(mass_msun.sum())


def test_two_groups_of_reconstructions_must_be_a_dex_apart():
    group = np.random.default_rng(2).normal(0, 0.1, 200)
    assert metrics.has_two_peaks(np.append(group, group + 1.5))
    assert not metrics.has_two_peaks(np.append(group, group + 0.5))
    assert not metrics.has_two_peaks(group[:0])


def test_families_survive_by_the_cubic_or_by_being_in_the_better_half():
    names, scores = tuple(FAMILIES), dict(zip(FAMILIES, range(8), strict=True))
    assert survivors(scores | {"cubic": 2}, "r2") == names[2:]
    assert survivors(scores | {"cubic": 99}, "r2") == names[4:]
    assert survivors(scores | {"cubic": 5}, "mise") == names[:6]
