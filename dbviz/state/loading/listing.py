"""A catalog as a list to search, sort and step through."""

import math
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbviz.state.population.plot_data import Selection
from engine.arrays import Bools, Floats, Ints
from engine.catalog.catalog import Catalog
from engine.catalog.parse.table import arrow_texts
from engine.population.axes import axis_labels, values_of
from engine.population.population import Population
from engine.settings.settings import Settings

ID, REDSHIFT, EXTRA = range(3)


class Listing:
    """A *row* is a galaxy's place in the catalog. A *place* is where the list shows it."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.sorted_by: int | None = None
        self.is_descending = False
        self.text = ""
        self._selection: Selection | None = None
        self._by_marks: Bools | None = None
        self.show_extra(None)

    @property
    def extra_choices(self) -> dict[str, str]:
        """Labels, by the name of an axis. Results are among them once there are some."""
        labels = axis_labels(self.catalog)
        return {name: text for name, text in labels.items() if self._selection or ":" in name}

    def follow(self, selection: Selection | None) -> None:
        """List only the selected galaxies, if any are left out."""
        self._selection = selection
        self.show_extra(self.extra_name if self.extra_name in self.extra_choices else None)

    def keep_only(self, by_marks: Bools | None) -> None:
        self._by_marks = by_marks
        self._arrange()

    @property
    def is_filtered(self) -> bool:
        return self._selection is not None and not self._selection.is_everything

    def show_extra(self, name: str | None) -> None:
        """One of `extra_choices`, or with None the number of measured bands."""
        self.extra_name = name
        selection = self._selection
        population = selection.population if selection else Population(self.catalog, Settings())
        self._extra = values_of(population, name) if name else self._band_counts
        self._arrange()

    @cached_property
    def _band_counts(self) -> Floats:
        is_measured = np.isfinite(self.catalog.flux_ujy) & ~self.catalog.is_limit
        return is_measured.sum(axis=1, dtype=float)

    def search(self, text: str) -> None:
        self.text = text
        self._arrange()

    def sort(self, column: int) -> None:
        """Sorting again by the same column reverses it."""
        self.is_descending = column == self.sorted_by and not self.is_descending
        self.sorted_by = column
        self._arrange()

    def _arrange(self) -> None:
        rows = np.arange(len(self.catalog))
        if text := self.text.strip():
            rows = np.flatnonzero(pc.match_substring(self._ids, text, ignore_case=True))
        if self._selection and self.is_filtered:
            rows = rows[self._selection.chosen[rows]]
        if self._by_marks is not None:
            rows = rows[self._by_marks[rows]]
        if self.sorted_by is not None:
            direction = "descending" if self.is_descending else "ascending"
            keys = self._sort_keys().take(rows)
            rows = rows[pc.array_sort_indices(keys, order=direction).to_numpy()]  # blanks go last
        self.order: Ints = rows

    @cached_property
    def _ids(self) -> pa.Array:
        return arrow_texts(self.catalog.ids)

    def _sort_keys(self) -> pa.Array:
        if self.sorted_by == REDSHIFT:
            return pa.array(self.catalog.redshift)
        if self.sorted_by == EXTRA:
            return pa.array(self._extra) if isinstance(self._extra, np.ndarray) else self._extra
        # Padded, whole numbers of any length sort as numbers: 10 after 9.
        is_whole = pc.utf8_is_digit(self._ids)
        return pc.if_else(is_whole, pc.utf8_lpad(self._ids, 24, "0"), pc.utf8_lower(self._ids))

    def place_of(self, row: int) -> int | None:
        places = np.flatnonzero(self.order == row)
        return int(places[0]) if len(places) else None

    def neighbour(self, row: int, step: int) -> int | None:
        """The row `step` places on. From a row that the search hides, next is the first."""
        place = self.place_of(row)
        if place is None and self.sorted_by is None and not self.text:
            # One that has just been marked out of the list: go on from where it was.
            place = int(np.searchsorted(self.order, row)) - (step > 0)
        target = (0 if step > 0 else -1) if place is None else place + step
        return int(self.order[target]) if 0 <= target < len(self.order) else None

    def best_match(self) -> int | None:
        """The ID that is the search text, or else the first that contains it."""
        exact = self.order[self.catalog.ids[self.order] == self.text.strip()]
        return next(iter([*exact[:1].tolist(), *self.order[:1].tolist()]), None)

    def lines(self, first: int, count: int) -> list[tuple[int, str, str, str]]:
        """Row, ID, redshift and the extra column, for some places."""
        return [
            (
                row,
                str(self.catalog.ids[row]),
                _cell(self.catalog.redshift[row], ".3f"),
                _cell(self._extra[row], ".6g" if ":" in (self.extra_name or "") else ".4g"),
            )
            for row in self.order[first : first + count].tolist()
        ]


def _cell(value: float | pa.Scalar, form: str) -> str:
    if isinstance(value, pa.Scalar):
        return (value.as_py() or "")[:200]
    if not math.isfinite(value):
        return "–"
    return (
        f"{value:.0f}" if 1e6 <= abs(value) < 1e16 and value == round(value) else f"{value:{form}}"
    )
