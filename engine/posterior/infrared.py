"""Add the light of dust and of an AGN to the fluxes of 16 model galaxies, and draw their priors.

A table that has these also has bands that measure energy: some that tile the spectrum behind the
dust, and a last one of the whole spectrum before it. The difference is what the dust emits.
"""

import math

from engine.arrays import Singles
from engine.emission.agn import LOG_DISC_AV_MAG, LOG_TORUS_DEPTH
from engine.emission.dust_emission import LOG_UMIN, QPAH_PERCENT, UMAX
from engine.jit.compiled import inner_kernel
from engine.jit.simd import WIDTH, Vector, exp2, if_less, load, one_of, store, transpose
from engine.posterior.emission import ENERGY_BAND_COUNT
from engine.posterior.fluxes import FluxTable
from engine.posterior.priors import STARLIGHT_VALUE_COUNT, Prior, flat_shares

DUST_PARAMETER_COUNT = AGN_PARAMETER_COUNT = 3
# Further rows of a galaxy's values. A place counts along the grid of a template's parameter.
(
    QPAH_PLACE,
    UMIN_PLACE,
    GAMMA,
    WARM_SHARE,
    TORUS_OVER_STARS,
    TORUS_PLACE,
    DISC_PLACE,
    ABSORBED,
    BOLOMETRIC,
    VALUE_COUNT,
) = range(STARLIGHT_VALUE_COUNT, STARLIGHT_VALUE_COUNT + 10)

# docs/infrared.md gives these priors. Each is flat in the logarithm.
_LOG2_MIN_GAMMA = math.log2(0.001)
_LOG2_TORUS_OVER_STARS = (math.log2(0.003), math.log2(30))
_NO_AGN_CHANCE = 0.5

_QPAHS, _UMINS, _TORI, _DISCS = map(len, (QPAH_PERCENT, LOG_UMIN, LOG_TORUS_DEPTH, LOG_DISC_AV_MAG))
_FIRST_TORUS = 2 * _QPAHS * _UMINS
_LOG2_UMIN = tuple((LOG_UMIN[[0, -1]] * math.log2(10)).tolist())
_LOG2_UMAX, _LN_2 = math.log2(UMAX), math.log(2)
_INSIDE = 1.0001  # less than a grid's length, so that a place always has a point above it


@inner_kernel
def set_infrared_values(prior: Prior, draws: Singles, block: int, values: Singles) -> None:
    first = prior.first_infrared
    store(values, (QPAH_PLACE,), flat_shares(load(draws, (block, first))) * (_QPAHS - _INSIDE))
    along = flat_shares(load(draws, (block, first + 1)))
    store(values, (UMIN_PLACE,), along * (_UMINS - _INSIDE))
    gamma = exp2(flat_shares(load(draws, (block, first + 2))) * _LOG2_MIN_GAMMA)
    warm = gamma * (along * (_LOG2_UMIN[0] - _LOG2_UMIN[1]) + (_LOG2_UMAX - _LOG2_UMIN[0])) * _LN_2
    store(values, (GAMMA,), gamma)
    store(values, (WARM_SHARE,), warm / (warm + (1.0 - gamma)))
    if prior.has_agn:
        first, (least, most) = first + DUST_PARAMETER_COUNT, _LOG2_TORUS_OVER_STARS
        rank = (flat_shares(load(draws, (block, first))) - _NO_AGN_CHANCE) / (1 - _NO_AGN_CHANCE)
        ratio = if_less(rank, 0.0, 0.0, exp2(rank * (most - least) + least))
        store(values, (TORUS_OVER_STARS,), ratio)
        for step, row, count in ((1, TORUS_PLACE, _TORI), (2, DISC_PLACE, _DISCS)):
            store(
                values, (row,), flat_shares(load(draws, (block, first + step))) * (count - _INSIDE)
            )


@inner_kernel
def _between(light: Singles, group: int, row: int, step: int, share: float) -> Vector:
    below = load(light, (group, row))
    return below + (load(light, (group, row + step)) - below) * share


@inner_kernel
def add_infrared(table: FluxTable, values: Singles, has_agn: bool) -> None:
    """Adds to the first `table.infrared_count` of `table.flux`."""
    light, flux, added = table.infrared, table.flux, table.added
    bolometric = absorbed = load(flux, (table.band_count - 1,))
    for band in range(table.band_count - ENERGY_BAND_COUNT, table.band_count - 1):
        absorbed -= load(flux, (band,))
    store(values, (ABSORBED,), max(absorbed, 0.0))
    store(values, (BOLOMETRIC,), bolometric)
    for group in range((table.infrared_count + WIDTH - 1) // WIDTH):
        for lane in range(WIDTH):
            own = group + table.group_count * int(one_of(values, (table.picked_by,), lane))
            q, u = one_of(values, (QPAH_PLACE,), lane), one_of(values, (UMIN_PLACE,), lane)
            row, warm = 2 * (int(q) * _UMINS + int(u)), one_of(values, (WARM_SHARE,), lane)
            fewer = _between(light, own, row, 1, warm)
            fewer += (_between(light, own, row + 2, 1, warm) - fewer) * (u - int(u))
            more = _between(light, own, row + 2 * _UMINS, 1, warm)
            more += (_between(light, own, row + 2 * _UMINS + 2, 1, warm) - more) * (u - int(u))
            total = (fewer + (more - fewer) * (q - int(q))) * one_of(values, (ABSORBED,), lane)
            if has_agn:
                t, d = one_of(values, (TORUS_PLACE,), lane), one_of(values, (DISC_PLACE,), lane)
                agn = _between(light, own, _FIRST_TORUS + int(t), 1, t - int(t))
                agn += _between(light, own, _FIRST_TORUS + _TORI + int(d), 1, d - int(d))
                ratio = one_of(values, (TORUS_OVER_STARS,), lane)
                total += agn * (ratio * one_of(values, (BOLOMETRIC,), lane))
            store(added, (lane,), total)
        transpose(added, (0,))
        for band in range(group * WIDTH, min((group + 1) * WIDTH, table.infrared_count)):
            store(flux, (band,), load(flux, (band,)) + load(added, (band - group * WIDTH,)))
