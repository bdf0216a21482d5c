"""A catalog whose columns EAZY or FAST would know, read as their parameter files say."""

import re
from dataclasses import replace

from engine.catalog.columns.factors import Factor
from engine.catalog.columns.pairing import Pair
from engine.catalog.files.side_files import SideFiles
from engine.catalog.parse.table import RawTable
from engine.catalog.surveys.layout import Layout
from engine.catalog.units import unit_in_text
from engine.errors import CatalogError

SWITCHED_OFF = 1e3  # an error scale from which a band can have no say
_USUAL_ZERO_POINT, _USUAL_THRESHOLD = 25, -90.0


def eazy_layout(table: RawTable, pairs: list[Pair], side: SideFiles, survey: Layout) -> Layout:
    """`survey` is what the columns' own names show, which serves where the files are silent."""
    numbered = [pair for pair in pairs if pair.eazy_number]
    threshold = side.number("NOT_OBS_THRESHOLD")
    layout = Layout(
        f"{survey.name} with EAZY/FAST" if survey.pairs else "EAZY/FAST",
        bands=survey.bands,
        negative_error_is_limit=False,
        notes=side.notes,
        warnings=side.warnings,
        pairs=tuple(numbered),
        zero_point_factors={
            pair.column.lower(): side.zero_points[pair.eazy_number]
            for pair in numbered
            if pair.eazy_number in side.zero_points
        },
        error_scales={
            pair.column.lower(): side.error_scales[pair.error_column.lower()]
            for pair in numbered
            if pair.error_column.lower() in side.error_scales
        },
        # With no file to say so, a flux far below zero is judged by its error, as in any catalog.
        missing_up_to=threshold
        if "PRIOR_ABZP" not in side.parameters
        else (_USUAL_THRESHOLD if threshold is None else threshold),
    )
    return _with_total(_with_unit(layout, side, survey), table, side, survey)


def with_unit_of_parameters(layout: Layout, side: SideFiles) -> Layout:
    """Give a catalog whose bands have ordinary names the unit in its parameter file."""
    try:
        name, source = _stated_unit(side)
    except CatalogError:  # such a catalog does not depend on the file, and its unit can be asked
        return layout
    unit = unit_in_text(name)
    if unit is None or side.is_for_another_catalog:
        return layout
    of_survey = unit_in_text(layout.unit)
    if of_survey is None:
        return replace(layout, unit=name, unit_source=source)
    if abs(unit.ujy / of_survey.ujy - 1) > 0.01:  # NaN, and so false, for magnitudes
        return layout.warning(
            f"{source} gives the unit as {name}, but the {layout.name} layout has {layout.unit}. "
            f"To follow the file, add --unit {name}."
        )
    return layout


def _stated_unit(side: SideFiles) -> tuple[str, str]:
    """Return the unit that the parameter files state and the file that does, or two empty texts."""
    if side.is_on("MAGNITUDES"):
        return "abmag", side.parameters["MAGNITUDES"].file
    for key in ("PRIOR_ABZP", "AB_ZEROPOINT"):
        if (zero_point := side.number(key)) is not None:
            return f"zp{zero_point:g}", side.parameters[key].file
    return "", ""


def _with_unit(layout: Layout, side: SideFiles, survey: Layout) -> Layout:
    unit, source = _stated_unit(side)
    if unit:
        return replace(layout, unit=unit, unit_source=source)
    if survey.pairs:
        return replace(layout, unit=survey.unit, is_unit_assumed=survey.is_unit_assumed)
    return replace(layout, unit=f"zp{_USUAL_ZERO_POINT}", is_unit_assumed=True)


def _with_total(layout: Layout, table: RawTable, side: SideFiles, survey: Layout) -> Layout:
    """A column TOTn is the total flux in filter n, and scales every band to it."""
    totals = {
        int(found[1]): name
        for name in table.names
        if (
            found := re.fullmatch(
                r"TOT(\d{1,9})", side.translations.get(name.lower(), name).upper()
            )
        )
    }
    if not totals:
        return replace(
            layout, corrections=survey.corrections, correction_words=survey.correction_words
        )
    number, total = list(totals.items())[-1]
    aperture = next((pair.column for pair in layout.pairs if pair.eazy_number == number), None)
    if aperture is None:
        return layout.warning(f"{total} was not applied, as no band is filter {number}.")
    factor, words = Factor((total,), (aperture,)), f"{total}/{aperture}"
    if layout.unit == "abmag":
        factor = Factor(magnitudes=(total,), less_magnitudes=(aperture,))
        words = f"10^(-0.4 ({total} - {aperture}))"
    corrections = {pair.column.lower(): factor for pair in layout.pairs}
    return replace(layout, corrections=corrections, correction_words=words)
