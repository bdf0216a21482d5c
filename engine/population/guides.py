"""Lines that astronomers expect on a scatter plot of certain quantities."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats
from engine.cosmology import FARTHEST_REDSHIFT
from engine.population.population import Population
from engine.settings.settings import cosmology_of

MAIN_SEQUENCE, UVJ = ("logmass", "log:sfr100"), ("rest_v_j", "rest_u_v")
KNOWN_AGAINST_FITTED = ("z_catalog", "z")


class Guide(NamedTuple):
    label: str
    x: Floats
    y: Floats


def guide_for(names: tuple[str, str], population: Population, chosen: Bools) -> Guide | None:
    """`names` are those of the x and the y axis."""
    if names == UVJ:
        corners = np.array([(-1, 1.3), (0.75, 1.3), (1.5, 1.9), (1.5, 4)])
        return Guide("quiescent above (Whitaker et al. 2012)", *corners.T)
    if set(names) == set(KNOWN_AGAINST_FITTED):
        ends = np.array([0.0, FARTHEST_REDSHIFT])
        return Guide("equal", ends, ends)
    redshifts = population.numbers("z")[chosen & population.is_fitted]
    if names == MAIN_SEQUENCE and len(redshifts):
        redshift, logmass = float(np.median(redshifts)), np.array([9.0, 11.5])
        age_gyr = cosmology_of(population.settings).age_gyr(redshift)
        log_sfr = (0.84 - 0.026 * age_gyr) * logmass - (6.51 - 0.11 * age_gyr)  # their equation 28
        return Guide(f"main sequence at z = {redshift:.2g} (Speagle et al. 2014)", logmass, log_sfr)
    return None
