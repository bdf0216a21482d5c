"""Blocks of galaxies are screened in single precision, and that must change no answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.best_fit.atlas import AtlasKey, build_atlas
from engine.best_fit.atlas_cache import SHARED_ATLASES
from engine.best_fit.surface import surface_of
from engine.fit.galaxy import fit_block, fit_galaxy
from engine.least_squares.draws import turn_into_likelihood
from engine.least_squares.problem import NnlsProblem, signal_of
from engine.least_squares.single import scan_singles
from engine.least_squares.tiles import TILE
from engine.settings.settings import Settings
from tests.engine.test_fit import OLD, ORDINARY, SHARP, YOUNG, noisy, with_flux
from tests.engine.test_pair_search import REGIMES, TEMPLATE, seeded_problem
from tests.helpers import PAPER, model_galaxy


@pytest.fixture(scope="module")
def atlas():
    return build_atlas(AtlasKey.of(model_galaxy(TEMPLATE), PAPER))


def residual_chi2(problem):
    """[slice, model], with no difference of large numbers."""
    models = problem.models[:, problem.rows] * problem.weights[:, None]
    length2 = np.maximum(np.sum(models**2, axis=1), 1e-300)
    amplitude = np.maximum(problem.data @ models, 0) / length2
    return np.sum((problem.data[:, None] - amplitude[:, None] * models) ** 2, axis=1)


def assert_exhaustive(scan):
    chi2, rounding = residual_chi2(scan.problem), 2e-14 * signal_of(scan.problem)
    assert scan.best.chi2 == pytest.approx(chi2.min(), rel=1e-9, abs=rounding)
    assert np.all(np.repeat(scan.lower_bounds, TILE, axis=1)[:, : chi2.shape[1]] <= chi2)


@pytest.mark.parametrize("regime", REGIMES)
def test_a_block_finds_what_a_scan_of_every_model_finds(atlas, regime):
    for scan in scan_singles([seeded_problem(atlas, seed, regime) for seed in range(12)]):
        assert_exhaustive(scan)


@pytest.mark.parametrize("snr", [1e3, 1e5, 1e6])
def test_members_of_the_atlas_where_single_precision_cannot_tell_neighbours_apart(atlas, snr):
    random, problems = np.random.default_rng(1), []
    for _ in range(10):
        truth = atlas.luminosity[random.integers(26), :, random.integers(7128)]
        weights, data = snr / (truth + 1e-4 * truth.max()), random.standard_normal(15)
        data += truth * weights
        problems.append(
            NnlsProblem(atlas.luminosity, atlas.response, np.arange(15), weights, data, 15)
        )
    for scan in scan_singles(problems):
        assert_exhaustive(scan)


@given(st.integers(0, 10**6), st.integers(4, 23), st.sampled_from([1, 8, 30]))
def test_floors_hold_over_any_range_of_fluxes_and_errors(seed, row_count, decades):
    random = np.random.default_rng(seed)
    models = 10 ** random.uniform(-decades, decades, (2, row_count, 300))
    models[random.random(models.shape) < 0.05] = 0
    problems = []
    for _ in range(3):
        rows = random.permutation(row_count)[: random.integers(4, row_count + 1)]
        weights = 10 ** random.uniform(-decades, decades, len(rows))
        data = models[1, rows, random.integers(300)] * weights
        data = 1e4 * data / max(data.max(), 1e-300) + random.standard_normal(len(rows))
        problems.append(NnlsProblem(models, models, rows, weights, data, len(rows)))
    for scan in scan_singles(problems):
        assert_exhaustive(scan)


@pytest.mark.parametrize("settings", [PAPER, Settings(), PAPER.replace(statistic="dot")])
def test_a_galaxy_gets_the_same_row_in_any_company(settings):
    plain = [noisy(model_galaxy(ORDINARY, snr=10, redshift=1 + n / 9000), n) for n in range(3)]
    galaxies = [
        with_flux(plain[0], slice(0, 13), np.nan),
        with_flux(plain[0], 2, 1.1 * plain[0].flux_ujy[2], is_limit=True),
        replace(plain[0], flux_ujy=np.full(15, 1e-300), error_ujy=np.full(15, 1e-310)),
        replace(plain[0], flux_ujy=-np.ones(15)),
        with_flux(plain[1], 5, np.nan),
        noisy(model_galaxy(OLD, YOUNG, snr=100), 1),
        plain[2],
    ]
    rows = [
        fit.as_row() for fit in fit_block(galaxies, settings, SHARED_ATLASES, with_envelope=False)
    ]
    assert [row["status"] for row in rows].count("ok") == 4
    assert repr(rows) == repr([fit_galaxy(galaxy, settings).as_row() for galaxy in galaxies])


def test_the_surface_is_each_history_at_its_best(atlas):
    fit = fit_galaxy(noisy(model_galaxy(ORDINARY, snr=10), 1), PAPER)
    weights = 1 / fit.photometry.error_ujy
    data = fit.photometry.flux_ujy * weights
    chi2 = residual_chi2(NnlsProblem(atlas.luminosity, None, np.arange(15), weights, data, 15))
    np.testing.assert_allclose(surface_of(fit).chi2, chi2.min(axis=0), rtol=1e-9)


def test_likelihoods_are_exponentials():
    chi2 = np.append(np.linspace(7, 156.9, 998), [157.1, np.inf]).reshape(10, 100)
    expected = np.exp((7 - chi2) / 6) * (chi2 < 157)
    turn_into_likelihood(chi2, 7.0, 3.0)
    np.testing.assert_allclose(chi2, expected, rtol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_the_dot_product_fit_is_appendix_b(atlas, seed):
    galaxy = noisy(model_galaxy(ORDINARY, snr=10), seed)
    fit = fit_galaxy(galaxy, SHARP.replace(statistic="dot", max_components=1))
    models = atlas.luminosity.transpose(0, 2, 1).reshape(-1, 15)
    units = models / np.linalg.norm(models, axis=1, keepdims=True)
    nearest = units[np.argmax(units @ galaxy.flux_ujy)]
    projected_ujy = nearest * (nearest @ galaxy.flux_ujy)
    np.testing.assert_allclose(fit.reconstruction.best_ujy, projected_ujy, rtol=1e-6)
    row = fit.as_row()
    chi2 = np.sum(((galaxy.flux_ujy - projected_ujy) / galaxy.error_ujy) ** 2)
    assert row["chi2"] == pytest.approx(chi2, rel=1e-5)
    assert row["chi2"] > fit_galaxy(galaxy, SHARP).as_row()["chi2_1"]
    assert row["logmass_lo"] <= row["logmass"] <= row["logmass_hi"]
