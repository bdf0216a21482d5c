"""The radiative transfer that the bundled tori come from, against laws and known solutions."""

import numpy as np
import pytest

from engine.bundled import ASSETS
from engine.emission.library import read_images
from scripts.clumpy_torus import Grains, Slab

STEFAN_BOLTZMANN_CGS = 5.670374e-5
WAVELENGTH_AA = np.geomspace(500, 1e7, 40)


def grains_of(absorption, scattering):
    return Grains(WAVELENGTH_AA, *np.broadcast_arrays(absorption, scattering, WAVELENGTH_AA)[:2])


def blackbody(grains, kelvin):
    return grains.blackbody(np.array([kelvin]))[0][:, 0]


def test_a_slab_in_a_blackbody_takes_its_temperature():
    grains = grains_of(5500 / WAVELENGTH_AA, (5500 / WAVELENGTH_AA) ** 2)
    slab = Slab(grains, 20)
    np.testing.assert_allclose(slab.temperature_k(slab.in_bath(blackbody(grains, 300))), 300, 1e-4)


def test_a_slab_gives_back_the_light_that_it_stops():
    grains = grains_of(5500 / WAVELENGTH_AA, (5500 / WAVELENGTH_AA) ** 2)
    slab, flux = Slab(grains, 20), 1e-4 * blackbody(grains, 20_000)
    stopped = 0.5 * flux * -np.expm1(-20 * (grains.absorption + grains.scattering) / 0.5)
    given_back = np.pi * slab.faces(slab.in_beam(flux, 0.5)).sum(axis=0)
    assert given_back @ grains.widths_hz == pytest.approx(stopped @ grains.widths_hz, rel=1e-4)


def test_the_dark_face_of_a_grey_slab_is_that_of_a_grey_atmosphere():
    """Hopf's solution has T⁴ = √3/4 of the effective temperature's at the surface."""
    grains = grains_of(1.0, 0.0)
    slab = Slab(grains, 10)
    incident = slab.in_beam(1e-3 * blackbody(grains, 6000), 1)
    flux = np.pi * slab.faces(incident)[1] @ grains.widths_hz
    surface_flux = STEFAN_BOLTZMANN_CGS * slab.temperature_k(incident)[-1] ** 4
    assert surface_flux / flux == pytest.approx(3**0.5 / 4, rel=0.01)


def test_the_bundled_tori_peak_in_the_mid_infrared_and_cool_as_clouds_thicken():
    images = read_images(ASSETS / "spectra" / "agn.fits")
    wavelength_um = images["WAVELENGTH"] / 1e4
    power = images["TORUS"] / wavelength_um
    assert np.all(np.abs(wavelength_um[power.argmax(axis=1)] - 12) < 4)
    assert np.all(np.diff(power[:, wavelength_um > 30].sum(axis=1) / power.sum(axis=1)) > 0)
