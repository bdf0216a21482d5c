"""The wavelength bins that every library and the nebular tables share."""

import numpy as np

from engine.arrays import Floats, running_integral
from engine.constants import LIGHT_SPEED_AA_S, LYMAN_ALPHA_AA, LYMAN_LIMIT_AA

BC03_SOLAR_LUMINOSITY_ERG_S = 3.826e33


def wavelength_edges_aa() -> Floats:
    """Return the bins' edges: R = 250 where bands are fitted, and R = 50 outside.

    There is an edge at each of the two Lyman breaks.
    """
    knots_aa = [91.0, LYMAN_LIMIT_AA, LYMAN_ALPHA_AA, 3.2e4, 3e5]
    pieces = [
        np.geomspace(start, stop, round(resolution * np.log(stop / start)), endpoint=False)
        for start, stop, resolution in zip(
            knots_aa[:-1], knots_aa[1:], [50, 250, 250, 50], strict=True
        )
    ]
    return np.concatenate([*pieces, knots_aa[-1:]])


def bc03_to_lnu(wavelength_aa: Floats, solar_per_aa: Floats) -> Floats:
    """Convert BC03's L☉/Å to erg/s/Hz."""
    return solar_per_aa * BC03_SOLAR_LUMINOSITY_ERG_S * wavelength_aa**2 / LIGHT_SPEED_AA_S


def rebinned(wavelength_aa: Floats, lnu: Floats, edges_aa: Floats | None = None) -> Floats:
    """Average [spectrum, wavelength] over ln λ in each bin, which conserves photons."""
    log_wavelength = np.log(wavelength_aa)
    log_edges = np.log(wavelength_edges_aa() if edges_aa is None else edges_aa)
    nodes = np.union1d(log_wavelength, log_edges)
    at_nodes = np.array([np.interp(nodes, log_wavelength, row) for row in lnu])
    running = running_integral(at_nodes, nodes)
    return np.diff(running[:, np.searchsorted(nodes, log_edges)]) / np.diff(log_edges)
