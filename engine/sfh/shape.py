"""Three numbers that describe the shape of a history at any redshift."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.sfh.assembly import assembly_times_gyr
from engine.sfh.timegrid import RECENT_GYR, recent_share

# The cells in which the density of histories is counted. The ends take everything beyond them.
EDGES = (
    np.linspace(-3, 1.6, 24),  # log10 of SFR100 over the mean rate since the Big Bang
    np.linspace(0, 1, 21),  # t50 over the age of the universe
    np.linspace(0, 1, 11),  # t10 − t90 over the age of the universe
)
CELLS = tuple(len(edges) - 1 for edges in EDGES)


def shapes_of(edges_gyr: Floats, mass_fraction: Floats) -> Floats:
    """Return the three numbers of `EDGES`, as [number, history].

    `mass_fraction` is [history, time bin], and the bins must reach back to the Big Bang.
    """
    age_gyr = edges_gyr[-1]
    activity = mass_fraction @ recent_share(edges_gyr) * age_gyr / RECENT_GYR
    t10, t50, t90 = assembly_times_gyr(edges_gyr, mass_fraction)
    return np.array([np.log10(np.maximum(activity, 1e-9)), t50 / age_gyr, (t10 - t90) / age_gyr])


def cells_of(shapes: Floats) -> Ints:
    """Return the flat index of each history's cell."""
    indices = [np.searchsorted(edges[1:-1], row) for edges, row in zip(EDGES, shapes, strict=True)]
    return np.ravel_multi_index(indices, CELLS)
