"""The band fluxes of model galaxies, against the reference model."""

import math

import numpy as np
import pytest

from tests.posterior import kernels, surveys
from tests.posterior.reference.galaxy import ReferenceGalaxy

# Of a galaxy's brightest band. The engine rounds fluxes far below this up, as behind the IGM.
NEGLIGIBLE = 1e-9


def fluxes_both_ways(galaxy, settings, count):
    """Return models, the engine's [model, band] fluxes and the reference's [model, part, band]."""
    models, bands = (
        kernels.scored_galaxies(galaxy, settings, count),
        surveys.passbands(galaxy.bands),
    )
    parts_ujy = [ReferenceGalaxy(model).fluxes_ujy(bands) for model in models]
    return models, np.array([model["flux_ujy"] for model in models]), np.array(parts_ujy)


def tolerances(bands, redshift):
    """Return the relative error allowed in the starlight, the dust and the AGN, by band."""
    blue_aa, red_aa = np.transpose([band.wavelength_aa[[0, -1]] for band in bands]) / (1 + redshift)
    holds_lyman_alpha = (blue_aa < 1222) & (red_aa > 1210)
    # The engine rounds the depth of the Lyman continuum differently. And where hydrogen takes one
    # side of a band, the dust at Lyα is extrapolated from the other.
    of_starlight = np.where((blue_aa < 912) | holds_lyman_alpha, 0.03, 0.006)
    # The engine has a coarser grid of Umin, and rounds the CMB's temperature to 2%.
    of_dust = np.where((red_aa > 100e4) & (redshift > 3), 0.06, 0.035)
    # The AGN's bins have no edge at a Lyman line, so some straddle the onset of a forest.
    of_agn = np.select([holds_lyman_alpha, blue_aa < 1030], [0.4, 0.06], 0.005)
    return np.array([of_starlight, of_dust, of_agn])


def assert_fluxes_agree(galaxy, settings, count):
    """Check each flux to within the tolerances of the parts that it is made of."""
    models, flux_ujy, parts_ujy = fluxes_both_ways(galaxy, settings, count)
    shares = np.array([tolerances(galaxy.filters, model["z"]) for model in models])
    expected_ujy = parts_ujy.sum(axis=1)
    allowed_ujy = np.sum(shares * parts_ujy, axis=1)
    allowed_ujy += NEGLIGIBLE * expected_ujy.max(axis=1, keepdims=True)
    worst_by_band = np.max(np.abs(flux_ujy - expected_ujy) / allowed_ujy, axis=0)
    np.testing.assert_array_less(worst_by_band, 1)


@pytest.mark.parametrize(
    ("redshift", "changes"),
    [
        (0.05, {}),
        (1.0, {"dust_law": "smc"}),
        (3.0, {"metallicity": (0.0001, 0.0004, 0.004), "dust_slope": -0.3, "dust_bump": 2}),
        (5.0, {}),
        (7.0, {}),
    ],
)
def test_narrow_bands_at_a_fixed_redshift(redshift, changes):
    galaxy = surveys.flat_galaxy(redshift, surveys.bands_at(redshift))
    assert_fluxes_agree(galaxy, surveys.EVERYTHING.replace(**changes), 16)


def test_narrow_bands_at_a_free_redshift():
    galaxy = surveys.flat_galaxy(math.nan, surveys.ANY_REDSHIFT_BANDS)
    assert_fluxes_agree(galaxy, surveys.FREE_REDSHIFT, 64)


def test_far_infrared_bands_are_as_their_observatory_quotes_them():
    names = (
        "sdss_r0",
        "twomass_Ks",
        "herschel_pacs_100",
        "herschel_pacs_160",
        "herschel_spire_350",
    )
    galaxy = surveys.flat_galaxy(0.05, surveys.real_bands(*names))
    _, flux_ujy, parts_ujy = fluxes_both_ways(galaxy, surveys.EVERYTHING, 16)
    median_ratio = np.median(flux_ujy / parts_ujy.sum(axis=1), axis=0)
    np.testing.assert_allclose(median_ratio, 1, atol=0.005)


@pytest.mark.parametrize("redshift", [1.0, 3.0])
def test_broad_bands_are_as_accurate_as_the_manual_says(redshift):
    """Two sides of a band stand for dust to 0.2% in half of all fluxes, and to 4% in 99%."""
    names = ("acs_wfc_f435w", "acs_wfc_f606w", "acs_wfc_f814w", "wfc3_ir_f125w", "wfc3_ir_f160w")
    bands = surveys.real_bands(*names, "jwst_f200w", "jwst_f277w", "spitzer_irac_ch1")
    _, flux_ujy, parts_ujy = fluxes_both_ways(
        surveys.flat_galaxy(redshift, bands), surveys.STARLIGHT, 48
    )
    error = np.abs(flux_ujy / parts_ujy[:, 0] - 1)
    assert np.median(error) < 0.002
    assert np.percentile(error, 99) < 0.04
