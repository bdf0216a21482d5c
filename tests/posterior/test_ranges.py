"""The posterior fills the ranges that the user sets, and stays inside them."""

import numpy as np
import pytest
from scipy import stats

import dbviz
from engine.fit.galaxy import fit_galaxy
from engine.jit.simd import from_blocks, to_blocks
from engine.posterior.galaxies import ROW_NAMES
from engine.posterior.prior_table import galaxies_at, sampling
from engine.posterior.tables import tables_for
from engine.settings.settings import Settings
from tests.engine.test_fit import ORDINARY, noisy
from tests.helpers import ROOT, model_galaxy
from tests.spectroscopy.test_fits import prism

FAULTS = ROOT / "tests/data/faults"
ALONE = Settings(best_fit=False, families="linexp")
GALAXY = noisy(model_galaxy(ORDINARY, metallicity=0.008, snr=30), 1)


def prior_values(settings, parameter, normals):
    """Return the values that the kernel gives a parameter at these standard normal numbers."""
    prior = tables_for(GALAXY.bands, settings, GALAXY.redshift).prior_table
    galaxies = galaxies_at(sampling(prior, [parameter]), to_blocks(normals[None]))
    return from_blocks(galaxies.values)[ROW_NAMES.index(parameter)]


def dusty_galaxy(av_mag):
    """Return a galaxy that is seen at 30σ in its brighter bands."""
    return noisy(model_galaxy(ORDINARY, av=av_mag, metallicity=0.02, snr=30), 2)


@pytest.mark.parametrize(
    "av", [(0, 2.5, 0.1), (0, 1.9, 1), (0, 10, 3), (7, 10, 0.5), (1, 1.05, 0.1)]
)
def test_the_prior_of_av_is_a_cut_exponential_out_to_both_ends(av):
    least_mag, greatest_mag, _ = av
    normals = np.linspace(-7.5, 7.5, 320)
    expected = stats.truncexpon((greatest_mag - least_mag) / 0.6, least_mag, 0.6)
    av_mag = prior_values(ALONE.replace(av=av), "av", normals)
    np.testing.assert_allclose(av_mag, expected.isf(stats.norm.sf(normals)), atol=0.002)
    np.testing.assert_allclose(av_mag[[0, -1]], [least_mag, greatest_mag], atol=1e-4)


def test_the_prior_of_the_slope_is_normal_far_into_its_tails():
    normals = np.linspace(-7.5, 7.5, 320)
    slope = prior_values(ALONE.replace(av=1, dust_slope=-0.3), "dust_slope", normals)
    np.testing.assert_allclose(slope, -0.3 + 0.2 * normals, atol=1e-4)


@pytest.mark.parametrize(
    ("ticked", "gaps"),
    [
        ((0.0001, 0.0004, 0.004, 0.008, 0.02, 0.05), []),
        ((0.004, 0.05), [(0.004, 0.05)]),
        ((0.004, 0.008, 0.05), [(0.008, 0.05)]),
        ((0.0001, 0.004, 0.02, 0.05), [(0.0001, 0.004), (0.004, 0.02)]),
    ],
)
def test_the_prior_of_metallicity_is_a_cut_normal_with_its_gaps_emptied(ticked, gaps):
    normals, mean = np.linspace(-7.5, 7.5, 320), -1.9 - 0.07 * GALAXY.redshift
    ends = (np.log10([ticked[0], ticked[-1]]) - mean) / 0.5
    expected = stats.truncnorm(*ends, mean, 0.5).ppf(stats.norm.cdf(normals))
    for lower, upper in np.log10(gaps):
        is_in_gap = (lower < expected) & (expected < upper)
        expected[is_in_gap] = np.where(expected[is_in_gap] < (lower + upper) / 2, lower, upper)
    found = np.log10(prior_values(ALONE.replace(metallicity=ticked), "metallicity", normals))
    np.testing.assert_allclose(found, expected, atol=0.002)


def assert_only_ticked_metallicities(fit, spans):
    """Check that every sample lies in one of the spans, and has the light of ticked values only."""
    metallicity = fit.posterior.quantities["metallicity"]
    is_allowed = [(lower <= metallicity) & (metallicity <= upper) for lower, upper in spans]
    assert np.any(is_allowed, axis=0).all()
    stars = fit.posterior.samples.stars[0]
    np.testing.assert_allclose(10**stars.log_metallicity, fit.settings.metallicity)


@pytest.mark.parametrize(
    ("ticked", "spans"),
    [
        ((0.004, 0.02), [(0.004, 0.004), (0.02, 0.02)]),
        ((0.0004, 0.004, 0.02, 0.05), [(0.0004, 0.004), (0.02, 0.05)]),
        ((0.0001,), [(0.0001, 0.0001)]),
    ],
)
def test_no_sample_has_a_metallicity_that_is_not_ticked(ticked, spans):
    assert_only_ticked_metallicities(fit_galaxy(GALAXY, ALONE.replace(metallicity=ticked)), spans)


@pytest.mark.parametrize("changes", [{}, {"agn": True}])
def test_the_av_step_does_not_change_the_posterior(changes):
    galaxy = dbviz.read_catalog(FAULTS / "av_step/g.csv", unit="uJy")[0]
    choices = [ALONE.replace(av=(0, 1.9, step), **changes) for step in (0.1, 1, 5)]
    assert len({repr(fit_galaxy(galaxy, settings).as_row()) for settings in choices}) == 1
    fine, coarse, _ = (tables_for(galaxy.bands, choice, galaxy.redshift) for choice in choices)
    assert fine is coarse


@pytest.mark.slow
@pytest.mark.parametrize("has_spectrum", [False, True])
def test_the_ranges_hold_with_a_free_redshift_and_with_a_spectrum(has_spectrum):
    galaxy = prism()[1] if has_spectrum else GALAXY
    settings = ALONE.replace(metallicity=(0.004, 0.02))
    if not has_spectrum:
        settings = settings.replace(fit_redshift="always", max_redshift=2)
    choices = [settings.replace(av=(0, 1.9, step)) for step in (0.1, 1)]
    fine, coarse = (fit_galaxy(galaxy, choice) for choice in choices)
    assert repr(fine.as_row()) == repr(coarse.as_row())
    assert_only_ticked_metallicities(coarse, [(0.004, 0.004), (0.02, 0.02)])
    if not has_spectrum:
        assert len({id(tables_for(galaxy.bands, choice, None)) for choice in choices}) == 1


@pytest.mark.parametrize("least_mag", [0, 5])
def test_a_very_dusty_galaxy_is_recovered(least_mag):
    fit = fit_galaxy(dusty_galaxy(8), ALONE.replace(av=(least_mag, 10, 0.5)))
    low, median, high = fit.posterior.intervals["av"]
    assert 0.2 < high - low < 2.5
    assert abs(median - 8) < high - low
    assert "av_edge" not in fit.flags


@pytest.mark.parametrize(
    ("true_mag", "av", "is_flagged"),
    [
        (8, (0, 6.5, 0.5), True),
        (4, (0, 2.5, 0.1), True),
        (3, (0, 0.9, 1), True),  # the grid has one value, but the posterior has a range
        (0.3, (4, 10, 1), True),
        (1.2, (0, 2.9, 1.5), False),  # the grid's last value is no edge
        (3, (1, 1, 0.1), False),
    ],
)
def test_samples_that_pile_up_at_an_end_of_the_av_range_are_flagged(true_mag, av, is_flagged):
    fit = fit_galaxy(dusty_galaxy(true_mag), ALONE.replace(av=av))
    assert ("av_edge" in fit.flags) == is_flagged


@pytest.mark.slow
def test_a_galaxys_range_of_redshift_is_searched_beyond_the_greatest_of_the_settings():
    galaxy = dbviz.read_catalog(FAULTS / "young_universe/dawn.csv", unit="uJy")["drop20"]
    row = dbviz.fit(galaxy, ALONE.replace(redshift_prior=False), redshift=(12, 19.5)).as_row()
    assert (row["status"], row["z_min"], row["z_max"]) == ("ok", 12, 19.5)
    assert 17 < row["z_lo"] < row["z_hi"] < 19.5


@pytest.mark.slow
@pytest.mark.parametrize("redshift_range", [(3.637, 3.717), (3.517, 3.607)])
def test_a_spectrums_lines_do_not_pull_its_redshift_out_of_the_range(redshift_range):
    """The true redshift is 3.617."""
    row = dbviz.fit(prism()[1], ALONE, redshift=redshift_range).as_row()
    assert redshift_range[0] <= row["z"] <= redshift_range[1]
