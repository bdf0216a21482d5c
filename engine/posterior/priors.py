"""The parameters of the posterior, and their priors.

The sampler sees each as a standard normal number. A table of quantiles turns that into its value.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.arrays import Floats, Singles
from engine.cosmology import Epoch
from engine.jit.compiled import inner_kernel
from engine.jit.simd import (
    WIDTH,
    Vector,
    aligned,
    exp2,
    floor,
    gather_pairs,
    if_less,
    load,
    log2,
    one_of,
    repeated,
    store,
    transpose,
)
from engine.posterior.splines import SPLINE_COUNT, splines_for
from engine.posterior.trends import BOX, ROW_LENGTH, YOUNG_COUNT, trends_for
from engine.settings.settings import Settings

# The parameters. Those that pick among members of the basis come first, so that the sampler often
# moves the rest while they stay.
(
    TREND_RATE,
    TREND_T50,
    TREND_DURATION,
    YOUNG_MASS,
    YOUNG_MEMBER,
    BUMP,
    LOG2_FLOOR,
    AV,
    DUST_SLOPE,
    BIRTH_CLOUD,
    LOG_METALLICITY,
    LOG_U,
    FIRST_BURST,
) = range(13)
BURST_COUNT = 10
MASS = FIRST_BURST + BURST_COUNT
PARAMETER_COUNT = MASS + 1
# A free redshift is one more, as ln(1 + z). Its cell and its epoch pick rows of the tables.
LOG_STRETCH, CELL, EPOCH = range(PARAMETER_COUNT, PARAMETER_COUNT + 3)
STARLIGHT_VALUE_COUNT = EPOCH + 1
CELL_STEP, CELLS_PER_EPOCH = 0.004, 10  # in ln(1 + z)

# docs/method.md gives the grounds for these. A pair is the mean and scatter of a normal prior.
_MEAN_AV_MAG = 0.6
_DUST_SLOPE_SCATTER = 0.2  # about the slope of the settings, which holds at Av = 1
_SLOPE_PER_DEX_AV, _SLOPE_AV_RANGE_MAG = 0.53, (0.1, 2.0)
_BUMP_RANGE = 1.5  # times the usual bump for the slope
_BIRTH_CLOUD_OVER_AV = (1.0, 0.7)
_LOG_METALLICITY, _LOG_METALLICITY_PER_Z = (-1.9, 0.5), -0.07
_LOG_U = (-3.1, 0.5)  # at z = 0. U rises as 1 + z.
_LOG_FLOOR, _LOG_FLOOR_RANGE = (-3.3, 1.0), (-6.0, -1.5)  # the mass formed at a constant rate
_BURST_MEMORY = 0.8  # the correlation of neighbouring departures from the trend
_EARLIEST_BURSTINESS = 0.6  # over the latest, as the earlier ones are averages over longer times
# In σ. The tables must span any range that a user can set, and an Av of 10 lies beyond 6σ.
_REACH, _STEPS_PER_SIGMA = 8.0, 16
_NORMALS = np.linspace(-_REACH, _REACH, int(2 * _REACH * _STEPS_PER_SIGMA) + 1)
_LOG2_YOUNG_RATIO = (math.log2(0.002), math.log2(0.5))  # a second episode's mass over the first's
_LOG_U_RANGE = (-4.0, -1.0)
_TREND_COUNT = math.prod(BOX)


class Prior(NamedTuple):
    """Its first five tables hold one epoch, or with a free redshift all, one after another."""

    quantiles: Singles  # [parameter, step], for those before the bursts
    main_trends: Singles
    young_trends: Singles
    young_chance: Singles  # that a young episode joins each main trend
    floor_mass: Singles  # [epoch, spline]: a constant rate that forms a mass of 1
    burst_scale: Singles  # [burst], in log₂
    metallicity_gaps: Singles  # [gap, lower or upper end], in log₁₀
    least_bump: float
    bump_scale: float
    slope_per_log2_av: float
    most_log_stretch: float = 0.0  # 0 if the redshift is fixed
    first_infrared: int = 0  # among the sampler's numbers; 0 if it has none for the infrared
    has_agn: bool = False


def _normal(mean: float, sigma: float, low: float = -math.inf, high: float = math.inf) -> Floats:
    """The quantiles of a normal distribution that is cut at two ends."""
    values = np.linspace(max(low, mean - 5 * sigma), min(high, mean + 5 * sigma), 400)
    return _quantiles(values, np.exp(-0.5 * ((values - mean) / sigma) ** 2))


def _quantiles(values: Floats, density: Floats) -> Floats:
    running = np.concatenate([[0], np.cumsum(density[:-1] + density[1:])])
    return np.interp(special.ndtr(_NORMALS) * running[-1], running, values)


def _av_mag(settings: Settings) -> Floats:
    """Return the quantiles of an exponential distribution that is cut to the range of Av."""
    least_mag, greatest_mag, _ = settings.av
    share_beyond_range = math.exp((least_mag - greatest_mag) / _MEAN_AV_MAG)
    share_above = share_beyond_range + (1 - share_beyond_range) * special.ndtr(-_NORMALS)
    return least_mag - _MEAN_AV_MAG * np.log(share_above)


def _log_metallicity(settings: Settings, redshift: float) -> Floats:
    """Return the quantiles of log₁₀ Z, from the least that is ticked to the greatest."""
    values = np.log10(np.geomspace(min(settings.metallicity), max(settings.metallicity), 400))
    mean, scatter = _LOG_METALLICITY
    density = np.exp(-0.5 * ((values - mean - _LOG_METALLICITY_PER_Z * redshift) / scatter) ** 2)
    return _quantiles(values, density)


def _metallicity_gaps(ticked: tuple[float, ...], offered: tuple[float, ...]) -> Floats:
    """Return log₁₀ Z of each two ticked neighbours that have an unticked value between them."""
    gaps = [
        (lower, upper)
        for lower, upper in itertools.pairwise(ticked)
        if any(lower < metallicity < upper for metallicity in offered)
    ]
    return np.log10(gaps).reshape(-1, 2)


@lru_cache(maxsize=64)
def prior_for(settings: Settings, offered_metallicities: tuple[float, ...], epoch: Epoch) -> Prior:
    """Only Calzetti's law has a slope and a bump to vary."""
    redshift, is_flexible = epoch.redshift, settings.dust_law == "calzetti"
    quantiles = np.zeros((FIRST_BURST, len(_NORMALS)))
    quantiles[LOG2_FLOOR] = _normal(*_LOG_FLOOR, *_LOG_FLOOR_RANGE) * math.log2(10)
    quantiles[AV] = _av_mag(settings)
    slope = settings.dust_slope + _DUST_SLOPE_SCATTER * _NORMALS
    quantiles[DUST_SLOPE] = slope if is_flexible else 0
    quantiles[BIRTH_CLOUD] = _normal(*_BIRTH_CLOUD_OVER_AV, 0)
    quantiles[LOG_METALLICITY] = _log_metallicity(settings, redshift)
    quantiles[LOG_U] = _normal(_LOG_U[0] + math.log10(1 + redshift), _LOG_U[1], *_LOG_U_RANGE)
    trends = trends_for(settings, redshift)
    duration_gyr = splines_for(epoch.universe_age_gyr).duration_gyr
    burst_dex = settings.burstiness * np.linspace(1, _EARLIEST_BURSTINESS, BURST_COUNT)
    burst_dex[:-1] *= math.sqrt(1 - _BURST_MEMORY**2)  # the rest of the scatter is remembered
    return Prior(
        aligned(quantiles),
        trends.main,
        trends.young,
        aligned(np.append(trends.young_chance * (settings.max_components > 1), 0)),
        aligned(np.pad(duration_gyr / duration_gyr.sum(), (0, ROW_LENGTH - SPLINE_COUNT))[None]),
        aligned(burst_dex * math.log2(10)),
        aligned(_metallicity_gaps(settings.metallicity, offered_metallicities)),
        settings.dust_bump,
        _BUMP_RANGE * is_flexible,
        _SLOPE_PER_DEX_AV * math.log10(2) * is_flexible,
    )


def joined_priors(priors: Sequence[Prior], most_redshift: float) -> Prior:
    """Of every epoch, with a redshift that is flat in ln(1 + z)."""
    tables = zip(*(own[:5] for own in priors), strict=True)
    stacked = (aligned(np.concatenate(own)) for own in tables)
    return priors[0]._replace(
        **dict(zip(Prior._fields, stacked, strict=False)),  # type: ignore[arg-type]
        most_log_stretch=math.log1p(most_redshift),
    )


class Galaxies(NamedTuple):
    """Room for 16 model galaxies. The last axis of each array runs over them."""

    values: Singles  # [parameter]
    mass: Singles  # [spline], in arbitrary units


@inner_kernel
def _place(values: Singles, parameter: int, count: int) -> Vector:
    return floor(load(values, (parameter,)) * (count - 0.001))


def flat_share(normal: Floats) -> Floats:
    """As `flat_shares`, for arrays."""
    return 1 / (np.exp2(np.minimum(normal * (normal * normal * -0.1018 - 2.3049), 60)) + 1)


@inner_kernel
def flat_shares(normal: Vector) -> Vector:
    """From 0 to 1: the normal distribution function, within 0.0002 (Bowling et al. 2009)."""
    return 1.0 / (exp2(normal * (normal * normal * -0.1018 - 2.3049)) + 1.0)


@inner_kernel
def set_redshifts(prior: Prior, draws: Singles, block: int, values: Singles) -> None:
    log_stretch = flat_shares(load(draws, (block, LOG_STRETCH))) * prior.most_log_stretch
    cell = floor(log_stretch * (1 / CELL_STEP) + 0.5)
    store(values, (LOG_STRETCH,), log_stretch)
    store(values, (CELL,), cell)
    store(values, (EPOCH,), floor((cell + 0.5) * (1 / CELLS_PER_EPOCH) + 0.5))


@inner_kernel
def _leave_metallicity_gaps(gaps: Singles, values: Singles) -> None:
    """Move each metallicity that lies in a gap to the nearer end of that gap."""
    log_z = load(values, (LOG_METALLICITY,))
    for gap in range(len(gaps)):
        lower, upper = gaps[gap, 0], gaps[gap, 1]
        log_z = if_less(log_z, (lower + upper) / 2, min(log_z, lower), max(log_z, upper))
    store(values, (LOG_METALLICITY,), log_z)


@inner_kernel
def _set_values(prior: Prior, draws: Singles, block: int, values: Singles) -> None:
    for parameter in range(LOG2_FLOOR):
        store(values, (parameter,), flat_shares(load(draws, (block, parameter))))
    first = load(values, (EPOCH,)) * (FIRST_BURST * prior.quantiles.shape[1])
    for parameter in range(LOG2_FLOOR, FIRST_BURST):
        normal = min(max(load(draws, (block, parameter)), -_REACH), _REACH - 0.001)
        place = (normal + _REACH) * _STEPS_PER_SIGMA
        below, above = gather_pairs(prior.quantiles, (parameter, 0), floor(place) + first)
        store(values, (parameter,), below + (above - below) * (place - floor(place)))
    _leave_metallicity_gaps(prior.metallicity_gaps, values)
    # Dustier galaxies have greyer curves (Salim & Narayanan 2020).
    av_mag = min(max(load(values, (AV,)), _SLOPE_AV_RANGE_MAG[0]), _SLOPE_AV_RANGE_MAG[1])
    slope = load(values, (DUST_SLOPE,)) + log2(av_mag) * prior.slope_per_log2_av
    store(values, (DUST_SLOPE,), slope)
    # Steeper curves have stronger bumps (Kriek & Conroy 2013).
    usual_bump = max(0.85 - slope * 1.9, 0.0)
    store(values, (BUMP,), load(values, (BUMP,)) * prior.bump_scale * usual_bump + prior.least_bump)


@inner_kernel
def _set_trends(prior: Prior, values: Singles, mass: Singles) -> None:
    row = _place(values, TREND_RATE, BOX[0]) * BOX[1] + _place(values, TREND_T50, BOX[1])
    row = row * BOX[2] + _place(values, TREND_DURATION, BOX[2])
    epoch = load(values, (EPOCH,))
    chance, _ = gather_pairs(prior.young_chance, (0,), row + epoch * (_TREND_COUNT + 1))
    rank, (least, most) = load(values, (YOUNG_MASS,)), _LOG2_YOUNG_RATIO
    ratio = exp2(rank / max(chance, 1e-9) * (least - most) + most)
    store(values, (YOUNG_MASS,), if_less(rank, chance, ratio, 0.0))
    store(values, (TREND_RATE,), row)
    store(values, (YOUNG_MEMBER,), _place(values, YOUNG_MEMBER, YOUNG_COUNT))
    store(values, (MASS,), exp2(load(values, (LOG2_FLOOR,))))  # a row that is otherwise unused
    for lane in range(WIDTH):
        own = int(one_of(values, (EPOCH,), lane))
        main = int(one_of(values, (TREND_RATE,), lane)) + own * _TREND_COUNT
        young = int(one_of(values, (YOUNG_MEMBER,), lane)) + own * YOUNG_COUNT
        for start in range(0, ROW_LENGTH, WIDTH):
            added = load(prior.young_trends, (young, start)) * one_of(values, (YOUNG_MASS,), lane)
            trend = load(prior.main_trends, (main, start)) + added
            trend += load(prior.floor_mass, (own, start)) * one_of(values, (MASS,), lane)
            store(mass, (start + lane,), trend)
    for start in range(0, ROW_LENGTH, WIDTH):
        transpose(mass, (start,))


@inner_kernel
def make_galaxies(prior: Prior, draws: Singles, block: int, made: Galaxies) -> None:
    """From one block of the sampler's standard normal numbers."""
    values, mass = made.values, made.mass
    if prior.most_log_stretch > 0:
        set_redshifts(prior, draws, block, values)
    _set_values(prior, draws, block, values)
    _set_trends(prior, values, mass)
    # Log SFR strays from the trend at ten times, the earliest first. Each keeps part of the last.
    departure = repeated(0.0)
    for burst in range(BURST_COUNT - 1, -1, -1):
        normal = load(draws, (block, FIRST_BURST + burst))
        # Heavy tails, much as Student's t with 3 degrees of freedom, and 68% within ±1.
        step = normal * (normal * normal * 0.2 + 0.8)
        departure = departure * _BURST_MEMORY + step * prior.burst_scale[burst]
        store(values, (FIRST_BURST + burst,), min(max(departure, -20.0), 20.0))
    for spline in range(SPLINE_COUNT):
        place = (spline + 0.5) * ((BURST_COUNT - 1) / SPLINE_COUNT)
        later = load(values, (FIRST_BURST + int(place),))
        earlier = load(values, (FIRST_BURST + int(place) + 1,))
        burst = exp2(later + (earlier - later) * (place - int(place)))
        store(mass, (spline,), load(mass, (spline,)) * burst)
