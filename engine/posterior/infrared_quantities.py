"""The dust emission and the AGN of some model galaxies, as physical quantities."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.filters import Filter
from engine.constants import AA_PER_UM, SOLAR_LUMINOSITY_ERG_S
from engine.emission.agn import Agn
from engine.emission.dust_emission import HeatedDust
from engine.posterior.channels import ENERGY_UNIT_HZ
from engine.posterior.galaxies import ROW
from engine.posterior.light_table import LIGHT_UNIT_ERG_S_HZ
from engine.posterior.samples import Samples
from engine.settings.parameters import Component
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
    """Tell how far into the infrared a fit reached. Short of 5 µm, a band is mostly starlight."""
    rows = photometry.rows(*IN_THE_INFRARED) if was_sampled else ()
    reddest_aa = max((filters[row].pivot_aa for row in rows), default=0)
    reddest_um = reddest_aa / (1 + redshift) / AA_PER_UM
    if reddest_um > _FAR_INFRARED_UM:
        return DustSource.FAR_INFRARED
    return DustSource.MID_INFRARED if reddest_um > _MID_INFRARED_UM else DustSource.STARLIGHT


def infrared_quantities(samples: Samples, source: DustSource, has_agn: bool) -> dict[str, Floats]:
    """Return what the data can say of each sample's dust and AGN, by the names of the columns."""
    values = samples.values
    absorbed = np.maximum(values[ROW.absorbed], _MIN_ABSORBED * values[ROW.bolometric])
    absorbed_erg_s = absorbed * samples.unit_msun * (LIGHT_UNIT_ERG_S_HZ * ENERGY_UNIT_HZ)
    found = {"logl_dust": np.log10(absorbed_erg_s / SOLAR_LUMINOSITY_ERG_S)}
    if source is not DustSource.STARLIGHT:
        dust = HeatedDust(values[ROW.qpah], values[ROW.umin], values[ROW.gamma])
        found["logmass_dust"] = np.log10(dust.mass_msun(absorbed_erg_s))
        found |= samples.parameters(Component.DUST_EMISSION)
    if has_agn:
        agn = Agn(values[ROW.torus_depth], values[ROW.av_disc])
        over_stars = values[ROW.torus_luminosity] * agn.seen_over_torus()
        found["agn_fraction"] = over_stars / (1 + over_stars)
        found |= samples.parameters(Component.AGN)
    return found
