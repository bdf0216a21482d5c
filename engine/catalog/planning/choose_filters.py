"""Give each value column its filter: the user's choice, their curves, the layout, or its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.catalog.bands.band_names import NameMatch, match_band, match_wavelengths, squashed
from engine.catalog.bands.filters import Filter, filter_names, load_filter
from engine.catalog.bands.narrow_bands import ALMA_CONTINUUM_GHZ, narrow_band_name
from engine.catalog.column_names import ColumnName, take_apart
from engine.catalog.columns.field_names import without_field
from engine.catalog.columns.pairing import Pair
from engine.catalog.columns.wildcards import wildcard_texts
from engine.catalog.curves import EazyCurves, is_filter_res, read_curve
from engine.catalog.mapping import NONE, Mapping
from engine.catalog.parse.table import RawTable, suggestions
from engine.catalog.plan import BandPlan, Source
from engine.catalog.planning.one_set import without_repeats
from engine.catalog.surveys.eazy import SWITCHED_OFF
from engine.catalog.surveys.layout import ASK, NO_CURVE, Layout
from engine.errors import CatalogError


def columns_meant(key: str, table: RawTable, pairs: dict[str, Pair]) -> list[str]:
    """A column, a whole vector column, a pattern with *, or the band in a column's name."""
    if found := table.find(key):
        return [found.name]
    matching = [
        name
        for name in table.names
        if wildcard_texts(key, name) is not None
        or wildcard_texts(key, name.removesuffix(take_apart(name).element)) is not None
    ]
    if "*" in key:  # it is meant for bands, and not for their errors and flags
        values = [name for name in matching if take_apart(name).role == "value"]
        matching = [name for name in matching if name in pairs] or values or matching
    by_band = [name for name in pairs if take_apart(name).band == squashed(key)]
    return matching or (by_band if len(by_band) == 1 else [table.column(key).name])


def errors_meant(key: str, value: str, columns: list[str], table: RawTable) -> dict[str, str]:
    """The error of each column that `key` means. Each * stands for the same text in both."""
    if table.find(key) or "*" not in value or key.count("*") != value.count("*"):
        errors = columns_meant(value, table, {})
        if len(errors) != len(columns):
            raise CatalogError(
                f"{key} and {value} differ in length, so one is not the other's error."
            )
        return dict(zip(columns, errors, strict=True))
    form = value.split("*")
    found: dict[str, str] = {}
    for name in table.names:
        if texts := wildcard_texts(key, name):
            error = "".join(map("".join, zip(form, (*texts, ""), strict=True)))
            found |= {name: own.name} if (own := table.find(error)) else {}
    if not found:
        raise CatalogError(
            f"No column like {key} has an error like {value}. Check the two patterns."
        )
    return found


def wanted_filters(mapping: Mapping, table: RawTable, pairs: dict[str, Pair]) -> dict[str, str]:
    wanted: dict[str, str] = {}
    for key, value in mapping.bands.items():
        columns = columns_meant(key, table, pairs)
        values = [part.strip() for part in value.split(",")] if len(columns) > 1 else [value]
        if squashed(value) == "sdss" and len(columns) == 5 and "*" not in key:
            values = [f"sdss_{letter}" for letter in "ugriz"]
        if len(values) not in (1, len(columns)):
            raise CatalogError(
                f"{key} stands for {len(columns)} columns, but {len(values)} filters are given. "
                "Give one for each, separated by commas."
            )
        wanted |= dict(zip(columns, values * (len(columns) // len(values)), strict=True))
    return wanted


def _band_parts(column: str, layout: Layout) -> ColumnName:
    """Take a column's name apart, and leave out the words that name the catalog's field."""
    parts = take_apart(column)
    return replace(parts, band_words=without_field(parts.band_words, layout.field_words))


def _guesses(pairs: dict[str, Pair], layout: Layout) -> dict[str, NameMatch]:
    """By column, for those that name only a wavelength."""
    bands = {}
    for name, pair in pairs.items():
        parts = _band_parts(name, layout)
        if not (parts.element or parts.match.filters or pair.eazy_number):
            bands[name] = " ".join(parts.band_words)
    matches = match_wavelengths(bands.values())
    return {name: matches[band] for name, band in bands.items() if band in matches}


def _stand_in_note(plan: BandPlan) -> str:
    """Where the curve is only near to what the column's name says."""
    if plan.filter is None or plan.source is not Source.NAME:
        return ""
    if tuned := re.fullmatch(r"alma_band(\d+)", plan.filter.name):
        return (
            f"{plan.column} is taken at {ALMA_CONTINUUM_GHZ[int(tuned[1])]:g} GHz, the band's "
            "standard tuning. Dust brightens steeply with frequency, so name any other tuning, "
            "as in --band COLUMN=alma_250GHz."
        )
    if "scuba2" in plan.filter.name and "scuba2" not in squashed(plan.column):
        return f"{plan.column} is taken through SCUBA-2's curve, as the first SCUBA's is not known."
    return ""


@dataclass
class FilterChooser:
    mapping: Mapping
    layout: Layout
    files: Sequence[Path]  # the only files that a filter's name can lead to
    eazy: EazyCurves | None
    notes: list[str] = field(default_factory=list)

    def choose(self, pairs: dict[str, Pair], wanted: dict[str, str]) -> list[BandPlan]:
        guesses = _guesses(pairs, self.layout)
        plans = without_repeats(
            [self._plan(pair, wanted.get(name), guesses.get(name)) for name, pair in pairs.items()]
        )
        self.notes += filter(None, map(_stand_in_note, plans))
        if doubts := [
            f"{plan.column} is taken as {plan.choices[0]}, not {plan.choices[1]}"
            for plan in plans
            if plan.source is Source.ASSUMED and plan.column in guesses and len(plan.choices) > 1
        ]:
            self.notes.append(f"Two instruments share a wavelength: {'; '.join(doubts)}.")
        # A survey's hundreds of other measures would bury its bands.
        taken = {plan.filter.name for plan in plans if plan.filter}
        taken |= {take_apart(plan.column).band for plan in plans if plan.filter}
        return [
            plan
            for plan in plans
            if plan.source is not Source.NOT_IN_LAYOUT
            or (plan.choices and taken.isdisjoint([*plan.choices, take_apart(plan.column).band]))
        ]

    def _plan(self, pair: Pair, wanted: str | None, guess: NameMatch | None) -> BandPlan:
        parts, layout = take_apart(pair.column), self.layout
        in_field = _band_parts(pair.column, layout)
        match = guess or in_field.match
        plan = BandPlan(pair, choices=match.filters + match.rivals, detail=layout.name)
        by_layout = layout.bands.get(pair.column.lower(), "")
        if wanted is not None and wanted.lower() == NONE:
            return replace(plan, source=Source.LEFT_OUT)
        if layout.error_scales.get(pair.column.lower(), 1) >= SWITCHED_OFF:
            return replace(plan, source=Source.SWITCHED_OFF)
        if wanted is not None:
            return replace(plan, filter=self._named(wanted, pair.column), source=Source.CHOSEN)
        if self.mapping.only_listed_bands:
            return replace(plan, source=Source.NOT_IN_MAPPING)
        if pair.eazy_number and self.eazy and (numbered := self.eazy.get(pair.eazy_number)):
            return replace(plan, filter=numbered, source=Source.FILTER_RES)
        own = self._own_curve(pair.column, parts.band)
        if not own and layout.pairs and pair.column not in {own.column for own in layout.pairs}:
            return replace(plan, source=Source.NOT_IN_LAYOUT)
        for band in dict.fromkeys((parts.band, in_field.band)):
            own = own or self._own_curve(band, band)
        if own:
            return replace(plan, filter=own, source=Source.OWN_CURVE)
        if by_layout in (NONE, NO_CURVE):
            return replace(
                plan, source=Source.OTHER_MEASURE if by_layout == NONE else Source.UNKNOWN
            )
        if by_layout and by_layout != ASK:
            return replace(plan, filter=load_filter(by_layout), source=Source.LAYOUT)
        # F106 is a place in EAZY's list there, and not Roman's filter.
        if match.is_certain and not (pair.eazy_number and re.fullmatch(r"f\d+", parts.band)):
            source = Source.ASSUMED if match.rivals or guess else Source.NAME
            return replace(plan, filter=load_filter(match.filters[0]), source=source)
        # The field is a guess, which is no reason to stop and ask about what it leaves.
        is_ambiguous = (match.filters and in_field == parts) or pair.eazy_number
        return replace(plan, source=Source.AMBIGUOUS if is_ambiguous else Source.UNKNOWN)

    def _own_curve(self, name: str, band_name: str) -> Filter | None:
        for curve in self.mapping.curves:
            if squashed(curve.name) == squashed(name):
                return curve
        files = [path for path in self.files if not is_filter_res(path)]
        exact = [path for path in files if Path(name) in (path, Path(path.name))]
        for path in exact or [
            path for path in files if squashed(path.stem) == squashed(name) != ""
        ]:
            found = read_curve(path, band_name)
            self.notes.append(found.note + ".")
            return found.filter
        return None

    def _named(self, name: str, column: str) -> Filter:
        band = take_apart(column).band
        if own := self._own_curve(name, band):
            return own
        # An instrument alone will do where the column names the band: K=2mass.
        words = (band, *take_apart(column).band_words, re.sub(r"^[fs](?=\d\d)", "", band))
        for settings_text in (name, *(name + word for word in words)):
            if (match := match_band(settings_text)).is_certain:
                return load_filter(match.filters[0])
        if narrow := narrow_band_name(name):
            return load_filter(narrow)
        choices = match_band(name).filters
        hint = (
            f"It could be {', '.join(choices)}."
            if choices
            else suggestions(name, filter_names(), "The known filters")
        )
        given = f", given for column {column!r}," if column else ""
        raise CatalogError(
            f"{name!r}{given} does not name one filter. {hint} "
            "Your own curves go with --filters PATH."
        )


def filter_named(name: str, files: Sequence[Path]) -> Filter:
    """As `--band` would take it, with no column to help."""
    return FilterChooser(Mapping(), Layout(), files, None)._named(name, "")
