"""The posterior's model galaxies, against the grid's forward model and against closed forms."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, stats

from engine.emission.lyman_alpha import cross_section_cm2, log_column_cm2
from engine.emission.remnants import remnant_fraction
from engine.fit.prediction import Observer
from engine.posterior.light_table import starlight_only
from engine.posterior.rest_frame import rest_frame_quantities, standard_filters
from engine.posterior.spectra import starlight_spectra
from engine.posterior.splines import SPLINE_COUNT, splines_for
from engine.posterior.statistics import median_error_in_sigma, overlap, widened_percentiles
from engine.posterior.tables import tables_for
from engine.posterior.trends import trends_for
from engine.settings.settings import Settings, cosmology_of
from engine.sfh.families import FAMILIES
from engine.sfh.second_episode import has_second_episode, window_shares
from engine.sfh.timegrid import lookback_edges_gyr
from tests.engine.test_fit import ORDINARY
from tests.helpers import model_galaxy


def prior_galaxies(redshift, settings):
    """Return a galaxy, its tables, 64 draws of the prior, and their Lν by [draw, band]."""
    galaxy = model_galaxy(ORDINARY, redshift=redshift)
    tables = tables_for(galaxy.bands, settings, redshift)
    samples = tables.prior_samples(0).taken(slice(64))
    lnu = samples.lnu_erg_s_hz(starlight_only(tables.observed, len(galaxy.bands)))
    return galaxy, tables, samples, lnu[tables.channels].T


@pytest.mark.parametrize("redshift", [0.1, 1.0, 3.0])
def test_with_no_dust_or_gas_fluxes_and_masses_are_the_grids(redshift):
    settings = Settings(av=0, metallicity=0.008, nebular=False)
    galaxy, _, samples, lnu = prior_galaxies(redshift, settings)
    observer = Observer(redshift, galaxy.filters, settings)
    to_ujy = cosmology_of(settings).ujy_per_luminosity(redshift)
    # Only the posterior has the damping wing of Lyα.
    library, on_lattice = samples.stars[0].library, observer.epoch.redshift
    depth = 10 ** log_column_cm2(on_lattice) * cross_section_cm2(library.wavelength_aa)
    wing = np.exp(-depth * (library.wavelength_aa > 1050))
    weights = np.array([f.bin_weights(library.edges_aa * (1 + on_lattice)) for f in galaxy.filters])
    for n, mass_msun in enumerate(
        samples.spline_mass_msun.T @ samples.stars[0].splines.mass_fraction
    ):
        expected = observer.predict(mass_msun, 0.008, 0.0)
        behind_wing_ujy = weights @ (expected.spectrum_ujy * wing)
        np.testing.assert_allclose(lnu[n] * to_ujy, behind_wing_ujy, rtol=1e-4)
        assert 10 ** samples.quantities["logmass"][n] == pytest.approx(expected.surviving_msun)


@pytest.mark.parametrize("law", ["calzetti", "smc"])
@pytest.mark.parametrize("redshift", [0.1, 1.0, 2.0])
def test_two_sides_of_a_band_stand_for_dust_at_every_wavelength(redshift, law):
    galaxy, tables, samples, lnu = prior_galaxies(redshift, Settings(dust_law=law))
    [on_lattice] = tables.grid.redshifts
    edges_aa = samples.stars[0].library.edges_aa * (1 + on_lattice)
    weights = np.array([band.bin_weights(edges_aa) for band in galaxy.filters])
    error = np.abs(
        lnu.T / (weights @ starlight_spectra(samples, tables.stars[0], on_lattice, law)) - 1
    )
    assert np.median(error) < 0.002
    assert np.percentile(error, 99) < 0.04


@pytest.mark.parametrize("age_gyr", [0.26, 5.75, 13.4])
def test_the_splines_are_scipys(age_gyr):
    splines = splines_for(age_gyr)
    middles_gyr = (splines.edges_gyr[1:] + splines.edges_gyr[:-1]) / 2
    knots = np.pad(splines.knots_gyr, 2, "edge")
    expected = interpolate.BSpline.design_matrix(middles_gyr, knots, 2).toarray().T
    rates = splines.mass_fraction * splines.duration_gyr[:, None] / np.diff(splines.edges_gyr)
    assert len(rates) == SPLINE_COUNT
    np.testing.assert_allclose(rates, [expected[:2].sum(axis=0), *expected[2:-1]], atol=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_any_family_has_trends_at_any_epoch(family):
    for redshift, weights in itertools.product([0.001, 15], ["trained", "untrained"]):
        trends = trends_for(Settings(families=family, weights=weights), redshift)
        np.testing.assert_allclose(trends.main.sum(axis=1), 1, rtol=1e-5)
        assert trends.main.min() >= 0


@pytest.mark.parametrize(
    ("bursts", "has_two"),
    [
        ([(3, 1, 1)], False),
        ([(4, 0.4, 1), (0.05, 0.05, 0.05)], True),
        ([(4, 0.4, 1), (0.05, 0.05, 0.005)], False),  # too little mass
        ([(3, 0.7, 1), (1.5, 0.7, 1)], False),  # no lull between them
        ([(4, 0.3, 1), (1, 0.2, 1)], True),
    ],
)
def test_what_counts_as_a_second_episode(bursts, has_two):
    edges_gyr = lookback_edges_gyr(5.75)
    parts = [(np.diff(stats.norm.cdf(edges_gyr, *shape)), mass) for *shape, mass in bursts]
    windows_gyr, shares = window_shares(edges_gyr)
    mass = sum(part / part.sum() * mass for part, mass in parts) @ shares
    assert has_second_episode(windows_gyr, mass[None])[0] == has_two


@given(st.floats(-3, 1))
def test_rest_frame_quantities_of_a_power_law(beta):
    """4.345e20 erg/s/Hz is an absolute AB magnitude of 0."""
    pivots_aa = np.array([band.pivot_aa for band in standard_filters()])
    found = rest_frame_quantities(4.345e28 * (pivots_aa[:, None] / 1500) ** (beta + 2), [])
    assert found["m_uv"][0] == pytest.approx(-20, abs=0.005)
    assert found["uv_slope"][0] == pytest.approx(beta, abs=0.005)
    assert found["rest_u_v"][0] == pytest.approx(2.5 * (beta + 2) * np.log10(5490 / 3590), rel=0.02)


def test_remnants_of_a_salpeter_population_in_closed_form():
    """With the turn-off at 8.5 M☉, stars up to 40 M☉ leave 1.4 M☉, and the rest half their mass."""

    def integral(power, low, high):
        return (high ** (power + 1) - low ** (power + 1)) / (power + 1)

    formed = integral(-1.35, 0.1, 100)
    expected = (1.4 * integral(-2.35, 8.5, 40) + integral(-1.35, 40, 100) / 2) / formed
    living = np.array([1, integral(-1.35, 0.1, 8.5) / formed])
    np.testing.assert_allclose(remnant_fraction(living, "salpeter"), [0, expected], atol=2e-4)


def test_the_summaries_of_samples():
    random = np.random.default_rng(0)
    table = random.standard_normal((200, 4096))
    assert median_error_in_sigma(table).mean() == pytest.approx(np.sqrt(np.pi / 2) / 64, rel=0.1)
    # These weights move a standard normal distribution up by a half.
    levels = widened_percentiles(table[:1], np.exp(table[0] / 2))
    np.testing.assert_allclose(levels[:, 0], [-1, 0, 1.5], atol=0.08)
    assert overlap(table[0] + 1, table[1]) == pytest.approx(2 * stats.norm.cdf(-0.5), abs=0.04)
