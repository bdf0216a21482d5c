"""When a history had formed 10, 50 and 90% of its mass."""

import numpy as np

from engine.arrays import Floats
from engine.compiled import kernel, summing_kernel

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


@summing_kernel
def times_formed_gyr(
    edges_gyr: Floats, younger: Floats, weights: Floats, fractions: Floats
) -> Floats:
    """The lookback times by which these fractions had formed, [fraction, history].

    Each history is a sum of a few parts, with [history, part] weights.
    `younger` is [edge, part]: the mass that each part formed since that edge.
    """
    times_gyr = np.empty((len(fractions), len(weights)))
    for h, own in enumerate(weights):
        total = 0.0
        for part in range(len(own)):
            total += own[part] * younger[-1, part]
        for k, fraction in enumerate(fractions):
            low, high, at_low, at_high = 0, len(edges_gyr) - 1, 0.0, total
            target = (1 - fraction) * total
            while high - low > 1:
                middle, mass = (low + high) // 2, 0.0
                for part in range(len(own)):
                    mass += own[part] * younger[middle, part]
                if mass < target:
                    low, at_low = middle, mass
                else:
                    high, at_high = middle, mass
            share = (target - at_low) / (at_high - at_low)
            times_gyr[k, h] = edges_gyr[low] + share * (edges_gyr[high] - edges_gyr[low])
    return times_gyr
