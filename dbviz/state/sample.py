"""The galaxies that a visitor has selected in a catalog's results, and the plots of them."""

import dataclasses
from typing import Any

import param

from dbviz.jobs.threads import DRAWING, Latest
from dbviz.state.catalog_results import CatalogResults
from dbviz.state.marking import Marking
from dbviz.state.overlay import OverlaySources
from dbviz.state.portrait import Portrait, Selection, portrait_of, selection_of
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from dbviz.state.view import AXES, CUTS, View
from engine.catalog.edit import Edit
from engine.errors import InputError
from engine.population.population import EditedRows
from engine.population.selection import Pick

_CUT_FIELDS = ["hide", "marked", *(name for names in CUTS.values() for name in names)]


class Sample(param.Parameterized):
    problem: str = param.String()  # type: ignore[assignment]
    picks: dict[str, Pick] = param.Dict()  # type: ignore[assignment]
    selection: Selection | None = param.Parameter()  # type: ignore[assignment]
    portrait: Portrait | None = param.Parameter()  # type: ignore[assignment]
    is_drawing: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, store: Store, results: CatalogResults, marking: Marking, seat: Seat) -> None:
        super().__init__(picks={})
        self._store, self._results, self._marking, self._seat = store, results, marking, seat
        self.overlays = OverlaySources(store, results, seat.shelf.keeper)
        self._drawing = Latest(seat, self._fail, DRAWING)
        self._edited_rows = EditedRows()
        store.param.watch(lambda _: self.param.update(picks={}, problem=""), "entry")
        store.param.watch(self._follow_view, "view")
        store.param.watch(lambda _: self._draw(), "edits")
        results.param.watch(self._follow_results, "population")
        marking.param.watch(self._follow_marks, "marked")

    def close(self) -> None:
        self._drawing.cancel()

    def pick(self, pick: Pick) -> None:
        """It takes the place of an earlier one on the same axes."""
        self.picks = self.picks | {f"{pick.x} {pick.y}".strip(): pick}
        self._draw()

    def unpick(self, key: object) -> None:
        self.picks = {own: pick for own, pick in self.picks.items() if own != key}
        self._draw()

    def select_everything(self) -> None:
        self.picks = {}
        uncut = {name: getattr(View(), name) for name in _CUT_FIELDS}
        self._store.view = dataclasses.replace(self._store.view, **uncut)
        self._draw()

    def _follow_results(self, event: Any) -> None:
        old, new = event.old, event.new
        if not (old and new and old.settings == new.settings):
            self._drawing.cancel()
            self.param.update(selection=None, portrait=None, is_drawing=False)
        # A large population can take longer to draw than the next results take to come.
        if not self.is_drawing:
            self._draw()

    def _follow_marks(self, event: Any) -> None:
        if self._store.view.marked != "any" and event.old.catalog is event.new.catalog:
            self._draw()

    def _follow_view(self, event: Any) -> None:
        names = ("tab", "overlay", *AXES, *_CUT_FIELDS)
        if any(getattr(event.old, name) != getattr(event.new, name) for name in names):
            self._draw()

    def _draw(self) -> None:
        population, store, picks = self._results.population, self._store, list(self.picks.values())
        if population is None or population.catalog is not store.entry.catalog:
            return
        view, stored, by_marks = store.view, store.entry.stored, self._marking.passing
        made_with = stored.edits if stored and population.provenance is stored.provenance else {}
        # A file of results may name any folder as its library.
        wanted = store.edits if self._seat.shelf.allows(population.settings) else {}
        edits = {row: edit for row, edit in wanted.items() if edit != made_with.get(row, Edit())}
        overlay_for = self.overlays.loader(view)

        def work() -> tuple[Selection, Portrait | None]:
            selection = selection_of(
                self._edited_rows.put_into(population, edits), view, picks, by_marks
            )
            if view.tab != "population":
                return selection, None
            return selection, portrait_of(selection, view, overlay_for(selection.population))

        def show(found: tuple[Selection, Portrait | None]) -> None:
            is_behind = population is not self._results.population
            self.param.update(
                selection=found[0], portrait=found[1], is_drawing=is_behind, problem=""
            )
            if is_behind:
                self._draw()

        self.is_drawing = True
        self._drawing.request(work, show)

    def _fail(self, error: InputError) -> None:
        self.param.update(problem=str(error), is_drawing=False)
