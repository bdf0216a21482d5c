"""Bessel functions for the Besselexp family."""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit.compiled import inner_kernel, kernel

_MAX_TERMS = 40  # converged for t/τ up to 15: a 20 Gyr universe and the shortest τ
_PROBE_COUNT = 160


def damped_bessel(order: Floats, tau_gyr: Floats, time_gyr: Floats) -> Floats:
    """Jν(t/τ) exp(−t/τ) for lists of ν and τ, [history, time].

    From the power series, for `scipy.special.jv` takes fifty times as long.
    """
    log_time = np.log(np.maximum(time_gyr, np.finfo(float).tiny))
    series, exponent = _series_and_exponent(order, tau_gyr, time_gyr, log_time)
    series *= np.exp(exponent, out=exponent)
    return series


@inner_kernel
def _series(
    order: float, tau_gyr: float, time_gyr: Floats, latest_gyr: float, sums: Floats
) -> None:
    """Jν over its first term, by Horner's rule."""
    count, term = 0, 1.0
    while count < _MAX_TERMS and term > 1e-17:
        count += 1
        term *= (latest_gyr / (2 * tau_gyr)) ** 2 / (count * (order + count))
    for t in range(len(sums)):
        sums[t] = 1.0
    for k in range(count, 0, -1):
        factor = 1 / (4 * tau_gyr**2 * k * (order + k))
        for t in range(len(sums)):
            sums[t] = 1 - sums[t] * (factor * time_gyr[t] * time_gyr[t])


@kernel
def _series_and_exponent(
    order: Floats, tau_gyr: Floats, time_gyr: Floats, log_time: Floats
) -> tuple[Floats, Floats]:
    series = np.empty((len(order), len(time_gyr)))
    exponent, latest_gyr = np.empty_like(series), 0.0
    for time in time_gyr:
        latest_gyr = max(latest_gyr, time)
    for h in range(len(order)):
        _series(order[h], tau_gyr[h], time_gyr, latest_gyr, series[h])
        power, rate = order[h], 1 / tau_gyr[h]
        offset = power * math.log(2 * tau_gyr[h]) + math.lgamma(power + 1)
        for t in range(len(time_gyr)):
            exponent[h, t] = power * log_time[t] - time_gyr[t] * rate - offset
            series[h, t] *= time_gyr[t] > 0
    return series, exponent


@kernel
def least_slopes(order: Floats, tau_gyr: Floats, span_gyr: float) -> Floats:
    """The least α that keeps Jν(t/τ) exp(−t/τ) + αt from going below zero within the span."""
    time_gyr, series = np.empty(_PROBE_COUNT), np.empty(_PROBE_COUNT)
    for t in range(_PROBE_COUNT):
        time_gyr[t] = (t + 1) * span_gyr / _PROBE_COUNT
    slopes = np.zeros(len(order))
    for h in range(len(order)):
        if span_gyr / tau_gyr[h] < order[h] + 2.4:  # before the first zero of Jν
            continue
        _series(order[h], tau_gyr[h], time_gyr, span_gyr, series)
        for t in range(_PROBE_COUNT):
            if series[t] < 0:
                x = time_gyr[t] / tau_gyr[h]
                envelope = math.exp(order[h] * math.log(x / 2) - x - math.lgamma(order[h] + 1))
                slopes[h] = max(slopes[h], -series[t] * envelope / time_gyr[t])
    return slopes


@kernel
def orders_peaking_at(x: Floats) -> Floats:
    """The ν for which Jν(x) exp(−x) has its first maximum at x, where J′ν(x) = Jν(x)."""
    orders = np.empty(len(x))
    for h in range(len(x)):
        # The condition is ν = x + x Jν+1/Jν. Its root is found by the secant method.
        before, miss_before = x[h], _miss(x[h], x[h])
        order = before - miss_before
        for _ in range(40):
            miss = _miss(order, x[h])
            if abs(miss) <= 1e-14 * order:
                break
            step = miss * (order - before) / (miss - miss_before)
            before, miss_before, order = order, miss, order - step
        orders[h] = order
    return orders


@kernel
def _miss(order: float, x: float) -> float:
    ratio = 0.0  # Jν+1/Jν, as a continued fraction
    for k in range(8 + int(x), 0, -1):
        ratio = x / (2 * (order + k) - x * ratio)
    return order - x * (1 + ratio)
