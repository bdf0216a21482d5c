"""Model galaxies that each have a redshift of their own, and the peaks of those redshifts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constants import YEARS_PER_GYR
from engine.posterior.emission import Stars
from engine.posterior.priors import EPOCH
from engine.posterior.samples import Samples
from engine.posterior.statistics import LEVELS
from engine.solve.peaks import smoothed_density, valleys
from engine.spectra.library import interpolation_weights

PEAK_BLUR = 0.02  # in ln(1 + z)
_MIN_PEAK, _MAX_PEAKS = 0.01, 4


@dataclass(frozen=True, eq=False)
class MixedSamples:
    """As `Samples`, of several epochs. Histories are given in one set of bins of lookback time."""

    stars: Sequence[Stars]  # [epoch]
    values: Floats
    spline_mass_msun: Floats
    edges_gyr: Floats

    @classmethod
    def of_one_epoch(cls, samples: Samples, edges_gyr: Floats) -> "MixedSamples":
        """It keeps what `samples` has worked out."""
        mixed = cls([samples.stars], samples.values, samples.spline_mass_msun, edges_gyr)
        vars(mixed)["quantities"] = samples.quantities
        return mixed

    def __len__(self) -> int:
        return self.values.shape[1]

    def taken(self, some: slice | Ints) -> "MixedSamples":
        values, mass_msun = self.values[:, some], self.spline_mass_msun[:, some]
        return replace(self, values=values, spline_mass_msun=mass_msun)

    def scaled(self, factors: Floats) -> "MixedSamples":
        return replace(self, spline_mass_msun=self.spline_mass_msun * factors)

    @cached_property
    def by_epoch(self) -> list[tuple[Ints, Samples]]:
        """The places of each epoch's samples, and those samples."""
        epochs = self.values[EPOCH].astype(np.int64)
        order = np.argsort(epochs, kind="stable")
        return [
            (
                own,
                Samples(
                    self.stars[epochs[own[0]]], self.values[:, own], self.spline_mass_msun[:, own]
                ),
            )
            for own in np.split(order, np.flatnonzero(np.diff(epochs[order])) + 1)
        ]

    def gathered(self, find: Callable[[Samples], np.ndarray]) -> np.ndarray:
        """What is found for each epoch, with the samples along its last axis."""
        places = np.argsort(np.concatenate([own for own, _ in self.by_epoch]))
        return np.concatenate([find(own) for _, own in self.by_epoch], axis=-1)[..., places]

    def formed_shares(self) -> tuple[float, ...]:
        shares = [np.multiply(own.formed_shares(), len(own)) for _, own in self.by_epoch]
        return tuple((np.sum(shares, axis=0) / len(self)).tolist())

    def sfr_msun_yr(self) -> Floats:
        def since_msun(own: Samples) -> Floats:
            at_edges = interpolation_weights(self.edges_gyr, own.edges_gyr)
            return at_edges @ own.splines.younger_fraction.T @ own.spline_mass_msun

        formed_msun = np.maximum(np.diff(self.gathered(since_msun), axis=0), 0)
        return formed_msun / (np.diff(self.edges_gyr)[:, None] * YEARS_PER_GYR)

    @cached_property
    def has_second_episode(self) -> Bools:
        return self.gathered(lambda own: own.has_second_episode)

    @cached_property
    def quantities(self) -> dict[str, Floats]:
        table = self.gathered(lambda own: np.array(list(own.quantities.values())))
        return dict(zip(self.by_epoch[0][1].quantities, table, strict=True))


class Peak(NamedTuple):
    redshift: float  # the median of its samples
    probability: float
    span: tuple[float, float]  # from the valley below it to the one above
    members: Ints


@dataclass(frozen=True, eq=False)
class Redshifts:
    """p(z), as samples of equal weight."""

    samples: Floats
    searched: tuple[float, float]

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        """The likeliest first."""
        log_stretch = np.log1p(self.samples)
        even = np.ones(len(log_stretch))
        between = valleys(log_stretch, even, PEAK_BLUR, _MIN_PEAK, _MAX_PEAKS)
        ends, peaks = [self.searched[0], *np.expm1(between).tolist(), self.searched[1]], []
        for n in range(len(between) + 1):
            members = np.flatnonzero(np.searchsorted(between, log_stretch) == n)
            median = float(np.sort(self.samples[members])[len(members) // 2])
            peaks.append(Peak(median, len(members) / len(even), (ends[n], ends[n + 1]), members))
        return tuple(sorted(peaks, key=lambda peak: -peak.probability))

    @property
    def headline(self) -> float:
        """The median of the likeliest peak, which can never lie in a valley."""
        return self.peaks[0].redshift

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The middle 68% of all peaks together, widened to hold the headline."""
        low, _, high = np.quantile(self.samples, LEVELS).tolist()
        return min(low, self.headline), max(high, self.headline)

    def density(self) -> tuple[Floats, Floats]:
        """Redshifts, and the probability per unit redshift. Each peak is smoothed for its width."""
        curves = []
        for peak in self.peaks:
            own = np.log1p(self.samples[peak.members])
            width = np.ptp(np.quantile(own, LEVELS)) / 2
            least = np.clip(width / 2, 1e-5, 0.002)  # a spectrum's peak is far narrower
            blur = float(np.clip(0.3 * width, least, PEAK_BLUR))
            curves.append(smoothed_density(own, np.ones(len(own)), blur))
        ends = np.log1p(self.searched)
        grid = np.unique(np.clip(np.concatenate([ends, *(own for own, _ in curves)]), *ends))
        shares = (peak.probability for peak in self.peaks)
        total = sum(
            share * np.interp(grid, *curve, left=0, right=0)
            for share, curve in zip(shares, curves, strict=True)
        )
        redshift, density = np.expm1(grid), total / np.exp(grid)
        return redshift, density / np.trapezoid(density, redshift)
