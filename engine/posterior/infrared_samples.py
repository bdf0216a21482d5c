"""The dust emission and the AGN of some model galaxies, as physical quantities."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.filters import Filter
from engine.constants import AA_PER_UM, SOLAR_LUMINOSITY_ERG_S
from engine.emission.agn import LOG_DISC_AV_MAG, LOG_TORUS_DEPTH, Agn
from engine.emission.dust_emission import LOG_UMIN, QPAH_PERCENT, HeatedDust
from engine.posterior import infrared
from engine.posterior.emission import ENERGY_BAND_COUNT, ENERGY_UNIT_HZ
from engine.settings.photometry import IN_THE_INFRARED, Photometry

_MID_INFRARED_UM, _FAR_INFRARED_UM = 5.0, 40.0  # where each begins
_MIN_ABSORBED = 1e-6  # of all the light: about the rounding of single precision


class DustSource(StrEnum):
    """What the dust's luminosity rests on."""

    STARLIGHT = "predicted"
    MID_INFRARED = "mid_infrared"
    FAR_INFRARED = "far_infrared"


def dust_source(
    filters: Sequence[Filter], photometry: Photometry, redshift: float, was_sampled: bool
) -> DustSource:
    """Short of 5 µm, a band is still mostly starlight."""
    rows = photometry.rows(*IN_THE_INFRARED) if was_sampled else ()
    reddest_um = (
        max((filters[row].pivot_aa for row in rows), default=0) / (1 + redshift) / AA_PER_UM
    )
    return list(DustSource)[(reddest_um > _MID_INFRARED_UM) + (reddest_um > _FAR_INFRARED_UM)]


def _at(places: Floats, grid: Floats) -> Floats:
    return np.interp(places, np.arange(len(grid)), grid)


def dust_of(values: Floats) -> HeatedDust:
    qpah_percent = _at(values[infrared.QPAH_PLACE], QPAH_PERCENT)
    umin = 10 ** _at(values[infrared.UMIN_PLACE], LOG_UMIN)
    return HeatedDust(qpah_percent, umin, values[infrared.GAMMA])


def agn_of(values: Floats) -> Agn:
    depth = 10 ** _at(values[infrared.TORUS_PLACE], LOG_TORUS_DEPTH)
    return Agn(depth, 10 ** _at(values[infrared.DISC_PLACE], LOG_DISC_AV_MAG))


def set_energies(values: Floats, lnu_erg_s_hz: Floats, formed_msun: Floats) -> Floats:
    """From [band, sample], which ends in the bands of energy. Returns the other bands.

    The values become erg/s for each solar mass formed, so that they hold for any mass.
    """
    others, passed, [whole] = np.split(lnu_erg_s_hz, [-ENERGY_BAND_COUNT, -1])
    absorbed = np.maximum(whole - passed.sum(axis=0), _MIN_ABSORBED * whole)
    values[[infrared.ABSORBED, infrared.BOLOMETRIC]] = (
        np.array([absorbed, whole]) * ENERGY_UNIT_HZ / formed_msun
    )
    return others


def infrared_quantities(
    values: Floats, formed_msun: Floats, source: DustSource, has_agn: bool
) -> dict[str, Floats]:
    """By the names of the results' columns."""
    absorbed_erg_s = values[infrared.ABSORBED] * formed_msun
    found = {"logl_dust": np.log10(absorbed_erg_s / SOLAR_LUMINOSITY_ERG_S)}
    if source is not DustSource.STARLIGHT:
        dust = dust_of(values)
        found["logmass_dust"] = np.log10(dust.mass_msun(absorbed_erg_s))
        found |= {"qpah": dust.qpah_percent, "umin": dust.umin, "gamma": dust.gamma}
    if has_agn:
        agn = agn_of(values)
        over_stars = values[infrared.TORUS_OVER_STARS] * agn.seen_over_torus()
        found["agn_fraction"] = over_stars / (1 + over_stars)
        found |= {"torus_depth": agn.torus_depth, "av_disc": agn.disc_av_mag}
    return found
