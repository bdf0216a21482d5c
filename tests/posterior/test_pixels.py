"""The light in the pixels of a spectrum, and its likelihood, against the reference model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import dbviz
from engine.observed_spectra.prepared import prepare
from engine.progress import unwatched
from tests.helpers import ROOT
from tests.posterior import kernels, surveys
from tests.posterior.reference import likelihood, pixels
from tests.posterior.reference.bands import lattice_redshift
from tests.posterior.reference.galaxy import ReferenceGalaxy


@cache
def prism_galaxy():
    """Return a mock galaxy at z = 3.6, and its prism spectrum as it is prepared for a fit."""
    catalog = dbviz.read_catalog(
        ROOT / "tests/data/prism/galaxies.csv",
        unit="uJy",
        spectrum_column="spectrum",
        resolution="prism",
    )
    spectrum = prepare(catalog[1].spectrum.read(), catalog[1], surveys.EVERYTHING, unwatched)
    return replace(catalog[1], redshift=spectrum.redshift), spectrum


def test_the_light_in_each_pixel():
    galaxy, spectrum = prism_galaxy()
    models = kernels.scored_galaxies(galaxy, surveys.EVERYTHING, 24, spectrum)
    assert sum(model["torus_luminosity"] > 0.1 for model in models) >= 3
    for model in models:
        expected_ujy = pixels.pixel_light_ujy(ReferenceGalaxy(model), spectrum)
        np.testing.assert_allclose(
            model["pixels_ujy"][spectrum.is_used], expected_ujy[spectrum.is_used], rtol=0.001
        )


def chi2_both_ways(spectrum, settings):
    """Return the spectrum's χ² for some models by the engine, but for a constant, and exactly."""
    galaxy = prism_galaxy()[0]
    models = kernels.scored_galaxies(galaxy, settings, 32, spectrum)
    whiten = pixels.whitening(spectrum, lines_are_free=settings.emission_lines == "free")
    bands = surveys.passbands(galaxy.bands)
    errors = likelihood.relative_errors(bands, lattice_redshift(models[0]), likelihood.WITH_DUST)
    chi2, of_bands = [], []
    for model in models:
        facts = (galaxy, model["flux_ujy"], errors)
        signal = likelihood.signal_to_noise(*facts)
        of_bands.append(likelihood.log_likelihood(*facts) + likelihood.log_mass_prior(signal))
        chi2.append(pixels.spectrum_chi2(model["pixels_ujy"], spectrum, whiten))
    found = -2 * (np.array([model["log_density"] for model in models]) - of_bands)
    chi2 = np.array(chi2)
    assert np.ptp(chi2) > 100
    return found - np.median(found - chi2), chi2


def test_the_likelihood_with_dust_and_a_calibration_polynomial():
    spectrum = prism_galaxy()[1]
    no_lines = replace(spectrum.kinematics, lines=[], line_amplitudes=np.zeros(0))
    spectrum = replace(spectrum, kinematics=no_lines, calibration_order=5)
    np.testing.assert_allclose(*chi2_both_ways(spectrum, surveys.EVERYTHING), rtol=0.001)


@pytest.mark.parametrize("lines", ["model", "free"])
def test_the_likelihood_with_lines_that_stray_from_the_model(lines):
    spectrum = replace(prism_galaxy()[1], calibration_order=0)
    settings = surveys.EVERYTHING.replace(av=0, emission_lines=lines)
    np.testing.assert_allclose(*chi2_both_ways(spectrum, settings), rtol=0.001)


def test_the_likelihood_with_all_of_those_is_nearly_exact():
    """The engine allows for the lines before it applies dust and the polynomial, and not after."""
    np.testing.assert_allclose(*chi2_both_ways(prism_galaxy()[1], surveys.EVERYTHING), rtol=0.03)
