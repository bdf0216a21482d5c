"""When a history had formed given fractions of its mass."""

import numpy as np

from engine.arrays import Floats
from engine.jit.compiled import kernel

_FRACTIONS = np.array([0.1, 0.5, 0.9])


def assembly_times_gyr(edges_gyr: Floats, mass: Floats) -> Floats:
    """Return t10, t50 and t90 as lookback times, [3, history], for [history, bin] masses."""
    return times_formed_gyr(edges_gyr, mass, _FRACTIONS)


@kernel
def times_formed_gyr(edges_gyr: Floats, mass: Floats, fractions: Floats) -> Floats:
    """Return the lookback times by which some fractions had formed, as [fraction, history].

    `mass` is [history, bin], and `fractions` must rise.
    """
    count, bin_count = mass.shape
    times_gyr, younger = np.empty((len(fractions), count)), np.empty(bin_count)
    for h in range(count):
        total = 0.0
        for t in range(bin_count):
            total += mass[h, t]
            younger[t] = total
        t = 0
        for k in range(len(fractions) - 1, -1, -1):
            target = (1 - fractions[k]) * total
            while t < bin_count - 1 and younger[t] < target:
                t += 1
            overshoot = (younger[t] - target) / mass[h, t]
            times_gyr[k, h] = edges_gyr[t + 1] - overshoot * (edges_gyr[t + 1] - edges_gyr[t])
    return times_gyr
