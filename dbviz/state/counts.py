"""The episode counts of a visitor's catalog, taken unasked in the background."""

from collections.abc import Callable
from threading import Timer

import param

from dbviz.entries import Entry
from dbviz.jobs.catalog_fit import Run, run_key
from dbviz.jobs.scheduler import DESK
from dbviz.state.catalog_results import CatalogResults
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from engine.fit.settings import Settings
from engine.population.census import Census, census_of, census_sample, census_settings

_LET_THE_PAGE_PAINT_S = 1.0  # workers that are starting would take the cores from the browser


class Counts(param.Parameterized):
    census: Census | None = param.Parameter()  # type: ignore[assignment]

    def __init__(self, store: Store, results: CatalogResults, seat: Seat) -> None:
        super().__init__()
        self._store, self._results, self._dispatch = store, results, seat.dispatch
        self._owner, self._has_begun = seat.owner, False
        self._counted: tuple[Entry, Settings] | None = None
        self._stop: Callable[[], None] = lambda: None
        store.param.watch(self._follow, ["entry", "busy"])
        results.param.watch(self._follow, ["population", "is_running"])

    def begin(self) -> None:
        """Nothing is fitted until the page has been painted once."""
        self._has_begun = True
        self._follow()

    def _follow(self, *_: object) -> None:
        store, whole = self._store, self._results.population
        wanted = (store.entry, census_settings(store.form.settings))
        is_current = whole is not None and census_settings(whole.settings) == wanted[1]
        if whole and is_current and (whole.is_complete or self._results.is_running):
            self.close()
            self.census = census_of(whole)
        elif self._counted != wanted:
            self.close()
            self.census = None
            if self._has_begun and not store.busy:
                self._counted = wanted
                wait = Timer(_LET_THE_PAGE_PAINT_S, self._dispatch, [lambda: self._start(wanted)])
                wait.daemon, self._stop = True, wait.cancel
                wait.start()

    def _start(self, wanted: tuple[Entry, Settings]) -> None:
        if self._counted is not wanted:
            return
        galaxies, settings = census_sample(wanted[0].catalog), wanted[1]
        key = run_key("", galaxies, settings)
        run = DESK.job(key, lambda: Run(galaxies, settings))

        def show() -> None:
            if self._counted is wanted and run.population.parts:
                self.census = census_of(run.population)

        self._stop = DESK.listen(key, run, lambda: self._dispatch(show), self._owner)
        show()

    def close(self) -> None:
        self._stop()
        self._stop, self._counted = lambda: None, None
