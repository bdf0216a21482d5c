"""The light of an active nucleus: a dusty torus, and an accretion disc that dust may hide."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bundled import ASSETS
from engine.emission import templates
from engine.emission.dust import Dust
from engine.emission.igm import igm_transmission
from engine.emission.library import interpolation_weights, read_images

# Compiled into kernels.
LOG_TORUS_DEPTH = np.log10([5, 10, 20, 30, 40, 60, 80, 100, 150])  # of one cloud, in V
LOG_DISC_AV_MAG = np.linspace(-1.5, 2.5, 17)

_TORUS_OVER_DISC = 0.4  # the share of the disc's light that the torus takes up


class Agn(NamedTuple):
    """The parameters of active nuclei, with one value for each galaxy."""

    torus_depth: Floats
    disc_av_mag: Floats

    def weights(self) -> Floats:
        """Return the weights of the templates, [galaxy, template], for a torus of luminosity 1."""
        pairs = zip(self, (LOG_TORUS_DEPTH, LOG_DISC_AV_MAG), strict=True)
        return np.hstack([interpolation_weights(np.log10(value), grid) for value, grid in pairs])

    def seen_over_torus(self) -> Floats:
        """Return the luminosity of the torus and the visible disc, over that of the torus."""
        return self.weights() @ templates.luminosity(_at_rest())


@cache
def _at_rest() -> Floats:
    images = read_images(ASSETS / "spectra" / "agn.fits")
    tori, disc = (
        templates.of_unit_luminosity(templates.resampled(images["WAVELENGTH"], images[name]))
        for name in ("TORUS", "DISC")
    )
    passed = Dust("smc").transmission(templates.WAVELENGTH_AA, 10**LOG_DISC_AV_MAG)
    return np.vstack([tori, disc * passed / _TORUS_OVER_DISC])


@lru_cache(maxsize=8)
def agn_templates(redshift: float) -> Floats:
    """Return Lν after the IGM, [template, wavelength], of each torus and each reddened disc."""
    return _at_rest() * igm_transmission(templates.WAVELENGTH_AA, redshift)
