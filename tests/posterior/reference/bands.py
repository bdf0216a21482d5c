"""From a spectrum to the fluxes in filters, and from luminosity to flux."""

import numpy as np
from astropy.cosmology import FlatLambdaCDM

from tests.posterior.reference.tables import BINS_AA, C_AA_S, EDGES_AA

COSMOLOGY = FlatLambdaCDM(H0=70, Om0=0.3)


def ujy_per_erg_s_hz(z):
    """Return the observed Fν of a rest-frame Lν of 1."""
    distance_cm = COSMOLOGY.luminosity_distance(z).to_value("cm")
    return 1e29 * (1 + z) / (4 * np.pi * distance_cm**2)


def lattice_redshift(model):
    """Return the redshift at which light is tabulated, in steps that are wider if it is free."""
    step = 0.004 if model["has_free_redshift"] else 0.002
    return np.expm1(round(np.log1p(model["z"]) / step) * step)


def at_wavelengths(binned, rest_aa):
    """Look up a spectrum that is level in each of the library's bins, and zero beyond them."""
    padded = np.concatenate([[0], binned, [0]])
    return padded[np.searchsorted(EDGES_AA, rest_aa)]


class Passband:
    """A photon-counting filter, sampled finely and evenly in ln λ."""

    def __init__(self, name, wavelength_aa, transmission):
        self.name = name
        edges = np.linspace(*np.log(wavelength_aa[[0, -1]]), 2001)
        self.wavelength_aa = np.exp((edges[:-1] + edges[1:]) / 2)
        curve = np.interp(self.wavelength_aa, wavelength_aa, transmission)
        self.weights, self.step = curve / curve.sum(), edges[1] - edges[0]
        self.pivot_aa = np.sqrt(self.weights @ self.wavelength_aa**2)

    def weight_per_ln(self, observed_aa):
        """Return the band's weight per unit of ln λ, which is what a line meets."""
        return np.interp(observed_aa, self.wavelength_aa, self.weights, left=0, right=0) / self.step

    def of_bins(self, binned, z):
        """Average a rest-frame spectrum that is given in the library's bins."""
        assert len(binned) == len(BINS_AA)
        return self.weights @ at_wavelengths(binned, self.wavelength_aa / (1 + z))

    def of_curve(self, rest_aa, lnu, z):
        """Average a smooth rest-frame spectrum."""
        return self.weights @ np.interp(self.wavelength_aa / (1 + z), rest_aa, lnu)

    def of_lines(self, rest_aa, erg_s, z):
        """Return the mean Lν that lines add."""
        return self.weight_per_ln(rest_aa * (1 + z)) @ (erg_s * rest_aa / C_AA_S)

    @property
    def quoted_over_mean(self):
        """Herschel quotes Fν at the band's nominal wavelength, for a constant νFν."""
        if not self.name.startswith("herschel"):
            return 1.0
        nominal_aa = float(self.name.split("_")[-1]) * 1e4
        return nominal_aa / (self.weights @ self.wavelength_aa)
