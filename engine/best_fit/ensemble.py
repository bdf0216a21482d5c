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
    """A sample of models of one galaxy."""

    edges_gyr: Floats
    mass_msun: Floats  # [model, time bin]
    formed_msun: Floats
    quantities: dict[str, Floats]  # one value for each model

    def sfr_msun_yr(self) -> Floats:
        """Return the star formation rates, [time bin, model]."""
        widths_yr = np.diff(self.edges_gyr) * YEARS_PER_GYR
        return np.divide(self.mass_msun.T, widths_yr[:, None], order="C")


@dataclass(frozen=True, eq=False)
class Spread:
    """The 16th, 50th and 84th percentile of each quantity and of the history."""

    quantities: dict[str, tuple[float, float, float]]
    envelope: HistoryEnvelope | None
    mean_shares: tuple[float, ...]  # of the mass, in the coarse bins of the results table

    def widened_to(self, other: "Spread") -> "Spread":
        """Return the same medians, with intervals that also hold the other spread's."""
        quantities, envelope = {}, None
        for name, (low, median, high) in self.quantities.items():
            other_low, _, other_high = other.quantities[name]
            quantities[name] = (min(low, other_low), median, max(high, other_high))
        if self.envelope and other.envelope:
            lo = np.minimum(self.envelope.lo, other.envelope.lo)
            hi = np.maximum(self.envelope.hi, other.envelope.hi)
            envelope = replace(self.envelope, lo=lo, hi=hi)
        return Spread(quantities, envelope, self.mean_shares)


def even_marks(random: np.random.Generator) -> Floats:
    """Draw a stratified sample of 0 to 1, which is far steadier than independent draws."""
    return (np.arange(ENSEMBLE_SIZE) + random.random(ENSEMBLE_SIZE)) / ENSEMBLE_SIZE


def ensemble_of(atlas: Atlas, slices: Ints, histories: Ints, formed_msun: Floats) -> Ensemble:
    """Compute the histories and quantities of some two-component models of an atlas.

    Parameters
    ----------
    slices
        The slice of each model.
    histories, formed_msun
        The row of the basis and the mass of each component, [model, 2].
    """
    basis = atlas.basis
    mass_msun, surviving_msun = _mixed(
        basis.mass_fraction, atlas.surviving_fraction, slices, histories, formed_msun
    )
    total_msun = np.add(*formed_msun.T)
    final_sfr = np.add(*(formed_msun * basis.final_rate_per_yr[histories]).T)
    t10, t50, t90 = assembly_times_gyr(basis.edges_gyr, mass_msun)
    quantities = {
        "logmass": np.log10(surviving_msun),
        "logmass_formed": np.log10(total_msun),
        "sfr100": mass_msun @ recent_share(basis.edges_gyr) / (RECENT_GYR * YEARS_PER_GYR),
        "sfr_inst": np.where(final_sfr < MIN_SFR_MSUN_YR, 0, final_sfr),
        "av": atlas.slice_av_mag[slices],
        "metallicity": atlas.slice_metallicity[slices],
        "t10": t10,
        "t50": t50,
        "t90": t90,
        "age": np.maximum(*basis.onset_gyr[histories].T),
    }
    return Ensemble(basis.edges_gyr, mass_msun, total_msun, quantities)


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
    """Return the percentiles of an ensemble, over the models that `kept` selects."""
    quantities = ensemble.quantities
    levels = _percentiles(np.array(list(quantities.values()))[:, kept]).tolist()
    envelope = None
    if with_envelope:
        rates = _percentiles(ensemble.sfr_msun_yr()[:, kept])
        envelope = HistoryEnvelope(ensemble.edges_gyr, *rates.T)
    shares = formed_shares(ensemble.edges_gyr, (1 / ensemble.formed_msun) @ ensemble.mass_msun)
    return Spread(dict(zip(quantities, map(tuple, levels), strict=True)), envelope, shares)


def _percentiles(table: Floats) -> Floats:
    """Return each row's nearest-rank percentiles, so a metallicity is one that was tried."""
    table = np.ascontiguousarray(table)
    table.sort(axis=1)
    return table[:, [round(level / 100 * (table.shape[1] - 1)) for level in _PERCENTILES]]
