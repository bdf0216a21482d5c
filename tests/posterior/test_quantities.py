"""What a fit reports of each sample, and the spectra that it shows, against the reference model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

from tests.posterior import kernels, surveys
from tests.posterior.reference import history, infrared, stars
from tests.posterior.reference.bands import COSMOLOGY
from tests.posterior.reference.galaxy import ReferenceGalaxy, top_hat
from tests.posterior.reference.tables import BINS_AA, SUN_ERG_S


@pytest.fixture(scope="module", params=[0.05, 7.0, "free"])
def galaxies(request):
    """Return samples that span the prior, each as the reference model has it."""
    if request.param == "free":
        galaxy = surveys.unconstrained_galaxy(math.nan, surveys.ANY_REDSHIFT_BANDS)
        galaxy = replace(galaxy, redshift_range=(0.5, 7.0))
        settings = surveys.FREE_REDSHIFT.replace(redshift_prior=False)
    else:
        galaxy = surveys.unconstrained_galaxy(request.param, surveys.bands_at(request.param))
        settings = surveys.EVERYTHING
    return [ReferenceGalaxy(model) for model in kernels.fitted_galaxies(galaxy, settings, 16)]


def assert_reported(galaxies, name, expected, rtol=0.0, atol=0.0):
    """Check one of the results' columns in every sample."""
    reported = [galaxy.model["quantities"][name] for galaxy in galaxies]
    np.testing.assert_allclose(reported, expected, rtol=rtol, atol=atol, err_msg=name)


def test_no_star_is_older_than_the_universe(galaxies):
    """A free redshift shares its time bins with its neighbours, so its history is shorter."""
    for model in (galaxy.model for galaxy in galaxies):
        share = model["edges_gyr"][-1] / COSMOLOGY.age(model["z"]).to_value("Gyr")
        assert (0.93 if model["has_free_redshift"] else 0.996) < share < 1.004


def test_the_parameters_are_reported_as_they_were_used(galaxies):
    models = [galaxy.model for galaxy in galaxies]
    of_stars = ("av", "dust_slope", "dust_bump", "metallicity", "log_u")
    for name in (*of_stars, "qpah", "umin", "gamma", "torus_depth", "av_disc"):
        assert_reported(galaxies, name, [model[name] for model in models], 1e-5, 1e-6)
    cloud_mag = [model["av"] * model["birth_cloud"] for model in models]
    assert_reported(galaxies, "av_birth_cloud", cloud_mag, 1e-5, 1e-6)


def test_masses(galaxies):
    formed_msun = [galaxy.model["spline_mass_msun"].sum() for galaxy in galaxies]
    assert_reported(galaxies, "logmass_formed", np.log10(formed_msun), atol=1e-5)
    stellar_msun = [stars.stellar_mass_msun(galaxy.model) for galaxy in galaxies]
    assert_reported(galaxies, "logmass", np.log10(stellar_msun), atol=5e-4)


def test_rates_and_times(galaxies):
    expected = {name: [] for name in ("sfr10", "sfr100", "t10", "t50", "t90", "mass_weighted_age")}
    for galaxy in galaxies:
        edges_gyr = galaxy.model["edges_gyr"]
        since_msun = np.append(0, history.binned_mass_msun(galaxy.model).cumsum())
        for myr in (10, 100):
            expected[f"sfr{myr}"].append(np.interp(myr / 1e3, edges_gyr, since_msun) / (myr * 1e6))
        younger = since_msun / since_msun[-1]
        for percent in (10, 50, 90):
            expected[f"t{percent}"].append(np.interp(1 - percent / 100, younger, edges_gyr))
        expected["mass_weighted_age"].append(np.trapezoid(1 - younger, edges_gyr))
    for name, values in expected.items():
        assert_reported(galaxies, name, values, rtol=1e-4)


def test_the_dust_has_the_luminosity_that_it_absorbs_and_the_mass_that_emits_it(galaxies):
    """The manual promises the luminosity to 1%."""
    absorbed_lsun = [galaxy.absorbed_erg_s / SUN_ERG_S for galaxy in galaxies]
    assert_reported(galaxies, "logl_dust", np.log10(absorbed_lsun), atol=np.log10(1.01))
    mass_msun = [infrared.dust_mass_msun(each.model, each.absorbed_erg_s) for each in galaxies]
    assert_reported(galaxies, "logmass_dust", np.log10(mass_msun), atol=np.log10(1.015))


def test_the_share_of_the_agn(galaxies):
    expected = [galaxy.agn_fraction() for galaxy in galaxies]
    assert np.count_nonzero(expected) >= 3
    assert_reported(galaxies, "agn_fraction", expected, rtol=0.005)


def test_rest_frame_magnitudes_and_colours(galaxies):
    bands = surveys.passbands(surveys.real_bands("bessell_U", "bessell_V", "twomass_J"))
    u, v, j, m_uv = (
        np.array([galaxy.absolute_mag(band) for galaxy in galaxies])
        for band in (*bands, top_hat(1450, 1550))
    )
    assert_reported(galaxies, "rest_u_v", u - v, atol=0.005)
    assert_reported(galaxies, "rest_v_j", v - j, atol=0.005)
    assert_reported(galaxies, "m_uv", m_uv, atol=0.002)
    assert_reported(galaxies, "uv_slope", [galaxy.uv_slope() for galaxy in galaxies], atol=0.005)


def expected_parts_ujy(galaxy, rest_aa):
    """Return each part of a spectrum. Beyond 30 µm, starlight has a Rayleigh–Jeans tail."""
    with_gas = galaxy.binned_starlight()
    stellar = np.minimum(galaxy.stars * galaxy.transmission, with_gas)
    binned = {
        "stars_before_dust": galaxy.intrinsic.stars_erg_s_hz.sum(axis=0) * galaxy.transmission,
        "stars": stellar,
        "gas": with_gas - stellar,
    }
    tail = np.minimum(BINS_AA[-1] / rest_aa, 1) ** 2
    parts = {name: np.interp(rest_aa, BINS_AA, lnu) * tail for name, lnu in binned.items()}
    parts |= {"dust": galaxy.dust(rest_aa), "agn": galaxy.agn(rest_aa)}
    return {name: lnu * galaxy.to_ujy for name, lnu in parts.items()}


def assert_same_at_each_wavelength(name, rest_aa, flux_ujy, expected_ujy):
    """Check a part from 1000 Å to 1 mm. The templates of dust and AGN are resampled, so blurred."""
    is_checked = (rest_aa > (1230 if name == "agn" else 1000)) & (rest_aa < 1e7)
    if name == "dust":
        is_checked &= rest_aa > 4e4
    rtol = {"dust": 0.06, "agn": 0.01}.get(name, 0.005)
    np.testing.assert_allclose(
        flux_ujy[is_checked], expected_ujy[is_checked], rtol, 1e-6 * flux_ujy.max(), err_msg=name
    )


def assert_same_when_summed(name, rest_aa, flux_ujy, expected_ujy):
    """Check the running integral of a part. With a free redshift it is shifted, and so blurred."""
    found, expected = (
        integrate.cumulative_trapezoid(ujy, np.log(rest_aa)) for ujy in (flux_ujy, expected_ujy)
    )
    is_checked = np.isin(np.arange(len(found)), np.searchsorted(rest_aa, [3e3, 8e3, 1e5, 5e6]))
    np.testing.assert_allclose(
        found[is_checked], expected[is_checked], 0.03, 1e-3 * expected[-1], err_msg=name
    )


def test_the_spectrum_and_its_parts(galaxies):
    for galaxy in galaxies:
        observed_aa, parts_ujy = galaxy.model["parts"]
        rest_aa = observed_aa * BINS_AA[0] / observed_aa[0]
        assert observed_aa[0] / BINS_AA[0] == pytest.approx(1 + galaxy.model["z"], rel=0.0011)
        expected_ujy = expected_parts_ujy(galaxy, rest_aa)
        assert parts_ujy.keys() == expected_ujy.keys()
        is_free = galaxy.model["has_free_redshift"]
        assert_same = assert_same_when_summed if is_free else assert_same_at_each_wavelength
        for name, flux_ujy in parts_ujy.items():
            assert_same(name, rest_aa, flux_ujy, expected_ujy[name])
        whole_ujy = sum(parts_ujy[name] for name in ("stars", "gas", "dust", "agn"))
        np.testing.assert_array_equal(galaxy.model["spectrum"][0], observed_aa)
        np.testing.assert_allclose(galaxy.model["spectrum"][1][1], whole_ujy, 1e-5, 1e-30)
