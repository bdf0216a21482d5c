"""The grid estimator, against direct sums and against mocks that it was not trained on."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy.fitted_mocks import SCORED, fitted_mocks, reconstructions, score
from engine.best_fit.atlas import AtlasKey, build_atlas
from engine.best_fit.atlas_cache import AtlasCache
from engine.best_fit.components import problem_of
from engine.best_fit.prior import HEADLINE_SHARES, OPEN_SHARES, build_prior
from engine.fit.galaxy import fit_galaxy
from engine.least_squares.blends import Blends, scan_blends
from engine.least_squares.problem import signal_of
from engine.settings.photometry import select_photometry
from engine.settings.settings import Settings, cosmology_of
from engine.sfh.basis import build_basis
from engine.sfh.families import FAMILIES
from engine.validation.histories import RECIPES
from engine.validation.scores import envelope_coverage
from tests.engine.exhaustive import nnls_chi2
from tests.engine.test_fit import ORDINARY, noisy
from tests.engine.test_pair_search import chi2_table, random_problem
from tests.helpers import model_galaxy

GRID = Settings.preset("grid")


@given(st.integers(0, 10**6), st.integers(0, 3), st.sampled_from([0.1, 100]))
def test_a_blend_has_the_chi2_of_its_mixed_model(seed, limit_count, noise):
    problem = random_problem(seed, 7, limit_count, noise)
    blends = Blends(
        np.array([1, 5]), np.array([0, 2, 9]), np.random.default_rng(seed).random((2, 3, 2))
    )
    share = blends.second_share
    mixed = (1 - share) * problem.models[:, :, blends.firsts, None, None]
    mixed = (mixed + share * problem.models[:, :, None, blends.seconds, None]).reshape(2, -1, 12)
    expected = [
        [nnls_chi2(problem._replace(models=mixed), s, [m]) for m in range(12)] for s in range(2)
    ]
    np.testing.assert_allclose(
        chi2_table(scan_blends(problem, blends, np.inf), problem, 12),
        expected,
        rtol=1e-8,
        atol=1e-12 * signal_of(problem),
    )


@pytest.mark.parametrize("outlier", [1.0, 1.6])
@pytest.mark.slow
def test_percentiles_match_a_direct_sum_over_every_model(outlier):
    galaxy = noisy(model_galaxy(ORDINARY, snr=10), 1)
    galaxy.flux_ujy[6] *= outlier
    atlas = build_atlas(AtlasKey.of(galaxy, GRID))
    problem, prior = problem_of(select_photometry(galaxy, GRID), atlas), atlas.prior(GRID)
    mass = atlas.basis.mass_fraction
    share = prior.blends.second_share[..., None]
    mixed = (1 - share) * mass[prior.blends.firsts][:, None, None] + share * mass[
        prior.blends.seconds
    ][:, None]
    histories = np.vstack([mass, mixed.reshape(-1, mass.shape[1])])
    chi2, amplitude = [], []
    for response in atlas.response:
        models = histories @ response.T * problem.weights
        amplitude.append(models @ problem.data / np.sum(models**2, axis=1))
        chi2.append(np.sum((problem.data - amplitude[-1][:, None] * models) ** 2, axis=1))
    temperature = max(1, np.min(chi2) / 12)
    assert (temperature > 1) == (outlier > 1)
    likelihood = np.exp(-np.array(chi2) / 2 / temperature)
    formed = np.log10(np.array(amplitude) / cosmology_of(GRID).ujy_per_luminosity(1.0))
    headline, open_minded = (
        np.percentile(
            formed,
            [15.87, 50, 84.13],
            weights=likelihood * np.concatenate(prior.weights(shares)),
            method="inverted_cdf",
        )
        for shares in (HEADLINE_SHARES, OPEN_SHARES)
    )
    expected = [min(headline[0], open_minded[0]), headline[1], max(headline[2], open_minded[2])]
    found = fit_galaxy(galaxy, GRID).reconstruction.estimates["logmass_formed"]
    assert [found.lo, found.value, found.hi] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("age_gyr", [0.26, 5.75, 13.4])
@pytest.mark.parametrize("family", FAMILIES)
def test_any_family_has_a_prior(family, age_gyr):
    basis = build_basis((family,), age_gyr)
    for is_trained, has_two in itertools.product([True, False], repeat=2):
        prior = build_prior(basis, is_trained, has_two)
        weights = np.concatenate(prior.weights(HEADLINE_SHARES))
        assert weights.min() >= 0
        assert HEADLINE_SHARES.flat <= weights.sum() < 1 + 1e-9
        assert has_two or prior.blends is None


def test_the_best_fit_stands_beside_a_repeatable_median():
    galaxy = noisy(model_galaxy(ORDINARY, snr=10), 2)
    row = fit_galaxy(galaxy, GRID).as_row()
    assert repr(row) == repr(fit_galaxy(galaxy, GRID, AtlasCache(0)).as_row())
    assert (
        row["t50"]
        != row["t50_best"]
        == fit_galaxy(galaxy, GRID.replace(estimator="best")).as_row()["t50"]
    )
    assert row["t50"] != fit_galaxy(galaxy, GRID.replace(weights="untrained")).as_row()["t50"]
    assert row["t10"] > row["t50"] > row["t90"]
    assert row["metallicity"] in GRID.metallicity
    bare = fit_galaxy(galaxy, GRID.replace(intervals=False)).as_row()
    assert (bare["t50"], math.isnan(bare["t50_lo"])) == (row["t50"], True)


@pytest.mark.parametrize("snr", [0.3, 1e6])
def test_hardly_any_signal_or_hardly_any_noise(snr):
    sharp = GRID.replace(floor_hst_jwst=0, floor_other=0, metallicity=0.004)
    row = fit_galaxy(noisy(model_galaxy(ORDINARY, snr=snr), 3), sharp).as_row()
    assert np.isfinite([row["logmass_lo"], row["logmass_hi"], row["t50"]]).all()
    assert (row["logmass_hi"] - row["logmass_lo"] > 0.5) == (snr < 1)


@pytest.mark.slow
def test_ordinary_galaxies_are_recovered():
    fitted = reconstructions(fitted_mocks("stochastic", RECIPES["stochastic"], 1.0, 150, 7, GRID))
    for name, (bias, scatter) in {
        "logmass": (0.05, 0.08),
        "sfr100": (0.06, 0.22),
        "t50": (0.08, 0.2),
    }.items():
        found = score(name, fitted)
        assert abs(found.bias_dex) <= bias, name
        assert found.scatter_dex <= scatter, name
        assert 0.6 <= found.coverage <= 0.85, name
    assert 0.6 <= envelope_coverage(fitted) <= 0.85


@pytest.mark.parametrize("kind", ["quenched", "young", "rejuvenated"])
@pytest.mark.slow
def test_unusual_galaxies_get_intervals_that_hold_the_truth(kind):
    fitted = reconstructions(fitted_mocks(kind, RECIPES[kind], 1.0, 100, 7, GRID))
    assert abs(score("logmass", fitted).bias_dex) <= 0.17
    assert np.mean([score(name, fitted).coverage for name in SCORED]) >= 0.45
