"""Each row's redshift, and its distance where it is too near for a redshift to give one."""

import numpy as np
from astropy import units as astropy_units

from engine.arrays import Floats
from engine.catalog.parse.table import RawTable
from engine.catalog.plan import Plan
from engine.cosmology import MIN_REDSHIFT
from engine.errors import CatalogError

_MOST_BLUESHIFT = -0.005  # nearby galaxies can approach us; −1 and −99 mean "none"
_SENTINEL_FROM = 90.0


def redshifts_and_distances(table: RawTable, plan: Plan) -> tuple[Floats, Floats, list[int]]:
    """With the number of rows that each redshift column served."""
    distance_mpc = _distances_mpc(table, plan.distance_column)
    has_distance = np.isfinite(distance_mpc)
    redshift, source = np.full(table.row_count, np.nan), np.full(table.row_count, -1)
    for index, name in enumerate(plan.z_columns):
        values = table.numbers(name)
        _check_is_redshift(table, name, values)
        valid = (values > _MOST_BLUESHIFT) & (values < _SENTINEL_FROM)
        # Without a distance, 0 is how many catalogs say that there is no spectrum.
        is_open = np.isnan(redshift) | ((redshift == 0) & ~has_distance)
        redshift[valid & is_open], source[valid & is_open] = values[valid & is_open], index
    if not plan.z_columns:
        redshift[has_distance] = 0
    is_blank_zero = (redshift == 0) & ~has_distance
    redshift[is_blank_zero], source[is_blank_zero] = np.nan, -1
    counts = [int(np.count_nonzero(source == index)) for index in range(len(plan.z_columns))]
    return redshift, np.where(redshift < MIN_REDSHIFT, distance_mpc, np.nan), counts


def _check_is_redshift(table: RawTable, name: str, values: Floats) -> None:
    real = values[(values > 0) & (np.abs(values - 99.5) > 1) & (np.abs(values - 999.5) > 1)]
    real = real[np.abs(real - 9999.5) > 1]
    if len(real) and np.median(real) > 17:
        raise CatalogError(
            f"{table.name}: column {name!r} has a median of {np.median(real):.4g}, so it is no "
            "redshift. Name the right column with --z-column."
        )


def _distances_mpc(table: RawTable, name: str | None) -> Floats:
    if name is None:
        return np.full(table.row_count, np.nan)
    column = table.column(name)
    try:
        to_mpc = astropy_units.Unit(column.unit.strip("-") or "Mpc").to("Mpc")
    except ValueError:
        # Such as the offset of a cross-match, in arcsec.
        return np.full(table.row_count, np.nan)
    values = table.numbers(name) * to_mpc
    return np.where((values > 0) & (values < 1e4), values, np.nan)
