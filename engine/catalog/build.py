"""Carry out a plan: a table becomes a catalog."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.catalog import milky_way
from engine.catalog.catalog import Band, Catalog
from engine.catalog.choose_units import ASSUMED_AB
from engine.catalog.column_names import take_apart
from engine.catalog.parse.table import RawTable, shortened
from engine.catalog.plan import Plan
from engine.catalog.plausibility import odd_colours
from engine.catalog.questions import sample_rows
from engine.catalog.side_files import ZOUT_PREFIX
from engine.catalog.states import band_values

TRUE_SFR_COLUMN = "true_sfr"
TRUE_SPAN_COLUMN = "true_span_gyr"


def build_catalog(table: RawTable, plan: Plan, redshift: Floats, distance_mpc: Floats) -> Catalog:
    shape = (table.row_count, len(plan.bands))
    flux_ujy, error_ujy, is_limit = np.empty(shape), np.empty(shape), np.empty(shape, dtype=bool)
    ebv_mag = milky_way.reddening_mag(table, plan.mapping.ebv) if plan.mapping.ebv else 0.0
    bands = []
    for index, band in enumerate(plan.bands):
        assert band.filter is not None
        assert band.unit is not None
        values = band_values(table, band, band.unit, plan)
        correction = 10 ** (0.4 * ebv_mag * milky_way.extinction_per_ebv(band.filter))
        flux_ujy[:, index] = values.flux_ujy * correction
        error_ujy[:, index] = values.error_ujy * correction
        is_limit[:, index] = values.is_limit
        bands.append(Band(band.column, band.filter))

    history = [name for name in table.names if name.startswith(f"{TRUE_SFR_COLUMN}[")]
    has_truth = bool(history) and TRUE_SPAN_COLUMN in table.names
    taken = plan.used_columns | ({*history, TRUE_SPAN_COLUMN} if has_truth else set())
    others = tuple(
        column
        for column in table.columns
        if column.name not in taken and not column.name.startswith(ZOUT_PREFIX)
    )
    row_numbers = np.arange(1, table.row_count + 1).astype(np.dtypes.StringDType())
    catalog = Catalog(
        table.name,
        tuple(bands),
        table.column(plan.id_column).texts() if plan.id_column else row_numbers,
        redshift,
        distance_mpc,
        flux_ujy,
        error_ujy,
        is_limit,
        other=replace(table, columns=others) if others else None,
        true_span_gyr=table.numbers(TRUE_SPAN_COLUMN) if has_truth else None,
        true_sfr_msun_yr=np.column_stack([table.numbers(n) for n in history])
        if has_truth
        else None,
    )
    return replace(catalog, warnings=tuple(_warnings(table, plan, catalog)))


def _warnings(table: RawTable, plan: Plan, catalog: Catalog) -> list[str]:
    """What a user should know even if they never ask how the file was read."""
    found = []
    if repeated := catalog.repeated_ids:
        found.append(
            f"These IDs are repeated: {shortened(repeated, 5)}. Every row is kept, and the second "
            f"{repeated[0][:60]} is called {repeated[0][:60]}~2 in links and in Python."
        )
    if str(catalog.ids[-1]).lower().rstrip(":") in ("total", "sum", "mean", "average", "median"):
        found.append(f"The last row is called {catalog.ids[-1]}. Remove it if it is no galaxy.")
    if assumed := [band.column for band in plan.bands if band.unit_source == ASSUMED_AB]:
        found.append(
            f"The magnitudes of {shortened(assumed, 5)} were taken as AB. "
            "If they are Vega, add --unit vegamag."
        )
    if unnamed := [band for band in plan.bands if band.remark == "instrument assumed"]:
        listed = shortened([f"{b.column} as {b.filter.name}" for b in unnamed if b.filter], 4)
        found.append(f"No instrument is named, so we took {listed}. Change with --band.")
    if unknown := [band.column for band in plan.candidates if band.remark.startswith("no filter")]:
        found.append(
            f"Not fitted, as no filter of the name is known: {shortened(unknown, 6)}. "
            "To fit one, add --band COLUMN=FILTER."
        )
    paired = {name for band in plan.candidates for name in (band.column, band.pair.error_column)}
    fitted = {band.filter.name for band in catalog.bands}
    lonely = [
        name
        for name in catalog.other_columns
        if name not in paired
        and (parts := take_apart(name)).role == "value"
        and parts.match.is_certain
        and parts.match.filters[0] not in fitted
    ]
    if lonely:
        found.append(
            f"Not fitted, as they have no error column: {shortened(lonely, 6)}. "
            "Name it with --error COLUMN=ERROR_COLUMN."
        )
    rows = sample_rows(table.row_count)
    measured = np.where(catalog.is_limit[rows], np.nan, catalog.flux_ujy[rows])
    return found + odd_colours(
        catalog.bands, measured, catalog.error_ujy[rows], catalog.redshift[rows]
    )
