"""How likely a spectrum is under 16 model galaxies.

Each is multiplied by the polynomial that suits it best, so only a spectrum's features count. The
photometry sets its level and its overall shape. All tables are already divided by the errors.
"""

import math
from typing import NamedTuple

from engine.arrays import Floats, Singles
from engine.emission.agn import LOG_TORUS_DEPTH
from engine.jit.compiled import inner_kernel, reproducible_kernel
from engine.jit.simd import WIDTH, Vector, exp2, load, one_of, repeated, store, total
from engine.posterior.infrared import BOLOMETRIC, DISC_PLACE, TORUS_OVER_STARS, TORUS_PLACE
from engine.posterior.model import Model, log_likelihood
from engine.posterior.priors import AV, BIRTH_CLOUD, BUMP, DUST_SLOPE
from engine.posterior.splines import SPLINE_COUNT, YOUNG_SPLINE_COUNT
from engine.smc.sampler import IMPOSSIBLE, Start, mover_for

CALIBRATION_SCATTER = 0.5  # of the polynomial's first term, over its mean. The nth has 1/n of that.
_LOG2_PER_MAG = -0.4 * math.log2(10)
_HALF_LOG2_E = 0.5 * math.log2(math.e)
_TORI = len(LOG_TORUS_DEPTH)


class SpectrumTable(NamedTuple):
    """Pixels are in groups of 16."""

    old: Singles  # [metallicity, group, spline, 16]
    young: Singles  # [metallicity, group, log U × young spline, 16]
    agn: Singles  # [group, template, 16]
    dust: Singles  # [group, term, 16]
    data: Singles  # [group, 16]
    terms: Singles  # [degree, group, 16]: Chebyshev polynomials, to twice the calibration's order
    light: Singles  # room to work: [light, its square, or it times the data, group, 16]
    moments: Floats  # [degree]
    system: Floats  # [term, term and then the right-hand side]
    scores: Singles  # [16]


class SpectrumModel(NamedTuple):
    photometry: Model
    spectrum: SpectrumTable


@inner_kernel
def _find_light(table: SpectrumTable, model: Model, lane: int) -> None:
    values, mass, places = model.galaxies.values, model.galaxies.mass, model.table.places
    z, u = int(one_of(places, (0,), lane)), int(one_of(places, (2,), lane))
    richer, harder = one_of(places, (1,), lane), one_of(places, (3,), lane)
    for group in range(len(table.data)):
        dust, poor, rich = table.dust, repeated(0.0), repeated(0.0)
        depth = load(dust, (group, 0)) + load(dust, (group, 1)) * one_of(values, (BUMP,), lane)
        depth *= exp2(load(dust, (group, 2)) * one_of(values, (DUST_SLOPE,), lane))
        depth *= one_of(values, (AV,), lane) * _LOG2_PER_MAG
        for spline in range(YOUNG_SPLINE_COUNT):
            above = one_of(mass, (spline,), lane) * harder
            for step, weight in ((0, one_of(mass, (spline,), lane) - above), (1, above)):
                row = (u + step) * YOUNG_SPLINE_COUNT + spline
                poor += load(table.young, (z, group, row)) * weight
                rich += load(table.young, (z + 1, group, row)) * weight
        cloud = exp2(depth * one_of(values, (BIRTH_CLOUD,), lane))
        young, poor, rich = (poor + (rich - poor) * richer) * cloud, repeated(0.0), repeated(0.0)
        for spline in range(1, SPLINE_COUNT):
            poor += load(table.old, (z, group, spline)) * one_of(mass, (spline,), lane)
            rich += load(table.old, (z + 1, group, spline)) * one_of(mass, (spline,), lane)
        light = (young + poor + (rich - poor) * richer) * exp2(max(depth, -30.0))
        if model.prior.has_agn:
            size = one_of(values, (TORUS_OVER_STARS,), lane) * one_of(values, (BOLOMETRIC,), lane)
            for first, row in ((0, TORUS_PLACE), (_TORI, DISC_PLACE)):
                place = one_of(values, (row,), lane)
                below = load(table.agn, (group, first + int(place)))
                step = load(table.agn, (group, first + int(place) + 1)) - below
                light += (below + step * (place - int(place))) * size
        store(table.light, (0, group), light)
        store(table.light, (1, group), light * light)
        store(table.light, (2, group), light * load(table.data, (group,)))


@inner_kernel
def _moment(table: SpectrumTable, kind: int, degree: int) -> float:
    sums = repeated(0.0)
    for group in range(len(table.data)):
        sums += load(table.light, (kind, group)) * load(table.terms, (degree, group))
    return total(sums)


@inner_kernel
def _fit_calibration(table: SpectrumTable) -> float:
    """Leaves the coefficients in the last column of `table.system`. Returns their prior's χ²."""
    system, moments, count = table.system, table.moments, len(table.system)
    for degree in range(2 * count - 1):
        moments[degree] = _moment(table, 1, degree)
    for i in range(count):
        system[i, count] = _moment(table, 2, i)
    level = max(system[0, count], 1e-3 * math.sqrt(moments[0])) / (moments[0] + 1e-60)
    tightness = 1 / (CALIBRATION_SCATTER * level + 1e-60) ** 2
    for i in range(count):
        # The product of two such polynomials is the mean of two others.
        for j in range(i, count):
            system[i, j] = (moments[i + j] + moments[j - i]) / 2
        system[i, i] += tightness * i * i + 1e-6 * moments[0] + 1e-60
    for i in range(count):
        for j in range(i + 1, count):
            ratio = system[i, j] / system[i, i]
            for k in range(j, count + 1):
                system[j, k] -= ratio * system[i, k]
    chi2 = 0.0
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            system[i, count] -= system[i, j] * system[j, count]
        system[i, count] /= system[i, i]
        chi2 += tightness * (i * system[i, count]) ** 2
    return chi2


@inner_kernel
def spectrum_chi2(table: SpectrumTable, model: Model, lane: int) -> float:
    """Of one of the galaxies whose photometry was last worked out."""
    _find_light(table, model, lane)
    chi2, count, squares = _fit_calibration(table), len(table.system), repeated(0.0)
    for group in range(len(table.data)):
        curve = repeated(0.0)
        for term in range(count):
            curve += load(table.terms, (term, group)) * table.system[term, count]
        residual = load(table.data, (group,)) - load(table.light, (0, group)) * max(curve, 0.0)
        squares += residual * residual
    return chi2 + total(squares)


@inner_kernel
def joint_log_likelihood(model: SpectrumModel, draws: Singles, block: int) -> Vector:
    of_photometry, table = log_likelihood(model.photometry, draws, block), model.spectrum
    for lane in range(WIDTH):
        table.scores[lane] = -_HALF_LOG2_E * spectrum_chi2(table, model.photometry, lane)
    return max(of_photometry + load(table.scores, (0,)), IMPOSSIBLE)


move = mover_for(joint_log_likelihood)


@reproducible_kernel
def score_all(model: SpectrumModel, start: Start) -> None:
    for block in range(len(start.draws)):
        store(start.scores, (block,), joint_log_likelihood(model, start.draws, block))
