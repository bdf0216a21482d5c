"""The fluxes of 16 model galaxies at a time: a history times a table, and then dust."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.jit.compiled import inner_kernel
from engine.jit.simd import (
    WIDTH,
    Vector,
    aligned,
    aligned_zeros,
    exp2,
    floor,
    load,
    one_of,
    repeated,
    store,
    transpose,
)
from engine.posterior.emission import BandEmission
from engine.posterior.priors import (
    AV,
    BIRTH_CLOUD,
    BUMP,
    CELL,
    DUST_SLOPE,
    LOG_METALLICITY,
    LOG_U,
    Galaxies,
)
from engine.posterior.splines import SPLINE_COUNT, YOUNG_SPLINE_COUNT

_LOG2_PER_MAG = -0.4 * math.log2(10)
NEGLIGIBLE = 1e-15  # of a typical flux. Zeroing it keeps slow subnormal numbers out of products.


class FluxTable(NamedTuple):
    """As `BandEmission`, with bands in groups of 16, and room to work.

    For a free redshift, the groups of each cell or epoch follow those of the one before.
    """

    old: Singles  # [group, metallicity, spline × side, 16]
    young: Singles  # [group, metallicity, log U × young spline × side, 16]
    dust: Singles  # [group, side, term, 16]
    infrared: Singles  # [group, template, 16]
    infrared_count: int  # of the bands that have it, which come first
    log_metallicity: Singles
    log_u: Singles
    band_count: int  # no further ones are worked out
    group_count: int
    picked_by: int  # the row of a galaxy's values that picks among cells or epochs
    places: Singles  # [4, galaxy]: the row below and the share above, in metallicity and in log U
    passed: Singles  # [side, diffuse dust or birth cloud, galaxy, 16]
    added: Singles  # [16, 16]
    flux: Singles  # [band, galaxy]: the result


def flux_table(
    bands: BandEmission, rows: Ints, units: Floats, infrared: Floats | None = None
) -> FluxTable:
    """For the bands at `rows`, each in its own unit of erg/s/Hz.

    `infrared` is `infrared_light` of the first of them. The last must then be the bands of energy.
    """
    infrared = np.zeros((1, 0)) if infrared is None else infrared
    group_count = -(-len(rows) // WIDTH)

    def grouped(values: Floats) -> Singles:
        padded = np.zeros((*values.shape[:-1], group_count * WIDTH))
        padded[..., : values.shape[-1]] = np.where(np.abs(values) < NEGLIGIBLE, 0, values)
        return aligned(np.moveaxis(padded.reshape(*values.shape[:-1], -1, WIDTH), -2, 0))

    # Interpolation needs two metallicities, so a single one stands twice.
    grid = bands.emission.log_metallicity
    twice = [0, 0] if len(grid) == 1 else slice(None)
    old, young = (
        light.reshape(len(grid), -1, light.shape[-1]) for light in (bands.old, bands.young)
    )
    return FluxTable(
        grouped(old[twice][..., rows] / units),
        grouped(young[twice][..., rows] / units),
        grouped(bands.dust.swapaxes(0, 1)[..., rows]),
        grouped(infrared * units[-1] / units[: infrared.shape[1]]),
        infrared.shape[1],
        aligned(grid if len(grid) > 1 else np.append(grid, grid + 1)),
        aligned(bands.emission.log_u),
        len(rows),
        group_count,
        CELL,
        aligned_zeros(4, WIDTH),
        aligned_zeros(2, 2, WIDTH, WIDTH),
        aligned_zeros(WIDTH, WIDTH),
        aligned_zeros(group_count * WIDTH, WIDTH),
    )


def with_own_room(table: FluxTable) -> FluxTable:
    """A copy that another thread may use at the same time."""
    places, passed, added, flux = map(aligned, table[-4:])
    return table._replace(places=places, passed=passed, added=added, flux=flux)


@inner_kernel
def _locate(values: Vector, grid: Singles, places: Singles, row: int) -> None:
    place = repeated(0.0)
    for n in range(len(grid) - 1):
        place += min(max((values - grid[n]) * (1 / (grid[n + 1] - grid[n])), 0.0), 1.0)
    below = min(floor(place), len(grid) - 2)
    store(places, (row,), below)
    store(places, (row + 1,), place - below)


@inner_kernel
def _find_transmissions(table: FluxTable, values: Singles, group: int) -> None:
    """In three short loops, whose steps a processor can overlap."""
    dust, passed = table.dust, table.passed
    for side in range(2):
        for lane in range(WIDTH):
            own = group + table.group_count * int(one_of(values, (table.picked_by,), lane))
            tilt = exp2(load(dust, (own, side, 2)) * one_of(values, (DUST_SLOPE,), lane))
            bump = load(dust, (own, side, 1)) * one_of(values, (BUMP,), lane)
            curve = (load(dust, (own, side, 0)) + bump) * one_of(values, (AV,), lane)
            store(passed, (side, 0, lane), curve * _LOG2_PER_MAG * tilt)
        for lane in range(WIDTH):
            depth = load(passed, (side, 0, lane)) * one_of(values, (BIRTH_CLOUD,), lane)
            store(passed, (side, 1, lane), exp2(depth))
        for lane in range(WIDTH):
            store(passed, (side, 0, lane), exp2(load(passed, (side, 0, lane))))


@inner_kernel
def find_fluxes(table: FluxTable, galaxies: Galaxies) -> None:
    """Fills `table.flux`."""
    values, mass, places = galaxies.values, galaxies.mass, table.places
    old, young, passed = table.old, table.young, table.passed
    _locate(load(values, (LOG_METALLICITY,)), table.log_metallicity, places, 0)
    _locate(load(values, (LOG_U,)), table.log_u, places, 2)
    for group in range((table.band_count + WIDTH - 1) // WIDTH):
        _find_transmissions(table, values, group)
        for lane in range(WIDTH):
            own = group + table.group_count * int(one_of(values, (table.picked_by,), lane))
            z, u = int(one_of(places, (0,), lane)), int(one_of(places, (2,), lane))
            richer, harder = one_of(places, (1,), lane), one_of(places, (3,), lane)
            blue = red = blue_richer = red_richer = repeated(0.0)
            for spline in range(YOUNG_SPLINE_COUNT):
                above = one_of(mass, (spline,), lane) * harder
                below = one_of(mass, (spline,), lane) - above
                for step, weight in ((0, below), (1, above)):
                    row = 2 * ((u + step) * YOUNG_SPLINE_COUNT + spline)
                    blue += load(young, (own, z, row)) * weight
                    red += load(young, (own, z, row + 1)) * weight
                    blue_richer += load(young, (own, z + 1, row)) * weight
                    red_richer += load(young, (own, z + 1, row + 1)) * weight
            blue_cloud, red_cloud = load(passed, (0, 1, lane)), load(passed, (1, 1, lane))
            blue, blue_richer = blue * blue_cloud, blue_richer * blue_cloud
            red, red_richer = red * red_cloud, red_richer * red_cloud
            for spline in range(1, SPLINE_COUNT):  # the first lies wholly in the birth clouds
                weight = one_of(mass, (spline,), lane)
                blue += load(old, (own, z, 2 * spline)) * weight
                red += load(old, (own, z, 2 * spline + 1)) * weight
                blue_richer += load(old, (own, z + 1, 2 * spline)) * weight
                red_richer += load(old, (own, z + 1, 2 * spline + 1)) * weight
            flux = (blue + (blue_richer - blue) * richer) * load(passed, (0, 0, lane))
            flux += (red + (red_richer - red) * richer) * load(passed, (1, 0, lane))
            store(table.flux, (group * WIDTH + lane,), max(flux, NEGLIGIBLE))
        transpose(table.flux, (group * WIDTH,))
