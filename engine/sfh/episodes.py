"""Episodes of star formation: the prominent peaks of a summed history."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.sfh.history import History

MIN_SEPARATION_GYR = 0.1
# A Besselexp curve ends in a faint rise that only keeps it positive. That is no episode.
_MIN_HEIGHT_OVER_COMPONENT_PEAK = 0.25


@dataclass(frozen=True)
class Episode:
    peak_gyr: float  # lookback time; 0 when still rising
    fwhm_gyr: float  # cut short at the observation and at the Big Bang

    @property
    def rising(self) -> bool:
        return self.peak_gyr == 0


def episodes_of(history: History) -> tuple[Episode, ...]:
    lookback_gyr = history.fine_lookback_gyr
    return find_episodes(lookback_gyr, history.sfr_by_component(lookback_gyr))


def find_episodes(lookback_gyr: Floats, sfr_by_component: Floats) -> tuple[Episode, ...]:
    """Episodes of the sum of [component, time] curves, the earliest first.

    A peak is prominent when the rate falls to half of it on the way to any higher peak.
    Of two peaks within 100 Myr, the higher stands for both.
    """
    sfr = sfr_by_component.sum(axis=0)
    component_peaks = sfr_by_component.max(axis=1)
    episodes: list[Episode] = []
    claimed = np.zeros(len(sfr), dtype=bool)
    for first, last in sorted(_summits(sfr), key=lambda summit: -sfr[summit[0]]):
        height = sfr[first]
        below_half = np.flatnonzero(sfr <= height / 2)
        start = below_half[below_half < first].max(initial=-1) + 1
        stop = below_half[below_half > last].min(initial=len(sfr))
        is_shoulder = claimed[start:stop].any()
        claimed[first] = True
        leading = sfr_by_component[:, first].argmax()
        if is_shoulder or height < _MIN_HEIGHT_OVER_COMPONENT_PEAK * component_peaks[leading]:
            continue
        peak_gyr = float(lookback_gyr[first] + lookback_gyr[last]) / 2
        if all(abs(peak_gyr - other.peak_gyr) > MIN_SEPARATION_GYR for other in episodes):
            began_gyr = _crossing_gyr(lookback_gyr, sfr, stop - 1, stop, height / 2)
            ended_gyr = _crossing_gyr(lookback_gyr, sfr, start, start - 1, height / 2)
            episodes.append(Episode(peak_gyr, began_gyr - ended_gyr))
    return tuple(sorted(episodes, key=lambda episode: -episode.peak_gyr))


def _summits(sfr: Floats) -> list[tuple[int, int]]:
    """First and last index of each local maximum or flat top. The two ends can be maxima."""
    steps = np.sign(np.diff(sfr, prepend=0, append=0))
    turns = np.flatnonzero(steps)
    tops = np.flatnonzero((steps[turns[:-1]] > 0) & (steps[turns[1:]] < 0))
    return [(int(turns[top]), int(turns[top + 1]) - 1) for top in tops]


def _crossing_gyr(
    lookback_gyr: Floats, sfr: Floats, inside: int, outside: int, level: float
) -> float:
    if not 0 <= outside < len(sfr):
        return float(lookback_gyr[inside])
    return float(np.interp(level, sfr[[outside, inside]], lookback_gyr[[outside, inside]]))
