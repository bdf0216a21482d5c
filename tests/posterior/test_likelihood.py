"""The likelihood of photometry and the priors of mass and redshift, against the reference model.

Only differences between model galaxies count. The reference scores the engine's own fluxes, which
`test_light.py` checks, so that the tolerance need not allow for the approximations in those.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.fit.galaxy import fit_galaxy
from tests.posterior import kernels, surveys
from tests.posterior.reference import likelihood
from tests.posterior.reference.bands import lattice_redshift

NO_AGN = surveys.EVERYTHING.replace(agn=False)


def observed(redshift, bands, signal_to_noise, flux_ujy=1.0):
    """Make noisy data, with two upper limits and a band that is missing."""
    galaxy = surveys.flat_galaxy(redshift, bands, flux_ujy, signal_to_noise)
    noisy_ujy = np.random.default_rng(0).normal(galaxy.flux_ujy, galaxy.error_ujy)
    noisy_ujy[-4] = np.nan
    is_limit = np.isin(np.arange(len(bands)), [1, len(bands) - 2])
    return replace(galaxy, flux_ujy=np.where(is_limit, flux_ujy, noisy_ujy), is_limit=is_limit)


def assert_densities_agree(galaxy, settings, model_errors, tolerance, log_redshift_prior=None):
    """Check the engine's log density of each model, less the median offset from the reference."""
    models, bands = kernels.scored_galaxies(galaxy, settings, 48), surveys.passbands(galaxy.bands)
    expected = []
    for model in models:
        facts = (galaxy, model["flux_ujy"])
        errors = likelihood.relative_errors(bands, lattice_redshift(model), model_errors)
        signal = likelihood.signal_to_noise(*facts, errors)
        total = likelihood.log_likelihood(*facts, errors) + likelihood.log_mass_prior(signal)
        expected.append(total + (log_redshift_prior(model, signal) if log_redshift_prior else 0))
    assert np.ptp(expected) > 50 * tolerance
    for name in ("log_density", "log_density_at_start"):
        offsets = np.array([model[name] for model in models]) - expected
        np.testing.assert_allclose(offsets, np.median(offsets), rtol=0, atol=tolerance)


@pytest.mark.parametrize("signal_to_noise", [0.3, 30])
@pytest.mark.parametrize("redshift", [0.05, 5.0, 7.0])
def test_at_a_fixed_redshift(redshift, signal_to_noise):
    galaxy = observed(redshift, surveys.bands_at(redshift), signal_to_noise)
    assert_densities_agree(galaxy, surveys.EVERYTHING, likelihood.WITH_DUST, 0.005)


def test_with_starlight_alone():
    galaxy = observed(3.0, surveys.bands_at(3.0)[:19], 30)
    assert_densities_agree(galaxy, NO_AGN, likelihood.STARLIGHT, 0.005)


def test_with_a_flat_prior_on_the_redshift():
    galaxy = observed(math.nan, surveys.ANY_REDSHIFT_BANDS, 10)
    settings = surveys.FREE_REDSHIFT.replace(redshift_prior=False)
    assert_densities_agree(galaxy, settings, likelihood.WITH_DUST, 0.015)


def test_a_free_redshift_without_dust_emission_has_a_larger_error_in_the_infrared():
    galaxy = observed(math.nan, surveys.ANY_REDSHIFT_BANDS[:10], 10)
    settings = NO_AGN.replace(redshift_prior=False, max_redshift=1)
    assert_densities_agree(galaxy, settings, likelihood.WITHOUT_DUST, 0.015)


@pytest.mark.parametrize(
    ("flux_ujy", "signal_to_noise"),
    [(0.01, 0.5), (0.3, 10), (10.0, 10)],
    ids=["undetected dwarfs", "near the knee", "beyond the knee"],
)
def test_with_the_mass_function(flux_ujy, signal_to_noise):
    def log_prior(model, signal):
        formed_msun = model["spline_mass_msun"].sum()
        return likelihood.log_galaxies_per_redshift(model["z"], formed_msun, signal)

    galaxy = observed(math.nan, surveys.ANY_REDSHIFT_BANDS, signal_to_noise, flux_ujy)
    assert_densities_agree(galaxy, surveys.FREE_REDSHIFT, likelihood.WITH_DUST, 0.02, log_prior)


def test_a_photometric_redshift_takes_the_place_of_the_mass_function():
    def log_prior(model, signal):
        return likelihood.log_catalog_prior(model["z"], 2.0, 1.7, 2.6)

    galaxy = replace(observed(2.0, surveys.ANY_REDSHIFT_BANDS, 10), redshift_limits=(1.7, 2.6))
    assert_densities_agree(galaxy, surveys.FREE_REDSHIFT, likelihood.WITH_DUST, 0.015, log_prior)


@pytest.mark.parametrize("redshift", [5.0, 7.0])
def test_the_errors_that_a_fit_reports(redshift):
    galaxy = surveys.flat_galaxy(redshift, surveys.bands_at(redshift), signal_to_noise=3)
    posterior = fit_galaxy(galaxy, surveys.EVERYTHING).posterior
    on_lattice = lattice_redshift({"z": redshift, "has_free_redshift": False})
    bands = surveys.passbands(galaxy.bands)
    shares = likelihood.relative_errors(bands, on_lattice, likelihood.WITH_DUST)
    expected_ujy = np.hypot(galaxy.error_ujy, shares * posterior.flux_ujy[1])
    np.testing.assert_allclose(posterior.error_ujy, expected_ujy, rtol=0.001)
