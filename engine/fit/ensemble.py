"""Percentiles over a sample of models, however it was drawn."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.fit.atlas import Atlas
from engine.fit.quantities import Ensemble
from engine.fit.result import HistoryBand

ONE_SIGMA = 0.682689492
ENSEMBLE_SIZE = 1000
_PERCENTILES = [50 - 50 * ONE_SIGMA, 50, 50 + 50 * ONE_SIGMA]


@dataclass(frozen=True, eq=False)
class Spread:
    """The 16th, 50th and 84th percentile of each quantity and of the history."""

    quantities: dict[str, tuple[float, float, float]]
    band: HistoryBand

    def widened_to(self, other: "Spread") -> "Spread":
        """The same medians, with intervals that hold the other's too."""
        quantities = {
            name: (
                min(low, other.quantities[name][0]),
                median,
                max(high, other.quantities[name][2]),
            )
            for name, (low, median, high) in self.quantities.items()
        }
        low, high = np.minimum(self.band.lo, other.band.lo), np.maximum(self.band.hi, other.band.hi)
        return Spread(quantities, replace(self.band, lo=low, hi=high))


def even_marks(random: np.random.Generator, count: int = ENSEMBLE_SIZE) -> Floats:
    """One point in each equal part of 0 to 1, which is a far steadier sample than free ones."""
    return (np.arange(count) + random.random(count)) / count


def ensemble_of(atlas: Atlas, slices: Ints, histories: Ints, formed_msun: Floats) -> Ensemble:
    """`histories` and `formed_msun` are [model, component]."""
    basis = atlas.basis
    mass_msun = np.einsum("mc,mct->mt", formed_msun, basis.mass_fraction[histories])
    return Ensemble(
        basis.edges_gyr,
        mass_msun,
        surviving_msun=np.einsum("mt,mt->m", mass_msun, atlas.surviving_fraction[slices]),
        final_sfr_msun_yr=np.sum(formed_msun * basis.final_rate_per_yr[histories], axis=1),
        onset_gyr=basis.onset_gyr[histories].max(axis=1),
        av_mag=atlas.slice_av_mag[slices],
        metallicity=atlas.slice_metallicity[slices],
    )


def spread_of(ensemble: Ensemble, kept: Bools | slice = slice(None)) -> Spread:
    quantities = ensemble.quantities()
    table = np.vstack([*quantities.values(), ensemble.sfr_msun_yr.T])[:, kept]
    table.sort(axis=1)
    # Values that some model has, so that a metallicity is one of those that were tried.
    levels = table[:, np.rint(np.array(_PERCENTILES) / 100 * (table.shape[1] - 1)).astype(int)]
    return Spread(
        {
            name: (low, middle, high)
            for name, (low, middle, high) in zip(quantities, levels.tolist(), strict=False)
        },
        HistoryBand(ensemble.edges_gyr, *levels[len(quantities) :].T),
    )
