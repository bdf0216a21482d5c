"""Whether a bursty history has a second episode, as opposed to the flickers of one."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.jit.compiled import kernel
from engine.sfh.episodes import MIN_SEPARATION_GYR

LULL_DEPTH = 4.0  # both peaks are at least this many times the lull between them
MIN_MASS_SHARE = 0.01  # on each side of the lull
_WINDOW_OVER_LOOKBACK = 0.3  # light blurs older times more


def window_shares(edges_gyr: Floats) -> tuple[Floats, Floats]:
    """Return the edges of the windows in which the rate is averaged, and [bin, window] shares."""
    age_gyr, windows = edges_gyr[-1], [0.0]
    least_gyr = min(MIN_SEPARATION_GYR, age_gyr / 8)
    width_gyr = least_gyr
    while windows[-1] + 1.5 * width_gyr < age_gyr:
        windows.append(windows[-1] + width_gyr)
        width_gyr = max(least_gyr, _WINDOW_OVER_LOOKBACK * windows[-1])
    windows_gyr = np.array([*windows, age_gyr])
    younger = (windows_gyr - edges_gyr[:-1, None]) / np.diff(edges_gyr)[:, None]
    return windows_gyr, np.diff(np.clip(younger, 0, 1), axis=1)


@kernel
def has_second_episode(windows_gyr: Floats, mass: Floats) -> Bools:
    """Tell which histories have a second episode, from their mass by [history, window]."""
    count, window_count = mass.shape
    found = np.zeros(count, np.bool_)
    rate, older_peak = np.empty(window_count), np.empty(window_count)
    for h in range(count):
        total = peak = 0.0
        for t in range(window_count - 1, -1, -1):
            rate[t], older_peak[t] = mass[h, t] / (windows_gyr[t + 1] - windows_gyr[t]), peak
            total, peak = total + mass[h, t], max(peak, rate[t])
        younger = peak = 0.0
        for t in range(window_count):
            is_lull = LULL_DEPTH * rate[t] < min(peak, older_peak[t])
            if is_lull and min(younger, total - younger - mass[h, t]) >= MIN_MASS_SHARE * total:
                found[h] = True
            younger, peak = younger + mass[h, t], max(peak, rate[t])
    return found
