"""Spectra of simple stellar populations (SSPs)."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from astropy.io import fits

from engine.arrays import Floats
from engine.bundled import ASSETS
from engine.constants import LYMAN_LIMIT_AA, PLANCK_ERG_S


@dataclass(frozen=True, eq=False)
class StellarLibrary:
    """Everything is per solar mass formed."""

    metallicities: tuple[float, ...]
    age_gyr: Floats
    edges_aa: Floats  # of the wavelength bins
    lnu_erg_s_hz: Floats  # [metallicity, age, wavelength]
    surviving_fraction: Floats  # [metallicity, age]: living stars, without remnants

    @classmethod
    def from_fits(cls, path: Path) -> "StellarLibrary":
        images = read_images(path)
        return cls(
            tuple(images["METALLICITY"].tolist()),
            images["AGE"],
            images["EDGES"],
            images["LNU"],
            images["SURVIVING"],
        )

    @cached_property
    def wavelength_aa(self) -> Floats:
        return np.sqrt(self.edges_aa[:-1] * self.edges_aa[1:])

    @cached_property
    def ionising_photons_s(self) -> Floats:
        """Hydrogen-ionising photons per second, [metallicity, age]."""
        log_width = np.diff(np.log(self.edges_aa)) * (self.wavelength_aa < LYMAN_LIMIT_AA)
        return self.lnu_erg_s_hz @ log_width / PLANCK_ERG_S

    def bin_averages(self, edges_gyr: Floats) -> Floats:
        """[bin, age] weights that average any SSP quantity, linear between ages, over each bin."""
        nodes = np.union1d(edges_gyr, self.age_gyr[self.age_gyr < edges_gyr[-1]])
        middles, widths = (nodes[:-1] + nodes[1:]) / 2, np.diff(nodes)
        pieces = interpolation_weights(middles, self.age_gyr) * widths[:, None]
        totals = np.add.reduceat(pieces, np.searchsorted(nodes, edges_gyr[:-1]))
        return totals / np.diff(edges_gyr)[:, None]


def interpolation_weights(targets: Floats, knots: Floats) -> Floats:
    """[target, knot] weights of linear interpolation, constant beyond the ends."""
    position = np.interp(targets, knots, np.arange(len(knots)))
    return np.maximum(0.0, 1 - np.abs(position[:, None] - np.arange(len(knots))))


def read_images(path: Path) -> dict[str, Floats]:
    with fits.open(path) as images:
        return {image.name: np.array(image.data, dtype=float) for image in images[1:]}


@cache
def bundled_library() -> StellarLibrary:
    """Bruzual & Charlot 2003 with MILES spectra and a Kroupa IMF."""
    return StellarLibrary.from_fits(ASSETS / "spectra" / "bc03.fits")
