"""What only the user can settle. Each question names the flag that answers it."""

import shlex
from collections import defaultdict
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.catalog.checks import plausibility
from engine.catalog.checks.plausibility import Brightness
from engine.catalog.fluxes.states import band_values, numbers_of
from engine.catalog.parse.table import RawTable, shortened
from engine.catalog.plan import BandPlan, Plan, Source
from engine.catalog.planning.choose_units import USUALLY_VEGA
from engine.catalog.planning.redshifts import redshifts_and_distances
from engine.catalog.units import AB_MAG, UNIT_HINT, VEGA_MAG, Kind, Unit
from engine.constants import STARLIGHT_LIMIT_AA
from engine.errors import CatalogError

SAMPLE_ROWS = 2000


def sample_rows(row_count: int) -> np.ndarray:
    return np.unique(np.linspace(0, row_count - 1, min(row_count, SAMPLE_ROWS)).astype(int))


class Answerable(str):
    """A question with one sure answer, which a button can give."""

    label: str
    changes: dict[str, object]  # of the mapping

    def __new__(cls, text: str, label: str = "", **changes: object) -> "Answerable":
        question = super().__new__(cls, text)
        question.label, question.changes = label, changes
        return question


def about_columns(table: RawTable, plan: Plan, unused_files: tuple[str, ...]) -> list[str]:
    questions: list[str] = []
    undecided = [band for band in plan.candidates if band.is_undecided]
    if numbered := [band for band in undecided if band.pair.eazy_number]:
        questions.append(
            f"{_columns(numbered)} give filters by their number in EAZY's FILTER.RES, and no such "
            "file with those numbers was found. Put it beside the catalog, or give --filters PATH."
        )
    if repeated := [band for band in undecided if band.source is Source.ONE_OF_SEVERAL]:
        example = shlex.quote(f"{repeated[-1].column}=none")
        questions.append(
            f"{_columns(repeated)} measure some bands more than once. Leave out all but one of "
            f"each, as in --band {example}; a * in the name stands for any text."
        )
    if ambiguous := [band for band in undecided if band not in numbered + repeated]:
        options = "; ".join(f"{band.column}: {shortened(band.choices)}" for band in ambiguous[:12])
        example = shlex.quote(f"{ambiguous[0].column}={ambiguous[0].choices[0]}")
        questions.append(
            f"The name does not say which filter is meant ({options}). Choose each, as in "
            f"--band {example}, or leave it out with --band COLUMN=none."
        )
    if not (plan.bands or undecided or plan.spectra):
        questions.append(
            f"No column is a known band with an error beside it (the columns are "
            f"{shortened(table.names)}). Name them with --band COLUMN=FILTER and, if need be, "
            "--error COLUMN=ERROR_COLUMN."
        )
    if unused_files and (undecided or not plan.bands):
        name = unused_files[0]
        words = f"If {name} is meant for this catalog, add --side-file {shlex.quote(name)}."
        questions.append(
            Answerable(words, f"Use {name}", side_files=(*plan.mapping.side_files, name))
        )
    given = plan.mapping.zero_points
    if given and plan.bands and given.keys().isdisjoint(band.column for band in plan.bands):
        questions.append(
            f"The zero points are for {shortened(list(given), 6)}, and none of those is a band "
            "here. Use a file that was made from a catalog with the same columns."
        )
    return questions


def about_units(sample: RawTable, plan: Plan) -> list[str]:
    redshift, distance_mpc, _ = redshifts_and_distances(sample, plan)
    groups: dict[tuple[Unit | None, str], list[BandPlan]] = defaultdict(list)
    for band in plan.bands:
        groups[band.unit, band.unit_source].append(band)
    checks = [_UnitCheck(sample, plan, bands, redshift, distance_mpc) for bands in groups.values()]
    return [question for check in checks if (question := check.question(len(groups) == 1))]


class _UnitCheck:
    """Weighs the unit of some bands that share one."""

    def __init__(
        self, table: RawTable, plan: Plan, bands: list[BandPlan], redshift: Floats, mpc: Floats
    ) -> None:
        self._table, self._plan, self._bands = table, plan, bands
        self._redshift, self._distance_mpc = redshift, mpc
        self._pivots_aa = np.array([band.filter.pivot_aa for band in bands if band.filter])
        self._numbers = np.concatenate([numbers_of(table, band)[0] for band in bands])

    def _measure(self, unit: Unit) -> Brightness | None:
        """None if the numbers cannot be in this unit at all."""
        if unit.kind is Kind.MAGNITUDE and not plausibility.could_be_magnitudes(self._numbers):
            return None
        bands = [
            band if band.unit == unit else replace(band, error_unit=None) for band in self._bands
        ]
        try:
            values = [band_values(self._table, band, unit, self._plan) for band in bands]
        except CatalogError:
            if unit == self._bands[0].unit:
                raise
            return None
        return plausibility.brightness(values, self._pivots_aa, self._redshift, self._distance_mpc)

    def question(self, is_whole_catalog: bool) -> str:
        unit, source = self._bands[0].unit, self._bands[0].unit_source
        subject = (
            "the fluxes" if is_whole_catalog else shortened([b.column for b in self._bands], 6)
        )
        flag = "--unit " + ("" if is_whole_catalog else shlex.quote(self._bands[0].column + "="))
        fault = self._fault(unit) if unit and self._plan.mapping.check_unit else ""
        if unit and not fault:
            return ""
        likely = [own for own in plausibility.likely_units(self._measure) if own != unit]
        if AB_MAG in likely and plausibility.look_like_magnitudes(self._numbers, self._errors()):
            likely = [AB_MAG]
        if AB_MAG in likely and any(
            band.filter and band.filter.name.startswith(USUALLY_VEGA) for band in self._bands
        ):
            likely.insert(likely.index(AB_MAG) + 1, VEGA_MAG)
        advice = _advice(flag, [own.name for own in likely])
        if unit is None:
            text = f"The unit of {subject} is not known: {source}. {advice}"
        else:
            text = f"The unit of {subject} cannot be {unit.name} ({source}): {fault}. {advice} "
            text += f"To insist on {unit.name}, add --no-unit-check."
        if len(likely) != 1:
            return text
        name = likely[0].name
        units = self._plan.mapping.units | {band.column: name for band in self._bands}
        changes = {"unit": name, "units": {}} if is_whole_catalog else {"units": units}
        return Answerable(text, f"Use {name}", **changes)

    def _fault(self, unit: Unit) -> str:
        seen = self._measure(unit)
        if seen is None:
            return "the numbers are not magnitudes"
        if seen.absurdity:
            return f"the median galaxy would have {seen.absurdity}"
        if unit.kind is Kind.FLUX and np.isnan(seen.apparent_mag) and self._looks_measured():
            return "every error would be too large to mean anything"
        if (
            unit.kind is Kind.FLUX
            and not unit.is_log
            and plausibility.look_like_magnitudes(self._numbers, self._errors())
        ):
            return "the numbers are magnitudes, with errors that grow as they do"
        return ""

    def _errors(self) -> Floats:
        return np.concatenate([self._table.numbers(b.pair.error_column) for b in self._bands])

    def _looks_measured(self) -> bool:
        errors = self._errors()
        has_starlight = self._pivots_aa.min() < STARLIGHT_LIMIT_AA
        return has_starlight and bool(np.any((errors > 0) & (self._numbers > 3 * errors)))


def _advice(flag: str, likely: list[str]) -> str:
    """It names a flag to paste only if no other unit would do."""
    if len(likely) == 1:
        return (
            f"Of the usual units, the numbers suit only {likely[0]}: if so, add {flag}{likely[0]}."
        )
    doubt = (
        f"The numbers would suit {', '.join(likely[:-1])} or {likely[-1]}, and dbviz cannot tell "
        "which: look in the catalog's documentation. "
        if likely
        else ""
    )
    return f"{doubt}Give it with {flag}UNIT, which takes {UNIT_HINT}."


def _columns(bands: list[BandPlan]) -> str:
    return f"Columns {shortened([band.column for band in bands], 6)}"
