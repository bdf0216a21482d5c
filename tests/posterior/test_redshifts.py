"""The redshift as a parameter of the posterior."""

import math
from dataclasses import replace

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from scipy import integrate

import dbviz
from benchmarks.accuracy.redshifts import weights_both_ways
from engine.catalog.bands.filters import load_filter
from engine.catalog.catalog import Band
from engine.constants import LIGHT_SPEED_AA_S, LYMAN_ALPHA_AA
from engine.emission.lyman_alpha import cross_section_cm2, log_column_cm2
from engine.fit.galaxy import fit_galaxy
from engine.posterior import tables
from engine.settings.redshift_prior import catalog_log2_density
from engine.settings.settings import Settings, cosmology_of
from engine.sfh.history import Component
from engine.storage.memory_cache import MemoryCache
from tests.engine.test_fit import ORDINARY, noisy
from tests.helpers import model_galaxy

ALONE = Settings(best_fit=False, families="linexp")
GALAXY = noisy(model_galaxy(ORDINARY, metallicity=0.008, snr=30), 1)
UNKNOWN = replace(GALAXY, redshift=math.nan)


def faint_in_the_optical(redshift, mass_msun, av, seed):
    """Its one break could be Lyman's or Balmer's."""
    part = Component("gaussian", 0.2, 0.3, mass_msun)
    galaxy = model_galaxy(part, redshift=redshift, av=av)
    error_ujy = np.full(len(galaxy.bands), galaxy.flux_ujy[5] / 7)
    flux_ujy = np.where(np.arange(15) < 7, galaxy.flux_ujy, np.nan)
    return noisy(replace(galaxy, redshift=math.nan, flux_ujy=flux_ujy, error_ujy=error_ujy), seed)


def width(row, name):
    return row[f"{name}_hi"] - row[f"{name}_lo"]


def test_a_missing_redshift_is_found_and_the_best_fit_is_made_there():
    settings = ALONE.replace(best_fit=True)
    row = fit_galaxy(UNKNOWN, settings).as_row()
    assert (row["status"], row["z_from"], row["p_second"]) == ("ok", "fit", 0)
    assert 0.8 < row["z_lo"] < 1 < row["z_hi"] < 1.2
    assert math.isnan(row["z_catalog"])
    there = fit_galaxy(replace(GALAXY, redshift=row["z"]), settings).as_row()
    names = ("chi2", "f_prob", "logmass_best", "n_episodes")
    assert [row[name] for name in names] == [there[name] for name in names]


def test_a_spectroscopic_redshift_is_fixed_unless_freed_and_then_plays_no_part():
    fixed = fit_galaxy(GALAXY, ALONE).as_row()
    assert (fixed["z"], fixed["z_from"], math.isnan(fixed["z_lo"])) == (1, "catalog", True)
    wrong = replace(GALAXY, redshift=4.0)
    freed = fit_galaxy(wrong, ALONE.replace(fit_redshift="always")).as_row()
    assert (freed["z"], freed["z_catalog"]) == (fit_galaxy(UNKNOWN, ALONE).galaxy.redshift, 4)
    assert fit_galaxy(UNKNOWN, ALONE.replace(fit_redshift="never")).status == "no_redshift"


def test_a_very_narrow_range_gives_the_fit_at_a_fixed_redshift():
    """The two share no table."""
    fixed = fit_galaxy(GALAXY, ALONE).as_row()
    free = dbviz.fit(GALAXY, ALONE.replace(redshift_prior=False), redshift=(0.989, 1.011)).as_row()
    for name in ("logmass", "sfr100", "t50", "av", "rest_u_v", "m_uv"):
        assert abs(free[name] - fixed[name]) < 0.25 * width(fixed, name), name


def test_the_mass_carries_the_error_of_the_redshift():
    galaxy = faint_in_the_optical(3.2, 1e10, 0.8, 0)
    free, fixed = (fit_galaxy(replace(galaxy, redshift=z), ALONE).as_row() for z in (math.nan, 3.2))
    assert "two_redshifts" in free["flags"]
    assert free["logmass_lo"] < fixed["logmass_lo"] - 0.5  # it could be a nearby dwarf


@pytest.mark.parametrize("has_prior", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_weights_of_peaks_are_those_of_brute_force(has_prior):
    galaxies = [faint_in_the_optical(3.2, 1e10, 0.8, seed) for seed in range(3)]
    ours, theirs = weights_both_ways(galaxies, ALONE.replace(redshift_prior=has_prior))
    assert theirs.min() < 0.8
    np.testing.assert_allclose(ours, theirs, atol=0.08)


def test_a_range_picks_one_solution():
    galaxy = faint_in_the_optical(3.2, 1e10, 0.8, 0)
    for peak in fit_galaxy(galaxy, ALONE).redshifts.peaks[:2]:
        result = dbviz.fit(galaxy, ALONE, redshift=peak.span)
        assert (
            peak.span[0] <= min(result.samples()["z"]) < max(result.samples()["z"]) <= peak.span[1]
        )
        assert result.as_row()["z"] == pytest.approx(peak.redshift, abs=0.08)


def test_a_photometric_redshift_is_a_prior_that_multiplies_the_likelihood():
    galaxy = faint_in_the_optical(3.2, 1e10, 0.8, 0)
    with_prior = replace(galaxy, redshift=3.0, redshift_limits=(2.9, 3.3))
    flat = fit_galaxy(galaxy, ALONE.replace(redshift_prior=False)).redshifts.samples
    weights = np.exp2(catalog_log2_density(with_prior, flat))
    expected = np.quantile(flat, [0.16, 0.84], weights=weights, method="inverted_cdf")
    row = fit_galaxy(with_prior, ALONE).as_row()
    assert (row["z_from"], row["z_catalog"], row["z_catalog_hi"]) == ("prior", 3.0, 3.3)
    assert [row["z_lo"], row["z_hi"]] == pytest.approx(expected, abs=0.05)


def test_that_prior_holds_68_per_cent_within_its_limits():
    galaxy, redshift = replace(GALAXY, redshift_limits=(0.9, 1.2)), np.linspace(-20, 20, 400_001)
    density = np.exp2(catalog_log2_density(galaxy, redshift))
    inside = density[(redshift > 0.9) & (redshift < 1.2)].sum() / density.sum()
    assert inside == pytest.approx(0.683, abs=0.002)


def test_a_star_is_no_galaxy():
    """A blackbody of 2,500 K."""
    wavelength_aa = np.array([band.pivot_aa for band in GALAXY.filters])
    hot = wavelength_aa**-3 / np.expm1(1.4388e8 / wavelength_aa / 2500)
    hot[[8, 10]] *= 0.4  # the water bands of a brown dwarf
    flux_ujy = 300 * hot / hot.max()
    star = replace(UNKNOWN, flux_ujy=flux_ujy, error_ujy=flux_ujy / 100)
    assert "no_galaxy_fits" in fit_galaxy(star, ALONE).flags
    assert fit_galaxy(UNKNOWN, ALONE).flags == ()


@pytest.mark.slow
def test_redshifts_beyond_15_are_sought_only_if_asked():
    names = ("f115w", "f150w", "f182m", "f200w", "f210m", "f250m", "f277w", "f356w", "f444w")
    bands = tuple(Band(name, load_filter(f"jwst_{name}")) for name in names)
    part = Component("gaussian", 0.03, 0.02, 1e8)
    galaxy = replace(model_galaxy(part, redshift=17, av=0, bands=bands), redshift=math.nan)
    usual, far = (fit_galaxy(galaxy, ALONE.replace(max_redshift=z)) for z in (15, 20))
    assert usual.redshifts.samples.max() <= 15
    assert far.redshifts.samples.min() > 15
    assert far.galaxy.redshift == pytest.approx(17, abs=1)


def test_tables_are_built_once_with_progress_and_kept_on_disk(monkeypatch):
    settings, bands, shares = ALONE.replace(max_redshift=1), GALAXY.bands[:5], []
    first = tables.tables_for(bands, settings, None, progress=shares.append)
    assert (shares[0], shares[-1], sorted(shares)) == (0, 1, shares)
    monkeypatch.setattr(tables, "_FREE_TABLES", MemoryCache(0))
    again = tables.tables_for(bands, settings, None, progress=pytest.fail)
    assert again is not first
    np.testing.assert_array_equal(*(each.initial_galaxies(False).light for each in (again, first)))


def test_p_of_z_is_exported():
    result = dbviz.fit(UNKNOWN, ALONE.replace(redshift_percentiles=True))
    curve, row = result.redshifts(), result.as_row()
    below = integrate.cumulative_trapezoid(curve["p"], curve["z"], initial=0)
    assert below[-1] == pytest.approx(1)
    at = [row[f"z_p{level:02}"] for level in (10, 50, 90)]
    assert np.interp(at, curve["z"], below) == pytest.approx([0.1, 0.5, 0.9], abs=0.03)
    with pytest.raises(dbviz.InputError, match="fixed"):
        dbviz.fit(GALAXY, ALONE).redshifts()


@pytest.mark.parametrize(
    ("redshift", "settings", "words"),
    [
        ((2, 1), ALONE, "the lower first"),
        ((1, 25), ALONE, "from 0.001 to 20"),
        ((1, 2), Settings.preset("paper"), "Only the weighted estimator"),
    ],
)
def test_a_bad_range(redshift, settings, words):
    with pytest.raises(dbviz.InputError, match=words):
        dbviz.fit(GALAXY, settings, redshift=redshift)


def test_the_cross_section_of_lyman_alpha():
    """Its area is πe²f/mc, and its wings are those of eazy 0.8.7."""
    line_hz, offsets_hz = LIGHT_SPEED_AA_S / LYMAN_ALPHA_AA, np.linspace(-1e11, 1e11, 100_001)
    area = np.trapezoid(cross_section_cm2(LIGHT_SPEED_AA_S / (line_hz + offsets_hz)), offsets_hz)
    assert area == pytest.approx(0.02654 * 0.4164, rel=0.005)
    wings = cross_section_cm2(np.array([1200.0, 1240.0, 1300.0]))
    np.testing.assert_allclose(wings, [1.7762e-22, 6.8986e-23, 5.2247e-24], rtol=1e-3)
    assert log_column_cm2(3) < 18.1 < 21.4 < log_column_cm2(8) < 21.6


def test_the_volume_is_astropys():
    redshift = np.array([0.01, 1, 6, 19])
    theirs = FlatLambdaCDM(70, 0.3).differential_comoving_volume(redshift).value
    ours = cosmology_of(ALONE).volume_per_redshift_mpc3(redshift)
    np.testing.assert_allclose(ours / ours[1], theirs / theirs[1], rtol=1e-3)
