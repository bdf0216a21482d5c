"""Above the Population tab: fitting the catalog, the visitor's other runs, and stored ones."""

import time
from collections import Counter

from markupsafe import Markup

from dbviz.state.visitor import Visitor
from dbviz.team.runs import StoredRun
from dbviz.text import settings_text, wording
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, tag
from dbviz.views.screen import Screen
from engine.fit.result import why_none_was_fitted
from engine.population.episode_counts import galaxy_settings, population_settings
from engine.settings.settings import FIELDS


class RunsBar:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        self._screen, self._state = screen, visitor.state
        self._results = results = visitor.results
        self._paced_from: tuple[float, int] | None = None
        screen.on_click("fit-all", results.start)
        screen.on("cancel-run", results.cancel)
        screen.on("watch-run", results.watch)
        screen.on("stored-run", results.open_stored)
        screen.on_click("old-settings", self._restore_settings)
        results.param.watch(self._update, [name for name in results.param if name != "name"])
        self._state.param.watch(self._update, "entry")
        self._state.form.param.watch(self._update, "settings")
        self._update()

    def _restore_settings(self) -> None:
        if population := self._results.population:
            self._state.form.take(galaxy_settings(population.settings))

    def _update(self, *_: object) -> None:
        self._screen.show("run", self._run())
        self._screen.show("stored-runs", self._stored_runs())
        self._screen.show("other-runs", self._other_runs() + html.message(self._results.problem))

    def _stored_runs(self) -> Markup:
        results = self._results
        if not (count := len(results.stored) + len(results.stored_earlier)):
            return NOTHING
        current = next((run.id for run in results.stored if run.settings == results.settings), "")
        options = {} if current else {"": f"Stored runs ({count})…"}
        options |= {run.id: f"Stored by {_described(run)}" for run in results.stored}
        options |= {
            r.id: f"Of other photometry, by {_described(r)}" for r in results.stored_earlier
        }
        return html.select("stored-run", options, current, "Stored runs")

    def _other_runs(self) -> Markup:
        lines = []
        for run in (run for run in self._results.own_runs if run is not self._results.current_run):
            done, total = run.job.population.done_count, len(run.entry.catalog)
            settings = settings_text.described(galaxy_settings(run.settings))
            line = (
                button("cancel-run", "Cancel", run.id),
                button("watch-run", "Watch", run.id),
                tag("progress", value=done or None, max=total),
                div("hint grow", f"{run.entry.title}, {settings}: {done:,} of {total:,}"),
            )
            lines.append(div("row small other-run", *line))
        return html.joined(lines)

    def _run(self) -> Markup:
        results, total = self._results, len(self._state.entry.catalog)
        population = results.population
        done = population.done_count if population else 0
        again = button("fit-all", "Fit all again", cls="primary")
        if not results.is_running or not done:
            self._paced_from = None
        if results.is_running:
            words = f"Fitting: {done:,} of {total:,}{self._time_left(done, total)}"
            meter = tag("progress", value=done or None, max=total)
            return button("cancel-run", "Cancel") + meter + tag("b", words)
        if results.is_loading:
            return tag("b", "Opening the stored run…")
        if population and results.is_stale:
            changed = settings_text.differences(
                population_settings(population.settings), results.settings
            )
            made_with = "; ".join(
                f"{FIELDS[name].metadata['label']} {settings_text.format_setting(name, value)}"
                for name, value in changed.items()
            )
            warning = html.message(f"Stale: these results were made with {made_with}.", "warning")
            return again + button("old-settings", "Go back to those settings") + warning
        if population and results.is_outdated:
            words = "These stored results were made by another version of dbviz or of its library."
            return again + html.message(words, "warning")
        if population and population.is_complete and not population.is_fitted.any():
            statuses = (own for _, part in population.parts for own in part["status"].to_pylist())
            return html.message(why_none_was_fitted(Counter(statuses)), "warning")
        if population and population.is_complete:
            unfitted = total - int(population.is_fitted.sum())
            failed = f", {unfitted:,} could not be" if unfitted else ""
            return tag("b", f"{wording.galaxies(total - unfitted)} fitted{failed}.")
        if done:
            resume = button("fit-all", "Fit the rest", cls="primary")
            return resume + tag("b", f"{done:,} of {total:,} are fitted.")
        return button("fit-all", f"Fit all {wording.galaxies(total)}", cls="primary")

    def _time_left(self, done: int, total: int) -> str:
        if done:
            self._paced_from = self._paced_from or (time.monotonic(), done)
        if self._paced_from is None or done <= self._paced_from[1]:
            return ""
        pace_s = (time.monotonic() - self._paced_from[0]) / (done - self._paced_from[1])
        return f", {wording.wait(pace_s * (total - done))} left"


def _described(run: StoredRun) -> str:
    settings = settings_text.described(galaxy_settings(run.settings))
    return f"{run.author}, {wording.moment(run.time)}: {settings}"
