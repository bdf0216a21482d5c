"""The bundled tables and the physical constants."""

from functools import cache
from pathlib import Path

import numpy as np
from astropy import constants
from astropy.io import fits

FOLDER = Path(__file__).resolve().parents[3] / "assets" / "spectra"
C_AA_S = constants.c.to_value("AA/s")
H_ERG_S = constants.h.cgs.value
HC_OVER_K_AA_K = (constants.h * constants.c / constants.k_B).to_value("AA K")
SUN_ERG_S, SUN_G = constants.L_sun.cgs.value, constants.M_sun.cgs.value
LYMAN_LIMIT_AA, LYMAN_ALPHA_AA = 911.8, 1215.67


@cache
def table(file, extension):
    """Read one image of a bundled FITS file."""
    return fits.getdata(FOLDER / f"{file}.fits", extension).astype(float)


def interpolated(x, grid, values):
    """Interpolate linearly along the first axis of `values`, and hold them beyond the grid."""
    place = np.interp(x, grid, np.arange(len(grid)))
    below = min(int(place), len(grid) - 2)
    return values[below] * (below + 1 - place) + values[below + 1] * (place - below)


EDGES_AA = table("bc03", "EDGES")  # of the stellar library's bins
BINS_AA = np.sqrt(EDGES_AA[:-1] * EDGES_AA[1:])
LINES_AA = table("nebular-by-ionisation", "LINE_WAVELENGTH")
