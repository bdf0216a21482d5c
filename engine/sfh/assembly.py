"""When a history had formed 10, 50 and 90% of its mass."""

import numpy as np

from engine.arrays import Floats
from engine.jit.compiled import kernel

_FRACTIONS = (0.1, 0.5, 0.9)


@kernel
def assembly_times_gyr(edges_gyr: Floats, mass: Floats) -> Floats:
    """t10, t50 and t90 as lookback times, [3, history], for [history, bin] masses."""
    count, bin_count = mass.shape
    times_gyr, younger = np.empty((len(_FRACTIONS), count)), np.empty(bin_count)
    for h in range(count):
        total = 0.0
        for t in range(bin_count):
            total += mass[h, t]
            younger[t] = total
        t = 0
        for k in range(len(_FRACTIONS) - 1, -1, -1):
            target = (1 - _FRACTIONS[k]) * total
            while t < bin_count - 1 and younger[t] < target:
                t += 1
            overshoot = (younger[t] - target) / mass[h, t]
            times_gyr[k, h] = edges_gyr[t + 1] - overshoot * (edges_gyr[t + 1] - edges_gyr[t])
    return times_gyr


@kernel
def times_formed_gyr(edges_gyr: Floats, younger: Floats, fractions: Floats) -> Floats:
    """Return the lookback times by which these fractions had formed, as [fraction, history].

    `younger` is [history, edge]: the mass formed since that edge.
    """
    times_gyr = np.empty((len(fractions), len(younger)))
    first_step = 2 ** int(np.log2(len(edges_gyr)))
    for h in range(len(younger)):
        for k in range(len(fractions)):
            target, low, step = (1 - fractions[k]) * younger[h, -1], 0, first_step
            while step > 0:  # bisection with no branch, which a processor could not predict
                low += step * (younger[h, min(low + step, len(edges_gyr) - 1)] < target)
                step //= 2
            share = (target - younger[h, low]) / (younger[h, low + 1] - younger[h, low])
            times_gyr[k, h] = edges_gyr[low] + share * (edges_gyr[low + 1] - edges_gyr[low])
    return times_gyr
