"""The physical quantities reported for a galaxy."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.constants import YEARS_PER_GYR
from engine.fit.result import Model
from engine.sfh.history import assembly_time_gyr
from engine.sfh.timegrid import RECENT_GYR, recent_share


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Some models of one galaxy. Every array but `edges_gyr` has one entry per model."""

    edges_gyr: Floats
    mass_msun: Floats  # [model, time bin]
    surviving_msun: Floats
    final_sfr_msun_yr: Floats
    onset_gyr: Floats
    av_mag: Floats
    metallicity: Floats

    @property
    def sfr_msun_yr(self) -> Floats:
        return self.mass_msun / (np.diff(self.edges_gyr) * YEARS_PER_GYR)

    def quantities(self) -> dict[str, Floats]:
        recent_msun = self.mass_msun @ recent_share(self.edges_gyr)
        return {
            "logmass": np.log10(self.surviving_msun),
            "logmass_formed": np.log10(self.mass_msun.sum(axis=1)),
            "sfr100": recent_msun / (RECENT_GYR * YEARS_PER_GYR),
            # The far tail of a burst underflows, and other programs stumble over such numbers.
            "sfr_inst": np.where(self.final_sfr_msun_yr < 1e-30, 0, self.final_sfr_msun_yr),
            "av": self.av_mag,
            "metallicity": self.metallicity,
            "t10": assembly_time_gyr(self.edges_gyr, self.mass_msun, 0.1),
            "t50": assembly_time_gyr(self.edges_gyr, self.mass_msun, 0.5),
            "t90": assembly_time_gyr(self.edges_gyr, self.mass_msun, 0.9),
            "age": self.onset_gyr,
        }


def model_quantities(model: Model, surviving_fraction: Floats) -> dict[str, float]:
    """From the model's own curve, which resolves episodes briefer than the bins of the atlas."""
    history = model.history
    edges_gyr = np.union1d(history.fine_lookback_gyr, [RECENT_GYR])
    alone = Ensemble(
        edges_gyr,
        history.mass_between(edges_gyr)[None],
        surviving_msun=np.array([history.binned_mass_msun @ surviving_fraction]),
        final_sfr_msun_yr=history.sfr(np.zeros(1)),
        onset_gyr=np.array([history.onset_gyr]),
        av_mag=np.array([model.av_mag]),
        metallicity=np.array([model.metallicity]),
    )
    values = {name: float(value[0]) for name, value in alone.quantities().items()}
    formed_msun = sum(part.mass_msun for part in history.components)
    return values | {"logmass_formed": float(np.log10(formed_msun))}
