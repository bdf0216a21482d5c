import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from engine.best_fit.atlas import AtlasKey
from engine.best_fit.atlas_cache import AtlasCache
from engine.best_fit.subsurface import typical_histories
from engine.catalog.bands.filters import load_filter
from engine.catalog.catalog import Band
from engine.fit.galaxy import fit_galaxy
from engine.least_squares.ftest import f_test
from engine.settings.columns import QUANTITIES
from engine.settings.photometry import BandUse
from engine.settings.settings import cosmology_of
from engine.sfh.basis import build_basis
from engine.sfh.families import FAMILIES
from engine.sfh.history import Component
from tests.helpers import PAPER, history_at, model_galaxy

ORDINARY = Component("linexp", 3.0, 1.0, 1e10)
OLD, YOUNG = Component("gaussian", 4.0, 0.4, 5e10), Component("gaussian", 0.05, 0.03, 2e8)
SHARP = PAPER.replace(floor_hst_jwst=0, floor_other=0)


def noisy(galaxy, seed):
    noise = np.random.default_rng(seed).standard_normal(len(galaxy.bands))
    return replace(galaxy, flux_ujy=galaxy.flux_ujy + noise * galaxy.error_ujy)


def with_flux(galaxy, band, flux_ujy, error_ujy=None, is_limit=False):
    arrays = [array.copy() for array in (galaxy.flux_ujy, galaxy.error_ujy, galaxy.is_limit)]
    arrays[0][band], arrays[2][band] = flux_ujy, is_limit
    if error_ujy is not None:
        arrays[1][band] = error_ujy
    return replace(galaxy, flux_ujy=arrays[0], error_ujy=arrays[1], is_limit=arrays[2])


@pytest.mark.parametrize("family", FAMILIES)
def test_a_member_of_the_atlas_is_found_again(family):
    basis = build_basis((family,), cosmology_of(PAPER).epoch(1.0).universe_age_gyr)
    part = basis.parameters.component(
        len(basis.onset_gyr) * 9 // 18 + 30 * (family != "constant"), 3e9
    )
    row = fit_galaxy(model_galaxy(part, av=0.7), PAPER.replace(families=family)).as_row()
    assert row["chi2_1"] < 1e-12
    assert (row["n_components"], row["family_1"], row["av"]) == (1, family, 0.7)
    assert (row["time_1"], row["mass_1"]) == pytest.approx((part.time_gyr, 3e9))


def test_the_quantities_of_constant_star_formation_have_closed_forms():
    start_gyr = FAMILIES["constant"].times_gyr(cosmology_of(PAPER).epoch(1.0).universe_age_gyr)[80]
    galaxy = model_galaxy(Component("constant", start_gyr, math.nan, 1e10))
    row = fit_galaxy(galaxy, PAPER.replace(families="constant")).as_row()
    rate = 10 / start_gyr
    expected = {"logmass_formed": 10, "sfr100": rate, "sfr_inst": rate, "age": start_gyr}
    expected |= {"t10": 0.9 * start_gyr, "t50": 0.5 * start_gyr, "t90": 0.1 * start_gyr}
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert 0.5 < 10 ** (row["logmass"] - 10) < 0.7


def test_a_rejuvenated_galaxy_has_two_episodes_that_its_row_can_redraw():
    galaxy = noisy(model_galaxy(OLD, YOUNG, snr=300), 1)
    fit = fit_galaxy(galaxy, SHARP)
    row = fit.as_row()
    assert (row["n_components"], row["n_episodes"], row["chi2"]) == (2, 2, row["chi2_2"])
    assert row["logmass_formed"] == pytest.approx(10.7, abs=0.1)
    assert row["peak_1"] > 2 > 0.15 > row["peak_2"]
    assert row["separation"] == row["peak_1"] - row["peak_2"]
    parts = [
        Component(*(row[f"{name}_{n}"] for name in ("family", "time", "tau", "mass")))
        for n in (1, 2)
    ]
    again = model_galaxy(*parts, av=row["av"]).flux_ujy
    assert np.sum(((galaxy.flux_ujy - again) / galaxy.error_ujy) ** 2) == pytest.approx(row["chi2"])
    assert history_at(1.0, *parts).sfr(np.zeros(1))[0] == pytest.approx(row["sfr_inst"])

    assert fit_galaxy(galaxy, SHARP.replace(f_threshold=1)).as_row()["n_components"] == 1
    assert math.isnan(fit_galaxy(galaxy, SHARP.replace(max_components=1)).as_row()["chi2_2"])


def test_the_f_test_is_the_papers_with_its_sign_mended():
    test = f_test(30.0, 12, 18.0, 9, 0.5)
    assert test.statistic == pytest.approx(2.0)
    assert test.probability == pytest.approx(stats.f(12, 9).cdf(2.0))
    assert test.accepted
    assert not f_test(30.0, 12, 18.0, 9, 0.9).accepted
    assert not f_test(5.0, 12, 5.0, 9, 0.0).accepted
    assert f_test(5.0, 12, 0.0, 9, 0.5).probability == 1


def test_error_floors_are_3_per_cent_for_hst_and_10_for_the_rest():
    galaxy = model_galaxy(ORDINARY, snr=25)
    fractions = fit_galaxy(galaxy, PAPER).photometry.error_ujy / galaxy.flux_ujy
    expected = [math.hypot(0.04, 0.03 if "_F" in band.name else 0.1) for band in galaxy.bands]
    assert fractions == pytest.approx(expected)


def test_a_missing_band_is_as_if_it_had_never_been():
    galaxy = noisy(model_galaxy(ORDINARY), 2)
    kept = np.arange(15) != 4
    without = replace(
        galaxy,
        bands=tuple(np.array(galaxy.bands)[kept]),
        **{name: getattr(galaxy, name)[kept] for name in ("flux_ujy", "error_ujy", "is_limit")},
    )
    missing = fit_galaxy(with_flux(galaxy, 4, np.nan), PAPER)
    assert (missing.band_count, missing.dof) == (
        14,
        14 - 3 * missing.reconstruction.component_count,
    )
    assert missing.as_row() == pytest.approx(fit_galaxy(without, PAPER).as_row(), nan_ok=True)


def test_a_negative_flux_is_data():
    galaxy = model_galaxy(Component("exponential", 5.0, 0.2, 1e10), snr=10)
    fit = fit_galaxy(with_flux(galaxy, 0, -0.05, 0.01), SHARP)
    assert fit.band_count == 15
    assert fit.reconstruction.best.chi2 >= 25


def test_a_limit_costs_nothing_until_the_model_is_above_it():
    galaxy = noisy(model_galaxy(ORDINARY), 3)
    level = galaxy.flux_ujy[2]
    absent = fit_galaxy(with_flux(galaxy, 2, np.nan), SHARP)
    loose = fit_galaxy(with_flux(galaxy, 2, 5 * level, level, is_limit=True), SHARP)
    tight = fit_galaxy(with_flux(galaxy, 2, level / 2, level / 100, is_limit=True), SHARP)
    assert (loose.as_row()["n_bands"], loose.as_row()["n_limits"]) == (14, 1)
    assert loose.reconstruction.best.chi2 == pytest.approx(absent.reconstruction.best.chi2)
    assert tight.reconstruction.best.chi2 > 100 + absent.reconstruction.best.chi2
    measured = fit_galaxy(with_flux(galaxy, 2, level / 2, level / 100), SHARP)
    for name in ("chi2_1", "chi2_2"):
        assert tight.as_row()[name] == pytest.approx(measured.as_row()[name])


def test_bands_where_dust_emits_are_not_fitted():
    galaxy = with_flux(model_galaxy(ORDINARY, redshift=0.6), 14, 1e6)
    fit = fit_galaxy(galaxy, PAPER)
    assert fit.photometry.uses[13:] == (BandUse.MEASURED, BandUse.TOO_RED)
    assert fit.reconstruction.best.chi2 < 1


@pytest.mark.parametrize("redshift", [0.001, 0.1, 3.0, 8.0, 15.0])
def test_any_redshift(redshift):
    names = ["galex_NUV", "sdss_g0"] + [
        f"jwst_f{n:03}w" for n in (70, 90, 150, 200, 277, 356, 444, 770, 1500)
    ]
    bands = tuple(Band(name, load_filter(name)) for name in names)
    age_gyr = cosmology_of(PAPER).epoch(redshift).universe_age_gyr
    part = Component("linexp", age_gyr / 2, age_gyr / 6, 1e9)
    row = fit_galaxy(model_galaxy(part, redshift=redshift, bands=bands), PAPER).as_row()
    assert row["status"] == "ok"
    assert row["chi2"] < 0.1
    assert row["logmass_formed"] == pytest.approx(9, abs=0.2)
    assert age_gyr >= row["age"] >= row["t10"] > row["t50"] > row["t90"] > 0


def test_a_distance_stands_in_for_a_redshift_of_zero():
    galaxy = noisy(model_galaxy(ORDINARY, redshift=0.001), 4)
    near, far = (
        fit_galaxy(replace(galaxy, redshift=0.0, distance_mpc=mpc), PAPER).as_row()
        for mpc in (4.29, 42.9)
    )
    assert near["logmass"] == pytest.approx(
        fit_galaxy(galaxy, PAPER).as_row()["logmass"], abs=0.005
    )
    assert far["logmass"] - near["logmass"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"redshift": math.nan}, "no_redshift"),
        ({"redshift": 0.0}, "redshift_out_of_range"),
        ({"redshift": 15.1}, "redshift_out_of_range"),
        ({"flux_ujy": np.where(np.arange(15) < 3, 1.0, np.nan)}, "too_few_bands"),
        ({"error_ujy": np.zeros(15)}, "too_few_bands"),
        ({"flux_ujy": -np.ones(15)}, "no_positive_flux"),
        ({"flux_ujy": np.zeros(15)}, "no_positive_flux"),
        ({"flux_ujy": np.full(15, 1e-300), "error_ujy": np.full(15, 1e-310)}, "failed"),
    ],
)
def test_a_galaxy_that_cannot_be_fitted_gets_a_status(changes, status):
    row = fit_galaxy(replace(model_galaxy(ORDINARY), **changes), PAPER).as_row()
    assert (row["status"], row["n_components"]) == (status, 0)
    assert math.isnan(row["logmass"])


def test_flags():
    galaxy = noisy(model_galaxy(ORDINARY), 5)
    assert fit_galaxy(galaxy, PAPER).flags == ()
    assert "poor_fit" in fit_galaxy(with_flux(galaxy, 6, 3 * galaxy.flux_ujy[6]), PAPER).flags
    assert (
        "av_edge" in fit_galaxy(model_galaxy(ORDINARY, av=2), PAPER.replace(av=(0, 0.5, 0.1))).flags
    )
    assert "low_snr" in fit_galaxy(model_galaxy(ORDINARY, snr=1), PAPER).flags
    assert (
        "implausible_mass"
        in fit_galaxy(model_galaxy(replace(ORDINARY, mass_msun=1e15)), PAPER).flags
    )
    six = fit_galaxy(with_flux(galaxy, slice(0, 9), np.nan), PAPER)
    assert "no_f_test" in six.flags
    assert math.isnan(six.as_row()["f_stat"])


def test_the_threshold_is_avnis_for_four_parameters():
    found = fit_galaxy(
        noisy(model_galaxy(ORDINARY), 5), PAPER.replace(max_components=1)
    ).reconstruction
    assert (found.chi2_threshold / found.best.chi2 - 1) * 12 == pytest.approx(4.72, abs=0.005)


def test_outlying_histories_are_clipped_unless_too_few_would_be_left():
    sfr = np.ones((20, 20))
    sfr[0, 3], sfr[1, 5] = 2.6, 2.4
    assert typical_histories(sfr.T.copy()).tolist() == [False] + [True] * 19
    assert typical_histories(np.eye(20)).all()


@settings(max_examples=15)
@given(
    st.integers(0, 1000),
    st.sampled_from([2, 20, 200]),
    st.sampled_from([(ORDINARY,), (OLD, YOUNG)]),
)
def test_intervals_are_ordered_repeatable_and_scale_with_the_flux(seed, snr, parts):
    galaxy = noisy(model_galaxy(*parts, snr=snr), seed)
    fit = fit_galaxy(galaxy, PAPER)
    row, band = fit.as_row(), fit.reconstruction.envelope
    assert all(row[f"{name}_lo"] <= row[name] <= row[f"{name}_hi"] for name in QUANTITIES)
    assert row["logmass_lo"] < row["logmass_hi"]
    assert np.all((band.lo >= 0) & (band.lo <= band.median) & (band.median <= band.hi))
    assert row["chi2_2"] <= row["chi2_1"]
    brighter = replace(galaxy, flux_ujy=galaxy.flux_ujy * 8, error_ujy=galaxy.error_ujy * 8)
    scaled = fit_galaxy(brighter, PAPER).as_row()
    for name in ("logmass", "logmass_lo", "logmass_hi"):
        assert scaled[name] - row[name] == pytest.approx(math.log10(8))
    assert scaled["t50_hi"] == pytest.approx(row["t50_hi"])


def test_the_atlas_cache_keeps_within_its_bytes():
    small = PAPER.replace(families="constant")
    keys = [AtlasKey.of(model_galaxy(ORDINARY, redshift=z), small) for z in (1.0, 1.0005, 1.1, 1.2)]
    size_bytes = AtlasCache(0).atlas_at(keys[0]).size_bytes
    cache = AtlasCache(limit_bytes=int(2.5 * size_bytes))
    first = cache.atlas_at(keys[0])
    assert cache.atlas_at(keys[1]) is first
    cache.atlas_at(keys[2])
    cache.atlas_at(keys[3])
    assert cache.size_bytes <= 2.5 * size_bytes
    assert cache.atlas_at(keys[0]) is not first
