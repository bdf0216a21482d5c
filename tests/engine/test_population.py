"""Statistics of a population, against direct sums over its table."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy import stats

import dbviz
from dbviz.plots.data.scatter import ScatterData
from engine.batch.run import fit_catalog
from engine.population import statistics
from engine.population.axes import Axis, axis_labels, axis_of
from engine.population.episode_counts import count_episodes
from engine.population.population import Population
from engine.population.selection import Pick, inside
from engine.settings.columns import FORMED_COLUMNS, FORMED_EDGES_GYR
from tests.helpers import PAPER

SETTINGS = PAPER.replace(families=("linexp", "gaussian"), av=(0, 2, 0.25), noise_trials=1)


def population_of(catalog):
    rows = np.random.default_rng(0).permutation(len(catalog))
    table = fit_catalog(catalog, SETTINGS)
    return Population(catalog, SETTINGS, tuple((r, table.take(r)) for r in np.array_split(rows, 3)))


@pytest.fixture(scope="module")
def mocks():
    catalog = dbviz.read_catalog("demo:mock")
    return population_of(replace(catalog, redshift=np.where(np.arange(100) == 5, np.nan, 1.0)))


@pytest.fixture(scope="module")
def table(mocks):
    return mocks.rows(np.flatnonzero(mocks.is_fitted)).to_pandas()


def test_every_axis_can_be_drawn_even_with_nothing_fitted(mocks):
    for population in (mocks, replace(mocks, parts=()), replace(mocks, parts=mocks.parts[:1])):
        for name in axis_labels(mocks.catalog):
            for settings_text in (name, f"log:{name}"):
                values = axis_of(population, settings_text).values
                assert (len(values), np.isinf(values).any()) == (100, False)
    assert np.isnan(mocks.numbers("n_episodes")).tolist() == [row == 5 for row in range(100)]


def test_counts_and_histograms(mocks, table):
    episode_counts = count_episodes(mocks)
    assert (episode_counts.one_episode, episode_counts.unfitted) == (
        (table.n_episodes == 1).sum(),
        1,
    )
    assert episode_counts.two_episodes == (table.n_episodes == 2).sum() > 0
    assert 0 < episode_counts.two_by_noise == table.two_by_noise.sum() < 25
    for quantity in ("peak", "fwhm"):
        histogram = statistics.episode_histogram(mocks, mocks.is_fitted, quantity)
        lone, several, rising = (counts.sum() for counts in histogram.series)
        assert lone + several + rising == histogram.everything.sum() == table.n_episodes.sum()
        assert (rising, lone) == (
            table.rising.sum(),
            ((table.n_episodes == 1) & ~table.rising).sum(),
        )


def test_the_two_episode_fraction_has_wilsons_interval(mocks, table):
    fraction, by_noise = statistics.two_episode_fraction(mocks, mocks.is_fitted)
    assert fraction.count.sum() == 99
    for middle, *found in zip(
        fraction.x, fraction.y, fraction.low, fraction.high, by_noise, strict=True
    ):
        own = table[abs(table.logmass - middle) < 0.25]
        trial = stats.binomtest(int((own.n_episodes > 1).sum()), len(own))
        interval = trial.proportion_ci(0.682689492, "wilson")
        assert found == pytest.approx(
            [trial.statistic, *interval, own.two_by_noise.mean()], abs=1e-8
        )


def test_the_stack_forms_all_the_mass_and_has_the_mean_recent_rate(mocks, table):
    stack = statistics.stacked_history(mocks, mocks.is_fitted)
    assert stack.y @ np.diff(stack.x) == pytest.approx(100)
    recent = 1e11 * table.sfr100_best / 10**table.logmass_formed_best
    assert stack.y[0] == pytest.approx(recent.mean(), rel=2e-3)


def test_the_shares_of_a_weighted_fit_agree_with_its_assembly_times(mocks):
    for galaxy in list(mocks.catalog)[:4]:
        row = dbviz.fit(galaxy).as_row()
        younger = np.cumsum([0, *(row[name] for name in FORMED_COLUMNS)])
        assert younger[-1] == pytest.approx(1)
        assert row["t50_lo"] < np.interp(0.5, younger, FORMED_EDGES_GYR) < row["t50_hi"]


def test_a_wrong_zero_point_stands_out_in_its_band(mocks):
    flux_ujy = mocks.catalog.flux_ujy.copy()
    flux_ujy[:, 9] *= 1.2
    spoilt = population_of(replace(mocks.catalog, flux_ujy=flux_ujy))
    good, bad = (statistics.median_residuals(own, own.is_fitted) for own in (mocks, spoilt))
    assert np.argmax(bad.y - good.y) == 9
    assert bad.low[9] > 8 > abs(good.y[9])
    wavelength_um = bad.x[9]
    box = Pick("residual", (wavelength_um - 0.01, wavelength_um + 0.01), ys=(bad.y[9], 1e9))
    assert box.holds(spoilt).sum() == 50


@given(st.integers(0, 10**6), st.integers(3, 12))
def test_a_lasso_holds_what_matplotlib_says_it_holds(seed, corner_count):
    random = np.random.default_rng(seed)
    corners, points = random.random((corner_count, 2)), random.random((300, 2))
    held = inside(*points.T, *map(tuple, corners.T))
    assert held.tolist() == Path(corners).contains_points(points).tolist()


def test_a_picture_of_many_points_puts_each_in_its_pixel():
    x, y = np.array([0.1, 0.1, 0.9, 0.5]), np.array([0.1, 0.1, 0.6, np.nan])
    chosen, colour = np.array([True, True, False, True]), Axis("", np.array([0.0, 0, 1, 1]))
    cloud = ScatterData.of(Axis("", x), Axis("", y), colour, np.ones(4, dtype=bool), chosen)
    image = cloud.picture(cloud.rows_within((0, 1), (0, 1)), (0, 1), (0, 1))
    assert np.argwhere(image[..., 3]).tolist() == [[24, 32], [144, 288]]
    assert bytes(image[24, 32]).hex() == cloud.colouring.palette[0][1:].lower() + "ff"
    assert (cloud.nearest(0.88, 0.61, (0.05, 0.05)), cloud.nearest(0.5, 0.5, (0.05, 0.05))) == (
        2,
        None,
    )
