"""What a free redshift adds to each evaluation of the likelihood."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Ints, Singles
from engine.jit.compiled import inner_kernel
from engine.jit.simd import (
    WIDTH,
    Vector,
    aligned_zeros,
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
from engine.posterior.fluxes import NEGLIGIBLE, FluxTable
from engine.posterior.priors import CELL, CELL_STEP, LOG_STRETCH
from engine.posterior.splines import SPLINE_COUNT
from engine.smc.sampler import IMPOSSIBLE

LOG2_DENSITY, LOG2_OVER_KNEE, SLOPE = range(3)
_LOG2_E = math.log2(math.e)
_TAIL_FROM, _TAIL_SLOPE = 2.0, 4.0  # beyond four times the knee, a power law allows for lensing


class RedshiftTerms(NamedTuple):
    """The tables serve every galaxy, so one galaxy's bands are picked from them afterwards."""

    rows: Ints  # of the table's bands
    scale: Singles  # to each band's own unit
    relative_variance: Singles  # [cell × group, 16]
    prior: Singles  # [term, cell]: with the mass of an amplitude of 1, over the Schechter knee
    has_mass_function: bool
    least_log_stretch: float
    most_log_stretch: float
    variances: Singles  # room to work, [band of the table, galaxy]
    flux: Singles  # [picked band, galaxy]


def no_redshift_terms() -> RedshiftTerms:
    nothing = aligned_zeros(1, WIDTH)
    rows = np.zeros(0, np.int64)
    return RedshiftTerms(rows, nothing[0], nothing, nothing, False, 0.0, 0.0, nothing, nothing)


@inner_kernel
def pick_bands(
    terms: RedshiftTerms, table: FluxTable, values: Singles, relative_variance: Singles
) -> None:
    """Fills `terms.flux` and `relative_variance`."""
    for group in range((table.band_count + WIDTH - 1) // WIDTH):
        for lane in range(WIDTH):
            own = group + table.group_count * int(one_of(values, (CELL,), lane))
            store(terms.variances, (group * WIDTH + lane,), load(terms.relative_variance, (own,)))
        transpose(terms.variances, (group * WIDTH,))
    for band in range(len(terms.rows)):
        row = terms.rows[band]
        store(terms.flux, (band,), max(load(table.flux, (row,)) * terms.scale[band], NEGLIGIBLE))
        store(relative_variance, (band,), load(terms.variances, (row,)))


@inner_kernel
def total_mass(mass: Singles) -> Vector:
    sums = repeated(0.0)
    for spline in range(SPLINE_COUNT):
        sums += load(mass, (spline,))
    return sums


@inner_kernel
def _between_cells(table: Singles, term: int, place: Vector) -> Vector:
    below, above = gather_pairs(table, (term, 0), place)
    return below + (above - below) * (place - floor(place))


@inner_kernel
def log_prior(terms: RedshiftTerms, values: Singles, mass: Vector) -> Vector:
    """The log₂ density in ln(1 + z) and log mass, for masses in units of an amplitude of 1."""
    log_stretch = load(values, (LOG_STRETCH,))
    place = log_stretch * (1 / CELL_STEP)
    total = _between_cells(terms.prior, LOG2_DENSITY, place)
    if terms.has_mass_function:
        over_knee = log2(max(mass, 1e-30)) + _between_cells(terms.prior, LOG2_OVER_KNEE, place)
        total += over_knee * _between_cells(terms.prior, SLOPE, place)
        total -= exp2(min(over_knee, _TAIL_FROM)) * _LOG2_E
        total -= max(over_knee - _TAIL_FROM, 0.0) * _TAIL_SLOPE
    total = if_less(log_stretch, terms.least_log_stretch, IMPOSSIBLE, total)
    return if_less(terms.most_log_stretch, log_stretch, IMPOSSIBLE, total)
