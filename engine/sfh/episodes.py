"""Episodes of star formation: the prominent peaks of a summed history."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import kernel
from engine.sfh.history import History

MIN_SEPARATION_GYR = 0.1
# A Besselexp curve ends in a faint rise that only keeps it positive. That is no episode.
_MIN_HEIGHT_OVER_COMPONENT_PEAK = 0.25


@dataclass(frozen=True)
class Episode:
    """A prominent peak of a history."""

    peak_gyr: float  # lookback time; 0 when still rising
    fwhm_gyr: float  # cut short at the observation and at the Big Bang

    @property
    def rising(self) -> bool:
        """Whether the rate is still rising at the observation."""
        return self.peak_gyr == 0


def episodes_of(history: History) -> tuple[Episode, ...]:
    """Return the episodes of a history, the earliest first."""
    return find_episodes(history.fine_lookback_gyr, history.fine_sfr_by_component)


def find_episodes(lookback_gyr: Floats, sfr_by_component: Floats) -> tuple[Episode, ...]:
    """Episodes of the sum of [component, time] curves, the earliest first.

    A peak is prominent when the rate falls to half of it on the way to any higher peak.
    Of two peaks within 100 Myr, the higher stands for both.
    """
    sfr = sfr_by_component.sum(axis=0)
    episodes: list[Episode] = []
    claimed: list[int] = []
    for first, last in sorted(_summits(sfr).tolist(), key=lambda summit: -sfr[summit[0]]):
        start, stop, fwhm_gyr = _above_half(lookback_gyr, sfr, first, last)
        is_shoulder = any(start <= higher < stop for higher in claimed)
        claimed.append(first)
        leading = sfr_by_component[sfr_by_component[:, first].argmax()]
        if is_shoulder or sfr[first] < _MIN_HEIGHT_OVER_COMPONENT_PEAK * leading.max():
            continue
        peak_gyr = float(lookback_gyr[first] + lookback_gyr[last]) / 2
        if all(abs(peak_gyr - other.peak_gyr) > MIN_SEPARATION_GYR for other in episodes):
            episodes.append(Episode(peak_gyr, fwhm_gyr))
    return tuple(sorted(episodes, key=lambda episode: -episode.peak_gyr))


@kernel
def _summits(sfr: Floats) -> Ints:
    """Return the first and last index of each local maximum or flat top. An end can be one."""
    summits, count, first, before = np.empty((len(sfr), 2), np.int64), 0, -1, 0.0
    for t in range(len(sfr) + 1):
        value = sfr[t] if t < len(sfr) else 0.0
        if value > before:
            first = t
        elif value < before and first >= 0:
            summits[count, 0], summits[count, 1] = first, t - 1
            count, first = count + 1, -1
        before = value
    return summits[:count]


@kernel
def _above_half(lookback_gyr: Floats, sfr: Floats, first: int, last: int) -> tuple[int, int, float]:
    """Return the range of indices that stays above half of a summit, and its width in Gyr."""
    half, start, stop = sfr[first] / 2, first, last + 1
    while start > 0 and sfr[start - 1] > half:
        start -= 1
    while stop < len(sfr) and sfr[stop] > half:
        stop += 1
    width_gyr = lookback_gyr[stop - 1] - lookback_gyr[start]
    for inside, outside in ((start, start - 1), (stop - 1, stop)):
        if 0 <= outside < len(sfr):
            step_gyr = abs(lookback_gyr[outside] - lookback_gyr[inside])
            width_gyr += step_gyr * (sfr[inside] - half) / (sfr[inside] - sfr[outside])
    return start, stop, width_gyr
