"""The dust emission and the AGN of a mock galaxy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.filters import Filter
from engine.constants import SOLAR_LUMINOSITY_ERG_S
from engine.emission import templates
from engine.emission.agn import Agn, agn_templates
from engine.emission.dust_emission import HeatedDust, dust_templates


@dataclass(frozen=True)
class TrueInfrared:
    qpah_percent: float = 3.0
    umin: float = 5.0
    gamma: float = 0.02
    # These count only where the settings have an AGN.
    agn_fraction: float = 0.3
    torus_depth: float = 30.0
    disc_av_mag: float = 30.0

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "TrueInfrared":
        least, most = (1, 0.5, 0.005, 0.03, 5, 0.1), (4.5, 20, 0.2, 0.9, 150, 100)
        return cls(*np.exp(random.uniform(np.log(least), np.log(most))).tolist())


@dataclass(frozen=True, eq=False)
class InfraredLight:
    wavelength_aa: Floats  # observed
    spectrum_ujy: Floats
    flux_ujy: Floats
    truth: dict[str, float]


@dataclass(frozen=True, eq=False)
class InfraredObserver:
    filters: Sequence[Filter]
    redshift: float
    ujy_per_luminosity: float

    @cached_property
    def _weights(self) -> Floats:
        return templates.band_weights(self.filters, self.redshift)

    def light(
        self, true: TrueInfrared, stars_erg_s: float, absorbed_erg_s: float, *, has_agn: bool
    ) -> InfraredLight:
        dust = HeatedDust(*np.array([[true.qpah_percent], [true.umin], [true.gamma]]))
        [lnu] = absorbed_erg_s * dust.weights() @ dust_templates(self.redshift)
        least_erg_s = np.array([max(absorbed_erg_s, 1.0)])
        truth = {
            "logl_dust": math.log10(least_erg_s[0] / SOLAR_LUMINOSITY_ERG_S),
            "logmass_dust": math.log10(dust.mass_msun(least_erg_s)[0]),
        }
        if has_agn:
            agn = Agn(*np.array([[true.torus_depth], [true.disc_av_mag]]))
            seen_erg_s = stars_erg_s * true.agn_fraction / (1 - true.agn_fraction)
            [shape] = agn.weights() @ agn_templates(self.redshift) / agn.seen_over_torus()
            lnu, truth["agn_fraction"] = lnu + seen_erg_s * shape, true.agn_fraction
        ujy, wavelength_aa = lnu * self.ujy_per_luminosity, templates.WAVELENGTH_AA
        return InfraredLight(wavelength_aa * (1 + self.redshift), ujy, ujy @ self._weights, truth)
