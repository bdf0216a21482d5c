"""Open a stored catalog again, with the decisions that were made about it when it was stored."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.catalog.bands.band_names import squashed
from engine.catalog.bands.filters import Filter
from engine.catalog.column_names import take_apart
from engine.catalog.curves import read_curve
from engine.catalog.files.folder import files_in
from engine.catalog.mapping import NONE, Mapping
from engine.catalog.parse.table import shortened
from engine.catalog.plan import Source
from engine.catalog.read import CatalogFile, Reading
from engine.catalog.stored.changes import changes_between
from engine.catalog.stored.decisions import Decisions
from engine.catalog.stored.version_1 import is_from_version_1, version_1_decisions
from engine.catalog.stored.version_2 import version_2_decisions
from engine.errors import CatalogError


@dataclass(frozen=True, eq=False)
class Reopened:
    file: CatalogFile
    reading: Reading
    decisions: Decisions
    changes: list[str]  # sentences that say how it differs from the reading before


def reopen(path: Path, file: CatalogFile, said: Mapping, stored: Decisions) -> Reopened:
    """Read a file with its stored decisions, whatever today's reader would guess.

    The numbers can still differ, where a mistake in a conversion or a curve has been corrected.

    Parameters
    ----------
    path, file
        The file, and that file as parsed with `said`.
    said
        What its owner said about it.
    stored
        All that was decided when it was last read.
    """
    # The owner's own words come first, because that reading keeps its notes on what was assumed.
    reading = _attempt(file, said)
    decisions = Decisions.of(reading) if reading and reading.catalog else None
    if decisions is None or decisions.mapping != stored.mapping:
        mapping = stored.mapping.replace(check_unit=False)
        with suppress(CatalogError):
            is_same_table = mapping.sources == said.sources
            pinned_file = file if is_same_table else CatalogFile.open(path, mapping=mapping)
            pinned = pinned_file.read(mapping)
            decisions = replace(Decisions.of(pinned), mapping=stored.mapping)
            file, reading = pinned_file, pinned
    if reading is None or decisions is None:
        reading = file.read(said)
        decisions = Decisions.of(reading)  # raises, with the reader's questions
    return Reopened(file, reading, decisions, changes_between(stored, decisions))


def reopen_unrecorded(path: Path, file: CatalogFile, said: Mapping) -> Reopened:
    """Read a file that 1.0 or 2.0 stored, with only what its owner said about it.

    Today's reading is used. Where today's reader would have to ask, the old release's answer stays.
    """
    decided_before = version_1_decisions if is_from_version_1(said) else version_2_decisions
    try:
        earlier = decided_before(file, said)
    except CatalogError:
        # Our account of an old release is not exact, which must not keep an upload shut.
        reading = file.read(said)
        doubt = "dbviz cannot tell whether it is read as before, so please check its columns."
        return Reopened(file, reading, Decisions.of(reading), [doubt])
    said = said.replace(curves=tuple(_read_again(curve, path, earlier) for curve in said.curves))
    doubts: list[str] = []
    try:
        reading = file.read(said)
        answered, doubts = _with_earlier_answers(reading, earlier)
        reading = file.read(answered) if doubts else reading
        reading.finished()
    except CatalogError as error:
        reading = _attempt(file, earlier.mapping) or file.read(earlier.mapping.replace(where=""))
        if reading.plan.mapping.where != said.where:
            doubts.append(f"No row meets the condition {said.where}, so every row is shown.")
        else:
            doubts.append(f"It is read as before, though dbviz now has a doubt. {error}")
    decisions = Decisions.of(reading)
    return Reopened(file, reading, decisions, changes_between(earlier, decisions) + doubts)


def _attempt(file: CatalogFile, mapping: Mapping) -> Reading | None:
    try:
        return file.read(mapping)
    except CatalogError:
        return None


def _with_earlier_answers(reading: Reading, earlier: Decisions) -> tuple[Mapping, list[str]]:
    """Settle each band that today's reader cannot, as it was before. Also returns what was done."""
    filters, units, left_out = {}, {}, []
    for band in reading.plan.candidates:
        before = earlier.bands.get(band.column)
        lacks_unit = band.filter is not None and band.unit is None
        if before is None:
            if band.is_undecided or lacks_unit:
                left_out.append(band.column)
        elif band.is_undecided or band.source is Source.UNKNOWN:
            filters[band.column] = before.filter
        if before and band.unit is None:
            units[band.column] = before.unit
    doubts = [
        f"Please check {shortened([f'{column} ({name})' for column, name in kept.items()])}. "
        f"Each keeps its earlier {noun}, but the file does not say for certain which it is."
        for noun, kept in (("filter", filters), ("unit", units))
        if kept
    ]
    if left_out:
        doubts.append(f"{shortened(left_out)} can be fitted once you choose a filter and a unit.")
    bands = filters | dict.fromkeys(left_out, NONE)
    return reading.plan.mapping.overruled(bands=bands, units=units), doubts


def _read_again(curve: Filter, catalog_path: Path, earlier: Decisions) -> Filter:
    """A curve is stored as numbers, which are wrong if its file's wavelength unit was misread."""
    columns = [column for column, band in earlier.bands.items() if band.filter == curve.name]
    for path in files_in(catalog_path.parent):
        if columns and path != catalog_path and squashed(path.stem) == squashed(curve.name):
            with suppress(CatalogError):
                again = read_curve(path, take_apart(columns[0]).band).filter
                # With another shape, the stored curve came from a file that was dropped later.
                if np.array_equal(again.transmission, curve.transmission):
                    return again
    return curve
