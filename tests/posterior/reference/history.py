"""From the mass in each spline to the mass in each bin of time, and at each age of the library."""

import numpy as np
from scipy import interpolate

from tests.posterior.reference.tables import table

AGES_GYR = table("bc03", "AGE")
# Whatever a population has is linear in age between the library's ages. This is the integral over
# age of the weight of each of those.
WEIGHT_INTEGRAL = interpolate.make_interp_spline(
    AGES_GYR, np.eye(len(AGES_GYR)), k=1
).antiderivative()


def spline_durations_gyr(knots_gyr, edges_gyr):
    """Return the area of each quadratic B-spline in each bin of time, as [spline, bin].

    Not in the manual: the first two are joined, so that the rate is level at the observation, and
    the last is dropped, so that it is zero at the Big Bang.
    """
    middles_gyr = (edges_gyr[:-1] + edges_gyr[1:]) / 2
    clamped_gyr = np.pad(knots_gyr, 2, "edge")
    rates = interpolate.BSpline.design_matrix(middles_gyr, clamped_gyr, 2).toarray().T
    return np.vstack([rates[0] + rates[1], rates[2:-1]]) * np.diff(edges_gyr)


def spline_shares(knots_gyr, edges_gyr):
    """Return the share of each spline's mass that forms in each bin of time, as [spline, bin]."""
    durations_gyr = spline_durations_gyr(knots_gyr, edges_gyr)
    return durations_gyr / durations_gyr.sum(axis=1, keepdims=True)


def binned_mass_msun(model):
    """Return the mass formed in each bin of lookback time."""
    return model["spline_mass_msun"] @ spline_shares(model["knots_gyr"], model["edges_gyr"])


def mass_by_age_msun(model):
    """Return the mass at each age of the library, of stars over 10 Myr old and of those under."""
    edges_gyr, mass_msun = model["edges_gyr"], binned_mass_msun(model)
    weights = np.diff(WEIGHT_INTEGRAL(edges_gyr), axis=0) / np.diff(edges_gyr)[:, None]
    is_young = (edges_gyr[:-1] + edges_gyr[1:]) / 2 < 0.01
    return (mass_msun * ~is_young) @ weights, (mass_msun * is_young) @ weights
