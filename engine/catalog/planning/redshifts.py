"""Each row's redshift, and its distance where the catalog gives one."""

from dataclasses import replace

import numpy as np
from astropy import units as astropy_units

from engine.arrays import Bools, Floats, Ints
from engine.catalog.files.eazy_files import number_in
from engine.catalog.parse.cells import is_number
from engine.catalog.parse.table import RawTable
from engine.catalog.plan import Plan
from engine.cosmology import Cosmology
from engine.errors import CatalogError

_MAX_BLUESHIFT = -0.005  # nearby galaxies can approach us; −1 and −99 mean "none"
_SENTINEL_FROM = 90.0
_NEARBY_MPC = 200.0  # within this, a redshift of 0 moves no band by more than 5%
_HUBBLE_FLOW_FROM = 0.01


def redshifts_and_distances(table: RawTable, plan: Plan) -> tuple[Floats, Floats, Ints]:
    """With the place in `plan.z_columns` of the column that served each row, or −1."""
    distance_mpc = _distances_mpc(table, plan.distance_column)
    has_distance = np.isfinite(distance_mpc)
    redshift, source = np.full(table.row_count, np.nan), np.full(table.row_count, -1)
    for index, name in enumerate(plan.z_columns):
        values = redshift_values(table, name)
        if table.find(name):
            values = np.where(is_missing_code(values, plan), np.nan, values)
        _check_is_redshift(table, name, values)
        valid = (values > _MAX_BLUESHIFT) & (values < _SENTINEL_FROM)
        # Without a distance, 0 is how many catalogs say that there is no spectrum.
        is_open = np.isnan(redshift) | ((redshift == 0) & ~has_distance)
        redshift[valid & is_open], source[valid & is_open] = values[valid & is_open], index
    redshift[np.isnan(redshift) & (distance_mpc < (_NEARBY_MPC if plan.z_columns else np.inf))] = 0
    is_blank_zero = (redshift == 0) & ~has_distance
    redshift[is_blank_zero], source[is_blank_zero] = np.nan, -1
    return redshift, np.where(np.isnan(redshift), np.nan, distance_mpc), source


def redshift_values(table: RawTable, name: str) -> Floats:
    """A number in the place of a column serves every row."""
    if is_number(name) and not table.find(name):
        return np.full(table.row_count, number_in(name))
    return table.numbers(name)


def is_missing_code(redshift: Floats, plan: Plan) -> Bools:
    """Return where a redshift is the layout's code for none, to the precision of a 32-bit float."""
    return np.isclose(redshift, plan.layout.missing_redshift or np.nan, rtol=2e-7, atol=0)


def with_checked_distances(sample: RawTable, plan: Plan) -> Plan:
    """A column called distance may be a cross-match's offset, or a comoving distance."""
    if not (name := plan.distance_column):
        return plan
    redshift, distance_mpc, _ = redshifts_and_distances(sample, plan)
    both = (redshift > _HUBBLE_FLOW_FROM) & np.isfinite(distance_mpc)
    ratios = distance_mpc[both] / Cosmology(70.0, 0.3).luminosity_distance_mpc(redshift[both])
    if not both.any() or _is_near_one(ratio := np.median(ratios)):
        return plan
    words = f"{name} is {ratio:.2g} times the luminosity distance of the redshifts"
    # A saved mapping names the column whether or not the user did.
    is_named = plan.mapping.distance_column and not plan.mapping.only_listed_bands
    is_another_kind = not 0.1 < ratio < 10 or any(
        _is_near_one(np.median(ratios * (1 + redshift[both]) ** power)) for power in (1, 2)
    )
    if is_named or plan.layout.has_distances or not is_another_kind:
        warning = f"{words}, and was used. To use the redshifts', add --distance-column none."
        return replace(plan, warnings=(warning,))
    warning = f"{words}, so it was not used. To use it, add --distance-column {name}."
    return replace(plan, distance_column=None, warnings=(warning,))


def _is_near_one(ratio: float) -> bool:
    """As near as another H0 and peculiar velocities allow."""
    return bool(abs(np.log(ratio)) < 0.15)


def _check_is_redshift(table: RawTable, name: str, values: Floats) -> None:
    real = values[(values > 0) & (np.abs(values - 99.5) > 1) & (np.abs(values - 999.5) > 1)]
    real = real[np.abs(real - 9999.5) > 1]
    if len(real) and np.median(real) > 17:
        column = table.find(name)
        source = column.origin.table_name if column and column.origin else table.name
        raise CatalogError(
            f"{source}: column {name!r} has a median of {np.median(real):.4g}, so it is no "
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
    return np.where((values > 0) & (values < 2e5) & ~np.isin(values, (9999, 99999)), values, np.nan)
