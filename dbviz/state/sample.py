"""One visitor's fit of the whole catalog, and the galaxies that they have selected in it."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import param

from dbviz.state.archive import Archive
from dbviz.state.desk import DESK
from dbviz.state.marking import Marking
from dbviz.state.portrait import Portrait, Selection, portrait_of, selection_of
from dbviz.state.runs import Run, run_key
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from dbviz.state.view import AXES, CUTS, View
from dbviz.state.work import DRAWING, Latest
from dbviz.team.keeper import RUNS
from engine.catalog.edit import Edit
from engine.errors import InputError
from engine.population.census import population_settings
from engine.population.population import EditedRows, Population
from engine.population.selection import Pick

_CUT_FIELDS = ["hide", "marked", *(name for names in CUTS.values() for name in names)]


class Sample(param.Parameterized):
    population: Population | None = param.Parameter()  # type: ignore[assignment]
    is_running: bool = param.Boolean()  # type: ignore[assignment]
    is_stale: bool = param.Boolean()  # type: ignore[assignment]
    is_outdated: bool = param.Boolean()  # type: ignore[assignment]
    problem: str = param.String()  # type: ignore[assignment]
    picks: dict[str, Pick] = param.Dict()  # type: ignore[assignment]
    selection: Selection | None = param.Parameter()  # type: ignore[assignment]
    portrait: Portrait | None = param.Parameter()  # type: ignore[assignment]
    is_drawing: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, store: Store, marking: Marking, seat: Seat) -> None:
        super().__init__(picks={})
        self._store, self._marking, self._seat = store, marking, seat
        self.archive = Archive(store, seat)
        self._run: Run | None = None
        self._stop: Callable[[], None] = lambda: None
        self._drawing = Latest(seat, self._fail, DRAWING)
        self._edited_rows = EditedRows()
        store.param.watch(self._change_catalog, "entry")
        store.param.watch(self._follow_view, "view")
        store.param.watch(lambda _: self._draw(), "edits")
        store.form.param.watch(lambda _: self._follow_settings(), "settings")
        marking.param.watch(self._follow_marks, "marked")
        seat.listen(RUNS, self._hear_of_a_run)

    def start(self) -> None:
        """Or go on with what anybody has fitted of this catalog with these settings."""
        entry, settings = self._store.entry, population_settings(self._store.form.settings)
        key = run_key(entry.identity, entry.catalog, settings)
        if self.archive.is_loading:
            return
        self.cancel()
        try:
            self._seat.shelf.limits.check(
                "run_galaxies", len(entry.catalog), "galaxies", "Use dbviz fit for this catalog."
            )
        except InputError as error:
            self._fail(error)
            return
        if (old := DESK.find(key)) and old.is_outdated:
            DESK.forget(key, old)
        run = self._run = DESK.job(key, lambda: Run(entry.catalog, settings))

        def hear() -> None:
            self.archive.keep(entry.identity, run)  # the page may be asleep
            self._seat.dispatch(lambda: self._progress(run))

        self._stop = DESK.listen(key, run, hear, self._seat.owner)
        self.param.update(is_running=True, problem="")
        self._take(run)
        self._progress(run)

    def cancel(self) -> None:
        """What is fitted stays."""
        self._stop()
        self._run, self.is_running = None, False

    def close(self) -> None:
        self.cancel()
        self.archive.close()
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

    def _progress(self, run: Run) -> None:
        if run is not self._run:
            return
        is_over = run.population.is_complete or bool(run.problem)
        # A large population can take longer to draw than the next results take to come.
        if is_over or not self.is_drawing:
            self._take(run)
        if is_over:
            self.problem = run.problem
            self.cancel()

    def _take(self, run: Run) -> None:
        # The run may be another visitor's, on the same photometry with other columns beside it.
        self._show(
            dataclasses.replace(run.population, catalog=self._store.entry.catalog), run.is_outdated
        )
        self.archive.keep(self._store.entry.identity, run)

    def _show(self, population: Population, is_outdated: bool = False) -> None:
        if self.population and self.population.settings != population.settings:
            self.param.update(selection=None, portrait=None)
        self.param.update(population=population, is_stale=False, is_outdated=is_outdated)
        self._draw()

    def _change_catalog(self, *_: object) -> None:
        self.close()
        self.param.update(
            population=None, selection=None, portrait=None, is_stale=False, is_drawing=False
        )
        self.param.update(picks={}, problem="")
        self.archive.refresh()
        self._follow_settings()

    def _hear_of_a_run(self, identity: str) -> None:
        is_current = self.population and self.population.is_complete and not self.is_stale
        is_wanted = self.archive.made_with(population_settings(self._store.form.settings))
        if identity == self._store.entry.identity and is_wanted and not is_current:
            self._follow_settings()

    def _follow_marks(self, event: Any) -> None:
        if self._store.view.marked != "any" and event.old.catalog is event.new.catalog:
            self._draw()

    def _follow_settings(self) -> None:
        entry, settings = self._store.entry, population_settings(self._store.form.settings)
        if self._run and self._run.population.settings == settings:
            return
        self.cancel()
        self.archive.close()
        stored, kept = entry.stored, self.archive.made_with(settings)
        run = DESK.find(run_key(entry.identity, entry.catalog, settings))
        if stored and population_settings(stored.settings) == settings:
            self._show_stored()
        elif run:
            self._take(run)
        elif kept:
            self.archive.load(kept, self._take)
        elif stored and self.population is None:
            self._show_stored()
        if self.population:
            self.is_stale = population_settings(self.population.settings) != settings

    def _show_stored(self) -> None:
        stored = self._store.entry.stored
        assert stored is not None
        whole = (np.arange(len(stored.catalog)), stored.table)
        self._show(Population(stored.catalog, stored.settings, (whole,), stored.provenance))

    def _follow_view(self, event: Any) -> None:
        old: View = event.old
        if any(getattr(old, n) != getattr(event.new, n) for n in ("tab", *AXES, *_CUT_FIELDS)):
            self._draw()

    def _draw(self) -> None:
        population, store, picks = self.population, self._store, list(self.picks.values())
        if population is None or population.catalog is not store.entry.catalog:
            return
        view, stored, by_marks = store.view, store.entry.stored, self._marking.passing
        made_with = stored.edits if stored and population.provenance is stored.provenance else {}
        # A file of results may name any folder as its library.
        wanted = store.edits if self._seat.shelf.allows(population.settings) else {}
        edits = {row: edit for row, edit in wanted.items() if edit != made_with.get(row, Edit())}

        def work() -> tuple[Selection, Portrait | None]:
            selection = selection_of(
                self._edited_rows.put_into(population, edits), view, picks, by_marks
            )
            is_seen = view.tab == "population"
            return selection, portrait_of(selection, view) if is_seen else None

        def show(found: tuple[Selection, Portrait | None]) -> None:
            self.param.update(selection=found[0], portrait=found[1], is_drawing=False)

        self.is_drawing = True
        self._drawing.request(work, show)

    def _fail(self, error: InputError) -> None:
        self.param.update(problem=str(error), is_drawing=False)
