"""The physical quantities reported for one model."""

import math

from engine.arrays import Floats
from engine.best_fit.result import GridModel
from engine.constants import YEARS_PER_GYR
from engine.sfh.assembly import assembly_times_gyr
from engine.sfh.timegrid import RECENT_GYR

# The far tail of a burst underflows, and other programs stumble over such numbers.
MIN_SFR_MSUN_YR = 1e-30


def model_quantities(model: GridModel, surviving_fraction: Floats) -> dict[str, float]:
    """Return a model's quantities by name, given the surviving fraction in each time bin.

    They come from its exact curve, which resolves episodes briefer than the bins of the atlas.
    """
    history = model.history
    edges_gyr = history.fine_lookback_gyr
    mass_msun = history.fine_mass_msun
    t10, t50, t90 = assembly_times_gyr(edges_gyr, mass_msun[None])[:, 0].tolist()
    final_sfr = float(history.fine_sfr_by_component[:, 0].sum())
    recent_msun = float(mass_msun[: edges_gyr.searchsorted(RECENT_GYR)].sum())
    return {
        "logmass": math.log10(history.binned_mass_msun @ surviving_fraction),
        "logmass_formed": math.log10(sum(part.mass_msun for part in history.components)),
        "sfr100": recent_msun / (RECENT_GYR * YEARS_PER_GYR),
        "sfr_inst": final_sfr if final_sfr >= MIN_SFR_MSUN_YR else 0.0,
        "av": model.av_mag,
        "metallicity": model.metallicity,
        "t10": t10,
        "t50": t50,
        "t90": t90,
        "age": history.onset_gyr,
    }
