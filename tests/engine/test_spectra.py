import astropy.units as u
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from hypothesis import given
from hypothesis import strategies as st
from sedpy import attenuation, observate

from engine.catalog.bands.filters import Filter, load_filter
from engine.constants import LIGHT_SPEED_AA_S
from engine.cosmology import Cosmology, Epoch
from engine.emission.dust import Dust, calzetti_k
from engine.emission.forward import ForwardModel, Physics
from engine.emission.igm import igm_transmission
from engine.emission.library import bundled_library
from engine.emission.nebular import line_wavelengths_aa, nebula
from engine.fit.galaxy import fit_galaxy
from engine.sfh.history import Component
from engine.sfh.timegrid import lookback_edges_gyr
from tests.helpers import PAPER, goods_south_bands, history_at, model_galaxy, predict

# From the Inoue14 class of eazy 0.8.7, at rest wavelengths of 800, 900, 1000 and 1150 Å.
# Below z = 0.52 it lets gas at negative redshift absorb 800 Å, so the comparison starts above that.
EAZY_TRANSMISSION = {
    0.6: [0.84339, 0.93516, 0.96836, 0.97224],
    1.5: [0.69366, 0.87106, 0.94233, 0.94386],
    3.0: [0.22897, 0.54635, 0.74195, 0.72135],
    5.0: [0.0025532, 0.07535, 0.25822, 0.23202],
    6.5: [1.1084e-07, 0.00074077, 0.019819, 0.0072073],
}


@pytest.mark.parametrize(("redshift", "expected"), EAZY_TRANSMISSION.items())
def test_the_igm_matches_eazy(redshift, expected):
    found = igm_transmission(np.array([800.0, 900, 1000, 1150, 1220]), redshift)
    assert -np.log(found) == pytest.approx(-np.log([*expected, 1]), rel=0.012)


def test_calzetti_matches_sedpy_and_is_never_negative():
    wavelength_aa = np.geomspace(1250, 22_000, 50)
    expected = 4.05 * attenuation.calzetti(wavelength_aa, tau_v=1, R_v=4.05)
    np.testing.assert_allclose(calzetti_k(wavelength_aa), expected, rtol=5e-3)
    assert calzetti_k(np.array([5500.0]))[0] == pytest.approx(4.05, abs=0.005)
    everywhere = calzetti_k(np.geomspace(91, 3e5, 500))
    assert everywhere.min() == 0
    assert np.all(np.diff(everywhere) <= 0)


def test_the_tilt_matches_sedpys_and_the_bump_is_350_angstroms_wide():
    wavelength_aa = np.geomspace(1500, 20_000, 80)
    expected = attenuation.noll(wavelength_aa, tau_v=1, delta=-0.4, Ebump=0)
    np.testing.assert_allclose(Dust(slope=-0.4).over_av(wavelength_aa), expected, rtol=0.01)
    around_aa = np.array([2007.0, 2175, 2357])
    bump = Dust(bump=3).over_av(around_aa) - Dust().over_av(around_aa)
    assert bump * 4.05 == pytest.approx([1.5, 3, 1.5], rel=0.002)


def test_the_smc_law_is_steep_and_has_no_bump():
    # Gordon et al. 2003 measured 1, 3.1 and 4.8 in the bar of the SMC.
    assert Dust("smc").over_av(np.array([5500.0, 2175, 1500])) == pytest.approx(
        [1, 3.1, 4.8], rel=0.08
    )
    assert np.all(np.diff(Dust("smc").over_av(np.geomspace(800, 25_000, 300))) < 0)


@pytest.mark.parametrize("dust", [{"dust_law": "smc"}, {"dust_slope": -0.5, "dust_bump": 3}])
def test_a_galaxy_is_fitted_best_by_its_own_dust_law(dust):
    own = PAPER.replace(**dust)
    galaxy = model_galaxy(Component("linexp", 2.0, 3.0, 1e10), av=1.0, settings=own)
    right, wrong = (fit_galaxy(galaxy, settings).as_row() for settings in (own, PAPER))
    assert right["av"] == 1.0
    assert right["chi2"] < 0.01 < 0.3 < wrong["chi2"]


@pytest.mark.parametrize("metallicity", [0.004, 0.008, 0.02])
def test_hydrogen_lines_follow_case_b(metallicity):
    library = bundled_library()
    gas, age = nebula(library, metallicity), np.searchsorted(library.age_gyr, 0.002)
    alpha, beta = (
        gas.line_erg_s[age, np.abs(line_wavelengths_aa() - w).argmin()] for w in (6563, 4861)
    )
    photons_s = library.ionising_photons_s[library.metallicities.index(metallicity), age]
    assert beta / photons_s == pytest.approx(4.78e-13, rel=0.08, abs=0)
    assert alpha / beta == pytest.approx(2.86, rel=0.04)
    assert 46.4 < np.log10(photons_s) < 47


def test_a_line_is_integrated_against_the_filter_and_dimmed_as_gas():
    """A top-hat 4 Å wide around Hα: its mean Lν is the line's luminosity over its width in ν."""
    library, epoch = bundled_library(), Epoch(0.0, 13.0)
    narrow = Filter("narrow", np.array([6560.8, 6564.8]), np.ones(2))
    av_mag = np.array([0.0, 1.0])
    lit, dark = (
        ForwardModel(Physics(library, on, Dust()), epoch, [narrow]).band_response(0.004, av_mag)
        for on in (True, False)
    )
    gas_lnu = (lit - dark)[:, 0, 1]  # stars of 1 to 2 Myr
    gas = nebula(library, 0.004)
    line_erg_s = gas.line_erg_s[np.searchsorted(library.age_gyr, 0.0015), 8]
    assert gas_lnu[0] == pytest.approx(line_erg_s / (LIGHT_SPEED_AA_S * 4 / 6562.8**2), rel=0.01)
    assert -2.5 * np.log10(gas_lnu[1] / gas_lnu[0]) == pytest.approx(3.326 / 4.05 / 0.44, rel=0.01)


@pytest.mark.parametrize("redshift", [0.001, 1.0, 3.0])
def test_band_fluxes_match_sedpys_projection_of_the_spectrum(redshift):
    bands = [
        band
        for band in goods_south_bands()
        if band.filter.name.startswith(("acs", "wfc3", "spitzer"))
    ]
    history = history_at(redshift, Component("linexp", 1.5, 1.0, 1e10))
    seen = predict(history.binned_mass_msun, 0.008, 0.5, redshift, [b.filter for b in bands], PAPER)
    flambda = seen.spectrum_ujy * 1e-29 * LIGHT_SPEED_AA_S / seen.wavelength_aa**2
    curves = observate.load_filters([band.filter.name for band in bands])
    expected = 10 ** (0.4 * (23.9 - observate.getSED(seen.wavelength_aa, flambda, curves)))
    np.testing.assert_allclose(seen.flux_ujy, expected, rtol=0.012)


def test_distance_and_age_are_astropys():
    theirs, ours = FlatLambdaCDM(H0=67.0, Om0=0.32), Cosmology(67.0, 0.32)
    flux = 3 * u.erg / u.s / u.Hz / (4 * np.pi * theirs.luminosity_distance(2) ** 2)
    assert ours.ujy_per_luminosity(2.0) == pytest.approx(flux.to_value(u.uJy), rel=1e-9, abs=0)
    for redshift in np.geomspace(0.001, 15, 40):
        epoch = ours.epoch(redshift)
        assert abs(np.log1p(epoch.redshift) - np.log1p(redshift)) <= 0.001
        assert 0.996 < epoch.universe_age_gyr / theirs.age(redshift).value <= 1


def test_bin_averages_are_exact_for_a_quantity_linear_in_age():
    library, edges_gyr = bundled_library(), lookback_edges_gyr(5.75)
    centres_gyr = (edges_gyr[:-1] + edges_gyr[1:]) / 2
    np.testing.assert_allclose(library.bin_averages(edges_gyr) @ library.age_gyr, centres_gyr)


@pytest.mark.parametrize(
    ("name", "offset"), [("twomass_J", 0.91), ("twomass_Ks", 1.85), ("spitzer_irac_ch1", 2.79)]
)
def test_vega_offsets_are_the_published_ones(name, offset):
    assert load_filter(name).vega_ab_mag == pytest.approx(offset, abs=0.03)


# Within rounding of Ωm = 1, astropy's own formula cancels.
@given(st.floats(55, 100), st.floats(0.2, 0.99) | st.just(1.0), st.floats(0.001, 15))
def test_distances_and_ages_are_astropys(h0, omega_m, redshift):
    ours, theirs = Cosmology(h0, omega_m), FlatLambdaCDM(H0=h0, Om0=omega_m)
    distance_mpc = theirs.luminosity_distance(redshift).to_value("Mpc")
    assert ours.luminosity_distance_mpc(np.array(redshift)) == pytest.approx(distance_mpc, rel=1e-9)
    assert ours.age_gyr(redshift) == pytest.approx(theirs.age(redshift).to_value("Gyr"), rel=1e-9)
