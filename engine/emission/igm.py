"""Mean transmission of the intergalactic medium (Inoue et al. 2014, section 4)."""

from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.bundled import ASSETS
from engine.constants import LYMAN_ALPHA_AA, LYMAN_LIMIT_AA


@cache
def _coefficients() -> Floats:
    return np.loadtxt(ASSETS / "spectra" / "inoue2014.txt")


def igm_transmission(rest_wavelength_aa: Floats, redshift: float) -> Floats:
    """Return the mean transmission of the IGM for a source at a redshift."""
    transmission = np.ones_like(rest_wavelength_aa)
    blue = rest_wavelength_aa < LYMAN_ALPHA_AA
    observed_aa = rest_wavelength_aa[blue] * (1 + redshift)
    depth = _series_depth(observed_aa, redshift) + _continuum_depth(observed_aa, redshift)
    transmission[blue] = np.exp(-depth)
    return transmission


def _series_depth(observed_aa: Floats, redshift: float) -> Floats:
    line_aa, forest_1, forest_2, forest_3, damped_1, damped_2 = _coefficients().T[:, :, None]
    x = observed_aa / line_aa  # 1 + z of the absorber, [line, wavelength]
    forest = np.select(
        [x < 2.2, x < 5.7], [forest_1 * x**1.2, forest_2 * x**3.7], forest_3 * x**5.5
    )
    damped = np.where(x < 3, damped_1 * x**2, damped_2 * x**3)
    return np.sum(forest + damped, axis=0, where=(x > 1) & (x < 1 + redshift))


def _continuum_depth(observed_aa: Floats, redshift: float) -> Floats:
    """The paper's many cases are three antiderivatives, taken between absorber and source."""
    x = np.clip(observed_aa / LYMAN_LIMIT_AA, 1, 1 + redshift)
    y = np.stack([x, np.full_like(x, 1 + redshift)])
    antiderivatives = [
        np.select(
            [y < 2.2, y < 5.7],
            [-0.325 * y**-0.9, 2.55e-2 * y**1.6 - 0.250],
            5.22e-4 * y**3.4 - 3.14e-2,
        ),
        np.where(y < 3, 0.211 * y**2, 4.70e-2 * y**3 + 0.634),
        np.where(y < 3, 7.66e-2 * y**2.3, 1.78e-2 * y**3.3 + 0.291),
    ]
    forest, damped, damped_tail = (values[1] - values[0] for values in antiderivatives)
    return np.maximum(x**2.1 * forest + damped - x**-0.3 * damped_tail, 0)
