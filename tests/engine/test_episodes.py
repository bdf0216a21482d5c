import math

import numpy as np
import pytest

from engine.sfh.basis import build_basis
from engine.sfh.episodes import find_episodes
from engine.sfh.families import FAMILIES
from engine.sfh.history import Component, History

FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))


def episodes_of(*components, age_gyr=5.75):
    history = History(components, age_gyr)
    lookback_gyr = history.fine_lookback_gyr
    return find_episodes(lookback_gyr, history.sfr_by_component(lookback_gyr))


def burst(peak_gyr, sigma_gyr, mass_msun=1e9):
    return Component("gaussian", peak_gyr, sigma_gyr, mass_msun)


@pytest.mark.parametrize("sigma_gyr", [0.014, 0.3])
def test_a_gaussian_has_its_own_peak_and_width(sigma_gyr):
    [episode] = episodes_of(burst(3.0, sigma_gyr))
    assert episode.peak_gyr == pytest.approx(3.0)
    assert episode.fwhm_gyr == pytest.approx(FWHM_PER_SIGMA * sigma_gyr, rel=1e-3)
    assert not episode.rising


def test_a_linexp_peaks_one_tau_after_it_starts():
    [episode] = episodes_of(Component("linexp", 4.0, 0.5, 1e9))
    # x exp(−x) is half its peak at x = 0.23196 and x = 2.67835.
    assert (episode.peak_gyr, episode.fwhm_gyr) == pytest.approx((3.5, 0.5 * 2.44639), rel=1e-3)


def test_a_rising_history_peaks_at_the_observation_and_is_cut_short_there():
    [episode] = episodes_of(Component("linexp", 2.0, 1e4, 1e9))
    assert episode.rising
    assert episode.fwhm_gyr == pytest.approx(1.0, rel=1e-3)


def test_a_top_hat_peaks_in_its_middle():
    [episode] = episodes_of(Component("tophat", 3.0, 1.0, 1e9))
    assert (episode.peak_gyr, episode.fwhm_gyr) == pytest.approx((2.5, 1.0), rel=1e-3)


def test_separate_peaks_are_two_episodes_the_earlier_first():
    found = episodes_of(burst(0.3, 0.05, 1e7), burst(4.0, 0.2, 1e10))
    assert [episode.peak_gyr for episode in found] == pytest.approx([4.0, 0.3], rel=1e-3)


@pytest.mark.parametrize(
    "components",
    [
        (burst(2.0, 0.4), burst(3.0, 0.4)),  # two humps with a shallow dip
        (burst(1.00, 0.014), burst(1.09, 0.014)),  # distinct, but within 100 Myr
        (burst(2.0, 1.0), burst(2.1, 0.1)),
    ],
)
def test_two_components_can_be_one_episode(components):
    assert len(episodes_of(*components)) == 1


@pytest.mark.parametrize("age_gyr", [0.3, 5.75, 13.4])
def test_one_component_is_always_one_episode(age_gyr):
    grid = build_basis(tuple(FAMILIES), age_gyr).parameters
    oldest_besselexp = np.flatnonzero(grid.family_index == 1)[95:99]
    rows = [*np.random.default_rng(2).choice(len(grid.tau), 250), *oldest_besselexp]
    assert {len(episodes_of(grid.component(row, 1e9), age_gyr=age_gyr)) for row in rows} == {1}
