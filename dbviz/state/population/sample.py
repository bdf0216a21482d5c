"""The galaxies that a visitor has selected in a catalog's results, and the plots of them."""

import dataclasses
from typing import Any

import param

from dbviz.jobs.threads import DRAWING, LatestRequest
from dbviz.state.context import VisitContext
from dbviz.state.galaxy.marking import Marking
from dbviz.state.page_state import PageState
from dbviz.state.population.catalog_results import CatalogResults
from dbviz.state.population.overlay import OverlaySources
from dbviz.state.population.plot_data import (
    PopulationPlotData,
    Selection,
    population_plot_data,
    selection_of,
)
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
    plot_data: PopulationPlotData | None = param.Parameter()  # type: ignore[assignment]
    is_drawing: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(
        self, state: PageState, results: CatalogResults, marking: Marking, context: VisitContext
    ) -> None:
        super().__init__(picks={})
        self._state, self._results, self._marking, self._context = state, results, marking, context
        self.overlays = OverlaySources(state, results, context.resources.store)
        self._drawing = LatestRequest(context, self._fail, DRAWING)
        self._edited_rows = EditedRows()
        self._entry = state.entry  # that the picks belong to
        state.param.watch(lambda _: self._draw(), "entry")
        state.param.watch(self._follow_view, "view")
        state.param.watch(lambda _: self._draw(), "edits")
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
        self._state.view = dataclasses.replace(self._state.view, **uncut)
        self._draw()

    def _follow_results(self, event: Any) -> None:
        old, new = event.old, event.new
        if not (old and new and old.settings == new.settings):
            self._drawing.cancel()
            self.param.update(selection=None, plot_data=None, is_drawing=False)
        # A large population can take longer to draw than the next results take to come.
        if not self.is_drawing:
            self._draw()

    def _follow_marks(self, event: Any) -> None:
        if self._state.view.marked != "any" and event.old.catalog is event.new.catalog:
            self._draw()

    def _follow_view(self, event: Any) -> None:
        names = ("tab", "overlay", *AXES, *_CUT_FIELDS)
        if any(getattr(event.old, name) != getattr(event.new, name) for name in names):
            self._draw()

    def _draw(self) -> None:
        if self._entry is not self._state.entry:
            self._entry = self._state.entry
            self._drawing.cancel()
            self.param.update(
                picks={}, selection=None, plot_data=None, is_drawing=False, problem=""
            )
        population, state, picks = self._results.population, self._state, list(self.picks.values())
        if population is None or population.catalog is not state.entry.catalog:
            return
        view, stored, by_marks = state.view, state.entry.stored, self._marking.passing
        made_with = stored.edits if stored and population.provenance is stored.provenance else {}
        # A file of results may name any folder as its library.
        wanted = state.edits if self._context.resources.allows(population.settings) else {}
        edits = {row: edit for row, edit in wanted.items() if edit != made_with.get(row, Edit())}
        overlay_for = self.overlays.loader(view)

        def work() -> tuple[Selection, PopulationPlotData | None]:
            selection = selection_of(
                self._edited_rows.put_into(population, edits), view, picks, by_marks
            )
            if view.tab != "population":
                return selection, None
            return selection, population_plot_data(
                selection, view, overlay_for(selection.population)
            )

        def show(found: tuple[Selection, PopulationPlotData | None]) -> None:
            is_behind = population is not self._results.population
            self.param.update(
                selection=found[0], plot_data=found[1], is_drawing=is_behind, problem=""
            )
            if is_behind:
                self._draw()

        self.is_drawing = True
        self._drawing.request(work, show)

    def _fail(self, error: InputError) -> None:
        self.param.update(problem=str(error), is_drawing=False)
