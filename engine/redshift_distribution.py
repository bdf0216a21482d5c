"""The probability distribution of a galaxy's redshift, and its peaks."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.constants import QUANTILE_LEVELS
from engine.smc.peaks import smoothed_density, valleys

PEAK_BLUR = 0.02  # in ln(1 + z)
_MIN_PEAK, _MAX_PEAKS = 0.01, 4


class Peak(NamedTuple):
    """One peak of p(z)."""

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
        """The peaks, with the likeliest first."""
        ln_1pz = np.log1p(self.samples)
        even = np.ones(len(ln_1pz))
        between = valleys(ln_1pz, even, PEAK_BLUR, _MIN_PEAK, _MAX_PEAKS)
        ends, peaks = [self.searched[0], *np.expm1(between).tolist(), self.searched[1]], []
        for n in range(len(between) + 1):
            members = np.flatnonzero(np.searchsorted(between, ln_1pz) == n)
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
        low, _, high = np.quantile(self.samples, QUANTILE_LEVELS).tolist()
        return min(low, self.headline), max(high, self.headline)

    def density(self) -> tuple[Floats, Floats]:
        """Return redshifts and their probability density, with each peak smoothed for its width."""
        curves = []
        for peak in self.peaks:
            ln_1pz = np.log1p(self.samples[peak.members])
            width = np.ptp(np.quantile(ln_1pz, QUANTILE_LEVELS)) / 2
            least = np.clip(width / 2, 1e-5, 0.002)  # a spectrum's peak is far narrower
            blur = float(np.clip(0.3 * width, least, PEAK_BLUR))
            curves.append(smoothed_density(ln_1pz, np.ones(len(ln_1pz)), blur))
        ends = np.log1p(self.searched)
        grid = np.unique(np.clip(np.concatenate([ends, *(places for places, _ in curves)]), *ends))
        shares = (peak.probability for peak in self.peaks)
        total = sum(
            share * np.interp(grid, *curve, left=0, right=0)
            for share, curve in zip(shares, curves, strict=True)
        )
        redshift, density = np.expm1(grid), total / np.exp(grid)
        return redshift, density / np.trapezoid(density, redshift)
