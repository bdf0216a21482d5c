"""Bessel functions for the Besselexp family."""

from functools import cache

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from engine.arrays import Floats

_SERIES_TERMS = 40  # converged for t/τ up to 15: a 20 Gyr universe and the shortest τ
_LARGEST_PEAK = 15.0


def damped_bessel(order: Floats, tau_gyr: Floats, time_gyr: Floats) -> Floats:
    """Jν(t/τ) exp(−t/τ) for columns of ν and τ, [history, time].

    The power series separates into a factor per history and a factor per time, so a whole grid is
    one matrix product. `scipy.special.jv` takes thirty times as long.
    """
    k = np.arange(_SERIES_TERMS)
    per_history = np.exp(
        -special.gammaln(k + 1) - special.gammaln(order + k + 1) - 2 * k * np.log(2 * tau_gyr)
    )
    per_time = np.vander(-(time_gyr**2), _SERIES_TERMS, increasing=True).T
    log_time = np.log(np.maximum(time_gyr, np.finfo(float).tiny))
    envelope = np.exp(order * (log_time - np.log(2 * tau_gyr)) - time_gyr / tau_gyr)
    return (per_history @ per_time) * envelope * (time_gyr > 0)


def order_peaking_at(x: Floats) -> Floats:
    """The ν for which Jν(x) exp(−x) has its first maximum at x, where J′ν(x) = Jν(x)."""
    return x * _order_over_peak()(x)


@cache
def _order_over_peak() -> CubicSpline:
    x = np.geomspace(1e-4, _LARGEST_PEAK, 240)
    # The condition is ν/x = 1 + Jν+1(x)/Jν(x). From ν = x, iterating it converges at every x.
    ratio = np.ones_like(x)
    for _ in range(60):
        ratio = 1 + special.jv(ratio * x + 1, x) / special.jv(ratio * x, x)
    return CubicSpline(x, ratio)
