"""Percentiles over a sample of models, however it was drawn."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.best_fit.atlas import Atlas
from engine.best_fit.quantities import MIN_SFR_MSUN_YR
from engine.best_fit.result import HistoryEnvelope
from engine.constants import ONE_SIGMA, YEARS_PER_GYR
from engine.jit.compiled import summing_kernel
from engine.settings.columns import formed_shares
from engine.sfh.assembly import assembly_times_gyr
from engine.sfh.timegrid import RECENT_GYR, recent_share

ENSEMBLE_SIZE = 1000
_PERCENTILES = [50 - 50 * ONE_SIGMA, 50, 50 + 50 * ONE_SIGMA]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Some models of one galaxy. Every array but `edges_gyr` has one entry per model."""

    edges_gyr: Floats
    mass_msun: Floats  # [model, time bin]
    surviving_msun: Floats
    formed_msun: Floats
    final_sfr_msun_yr: Floats
    onset_gyr: Floats
    av_mag: Floats
    metallicity: Floats

    def sfr_msun_yr(self) -> Floats:
        """[time bin, model]."""
        widths_yr = np.diff(self.edges_gyr) * YEARS_PER_GYR
        return np.divide(self.mass_msun.T, widths_yr[:, None], order="C")

    def quantities(self) -> dict[str, Floats]:
        t10, t50, t90 = assembly_times_gyr(self.edges_gyr, self.mass_msun)
        final_sfr = self.final_sfr_msun_yr
        return {
            "logmass": np.log10(self.surviving_msun),
            "logmass_formed": np.log10(self.formed_msun),
            "sfr100": self.mass_msun @ recent_share(self.edges_gyr) / (RECENT_GYR * YEARS_PER_GYR),
            "sfr_inst": np.where(final_sfr < MIN_SFR_MSUN_YR, 0, final_sfr),
            "av": self.av_mag,
            "metallicity": self.metallicity,
            "t10": t10,
            "t50": t50,
            "t90": t90,
            "age": self.onset_gyr,
        }


@dataclass(frozen=True, eq=False)
class Spread:
    """The 16th, 50th and 84th percentile of each quantity and of the history."""

    quantities: dict[str, tuple[float, float, float]]
    envelope: HistoryEnvelope | None
    mean_shares: tuple[float, ...]  # of the mass, in the coarse bins of the results table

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
        if self.envelope is None or other.envelope is None:
            return Spread(quantities, None, self.mean_shares)
        low, high = (
            np.minimum(self.envelope.lo, other.envelope.lo),
            np.maximum(self.envelope.hi, other.envelope.hi),
        )
        return Spread(quantities, replace(self.envelope, lo=low, hi=high), self.mean_shares)


def even_marks(random: np.random.Generator, count: int = ENSEMBLE_SIZE) -> Floats:
    """One point in each equal part of 0 to 1, which is a far steadier sample than free ones."""
    return (np.arange(count) + random.random(count)) / count


def ensemble_of(atlas: Atlas, slices: Ints, histories: Ints, formed_msun: Floats) -> Ensemble:
    """`histories` and `formed_msun` are [model, 2 components]."""
    basis = atlas.basis
    mass_msun, surviving_msun = _mixed(
        basis.mass_fraction, atlas.surviving_fraction, slices, histories, formed_msun
    )
    final_sfr_msun_yr = formed_msun * basis.final_rate_per_yr[histories]
    return Ensemble(
        basis.edges_gyr,
        mass_msun,
        surviving_msun,
        formed_msun=np.add(*formed_msun.T),
        final_sfr_msun_yr=np.add(*final_sfr_msun_yr.T),
        onset_gyr=np.maximum(*basis.onset_gyr[histories].T),
        av_mag=atlas.slice_av_mag[slices],
        metallicity=atlas.slice_metallicity[slices],
    )


@summing_kernel
def _mixed(
    mass_fraction: Floats, surviving: Floats, slices: Ints, histories: Ints, formed_msun: Floats
) -> tuple[Floats, Floats]:
    mass_msun = np.empty((len(slices), mass_fraction.shape[1]))
    surviving_msun = np.empty(len(slices))
    for n, s in enumerate(slices):
        (first, second), (first_msun, second_msun), total = histories[n], formed_msun[n], 0.0
        for t in range(mass_msun.shape[1]):
            value = first_msun * mass_fraction[first, t] + second_msun * mass_fraction[second, t]
            mass_msun[n, t] = value
            total += value * surviving[s, t]
        surviving_msun[n] = total
    return mass_msun, surviving_msun


def spread_of(ensemble: Ensemble, with_envelope: bool, kept: Bools | slice = slice(None)) -> Spread:
    quantities = ensemble.quantities()
    levels = _percentiles(np.array(list(quantities.values()))[:, kept]).tolist()
    envelope = None
    if with_envelope:
        envelope = HistoryEnvelope(
            ensemble.edges_gyr, *_percentiles(ensemble.sfr_msun_yr()[:, kept]).T
        )
    shares = formed_shares(ensemble.edges_gyr, (1 / ensemble.formed_msun) @ ensemble.mass_msun)
    return Spread(dict(zip(quantities, map(tuple, levels), strict=True)), envelope, shares)


def _percentiles(table: Floats) -> Floats:
    """Of each row. They are values that some model has, so a metallicity is one that was tried."""
    table = np.ascontiguousarray(table)
    table.sort(axis=1)
    return table[:, [round(level / 100 * (table.shape[1] - 1)) for level in _PERCENTILES]]
