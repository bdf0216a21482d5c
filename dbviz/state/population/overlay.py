"""What a visitor can draw over the Population tab's scatter plot."""

from collections.abc import Callable
from functools import lru_cache

from dbviz.jobs.find_results import RUN_PREFIX, results_in_file, stored_run_as_entry
from dbviz.state.page_state import PageState
from dbviz.state.population.catalog_results import CatalogResults
from dbviz.state.view import FILE_PREFIX, View
from dbviz.team.store import TeamStore
from dbviz.text import settings_text
from engine.population.axes import LOG
from engine.population.episode_counts import galaxy_settings
from engine.population.overlay import Overlay, column_overlay, run_overlay
from engine.population.population import Population


class OverlaySources:
    def __init__(self, state: PageState, results: CatalogResults, store: TeamStore | None) -> None:
        self._state, self._results, self._store = state, results, store
        self._opened = lru_cache(maxsize=1)(stored_run_as_entry)

    def options(self) -> dict[str, str]:
        """The words for each value of `View.overlay`: runs, open results files, and columns."""
        results, entry = self._results, self._state.entry
        options = {
            RUN_PREFIX + run.id: f"Run: {settings_text.described(galaxy_settings(run.settings))}"
            + f", {run.time[:10]}" * (run in results.stored_earlier)
            for run in (*results.stored, *results.stored_earlier)
            if run.settings != results.settings or run in results.stored_earlier
        }
        files = (own for own in self._state.entries if own.stored and own is not entry)
        options |= {FILE_PREFIX + own.key: f"File: {own.title}" for own in files}
        return options | {f"catalog:{n}": f"Column: {n}" for n in entry.catalog.other_columns}

    def loader(self, view: View) -> Callable[[Population], Overlay | None]:
        """Call this on the page's loop, and what it returns in a thread."""
        name, entry, store = view.overlay, self._state.entry, self._store
        label = self.options().get(name.removeprefix(LOG)) if name else None
        runs = {
            RUN_PREFIX + r.id: r for r in (*self._results.stored, *self._results.stored_earlier)
        }
        files = {FILE_PREFIX + own.key: own for own in self._state.entries}

        def load(population: Population) -> Overlay | None:
            if label is None:
                return None
            if name not in runs and name not in files:
                return column_overlay(population, view.x, name)
            other = (
                self._opened(entry, runs[name], store) if store and name in runs else files[name]
            )
            found = results_in_file(other)
            return found and run_overlay(population, found.population, (view.x, view.y), label)

        return load
