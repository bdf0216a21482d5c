"""Above the Population tab: fitting the catalog, and cuts."""

import time
from collections import Counter
from collections.abc import Iterable
from functools import partial

from markupsafe import Markup

from dbviz import spelling, wording
from dbviz.state.sample import Sample
from dbviz.state.store import Store
from dbviz.state.view import CUTS
from dbviz.team.marked import FILTERS
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, tag
from dbviz.views.screen import Screen
from dbviz.views.summary import FLAG_WORDS
from engine.fit.flags import FLAG_EXPLANATIONS
from engine.fit.result import why_none_was_fitted
from engine.fit.settings import FIELDS
from engine.population.axes import LOG, axis_labels
from engine.population.census import galaxy_settings, population_settings
from engine.population.selection import RESIDUAL, Pick

_CUT_WORDS = {"z": ("Redshift", 0.1), "logmass": ("log M★", 0.5), "chi2_dof": ("χ²/dof", 0.5)}
_PICK_WORDS = {"peak": "peak time", "log:fwhm": "log width", "n_episodes": "episodes"}


class PopulationBar:
    def __init__(self, screen: Screen, store: Store, sample: Sample) -> None:
        self._screen, self._store, self._sample = screen, store, sample
        self._paced_from: tuple[float, int] | None = None
        screen.on_click("fit-all", sample.start)
        screen.on_click("cancel-all", sample.cancel)
        screen.on_click("select-all", sample.select_everything)
        screen.on_click("old-settings", self._restore_settings)
        screen.on("unpick", sample.unpick)
        screen.on("hide-flag", self._hide_flag)
        for name in (name for names in CUTS.values() for name in names):
            screen.on(name, partial(store.look, name))
        sample.param.watch(self._update, [name for name in sample.param if name != "name"])
        screen.on("stored-run", self._open_stored)
        sample.archive.param.watch(self._update, ["runs", "is_loading", "problem"])
        store.param.watch(self._update, ["entry", "view"])
        store.form.param.watch(self._update, "settings")
        self._update()

    def _restore_settings(self) -> None:
        if population := self._sample.population:
            self._store.form.take(galaxy_settings(population.settings))

    def _open_stored(self, run_id: object) -> None:
        for run in (run for run in self._sample.archive.runs if run.id == run_id):
            self._store.form.take(galaxy_settings(run.settings))

    def _stored_runs(self) -> Markup:
        """Choosing one takes its settings, which brings its results."""
        archive = self._sample.archive
        if not archive.runs:
            return NOTHING
        current = archive.made_with(population_settings(self._store.form.settings))
        options = {} if current else {"": f"Stored runs ({len(archive.runs)})…"}
        for run in archive.runs:
            words = spelling.described(galaxy_settings(run.settings))
            options[run.id] = f"Stored by {run.author}, {wording.moment(run.time)}: {words}"
        return html.select("stored-run", options, current.id if current else "", "Stored runs")

    def _hide_flag(self, flag: object) -> None:
        hidden = self._store.view.hidden_flags
        self._store.look("hide", ",".join(f for f in FLAG_WORDS if (f in hidden) != (f == flag)))

    def _update(self, *_: object) -> None:
        sample = self._sample
        has_results = sample.selection is not None and bool(sample.selection.population.parts)
        state = (
            "stale" if sample.is_stale else "ready" if has_results and sample.portrait else "empty"
        )
        bar = div("run-state", self._run(), self._stored_runs(), data_state=state)
        bar += html.message(sample.problem or sample.archive.problem)
        self._screen.show("population-bar", bar + (self._cuts() if has_results else NOTHING))
        self._screen.show("population-empty", self._empty() if state == "empty" else NOTHING)

    def _run(self) -> Markup:
        sample, total = self._sample, len(self._store.entry.catalog)
        population, done = (
            sample.population,
            sample.population.done_count if sample.population else 0,
        )
        if not sample.is_running or not done:
            self._paced_from = None
        if sample.is_running:
            meter = tag("progress", value=done or None, max=total)
            words = f"Fitting: {done:,} of {total:,}{self._time_left(done, total)}"
            return div("row", button("cancel-all", "Cancel"), meter, tag("b", words), self._chips())
        if sample.archive.is_loading:
            return div("row", tag("b", "Opening the stored run…"))
        if population and sample.is_stale:
            current = population_settings(self._store.form.settings)
            changed = spelling.differences(population_settings(population.settings), current)
            made_with = "; ".join(
                f"{FIELDS[name].metadata['label']} {spelling.spelt(name, value)}"
                for name, value in changed.items()
            )
            warning = html.message(f"Stale: these results were made with {made_with}.", "warning")
            again = button("fit-all", "Fit all again", cls="primary")
            return div("row", again, button("old-settings", "Go back to those settings"), warning)
        if sample.is_outdated:
            words = "These stored results were made by another version of dbviz or of its library."
            again = button("fit-all", "Fit all again", cls="primary")
            return div("row", again, html.message(words, "warning"), self._chips())
        if population and population.is_complete and not population.is_fitted.any():
            statuses = (own for _, part in population.parts for own in part["status"].to_pylist())
            return div("row", html.message(why_none_was_fitted(Counter(statuses)), "warning"))
        if population and population.is_complete:
            unfitted = total - int(population.is_fitted.sum())
            words = f"{total - unfitted:,} galaxies fitted" + f", {unfitted:,} could not be" * bool(
                unfitted
            )
            return div("row", tag("b", f"{words}."), self._chips())
        if done:
            resume = button("fit-all", "Fit the rest", cls="primary")
            return div("row", resume, tag("b", f"Stopped at {done:,} of {total:,}."), self._chips())
        return div("row", button("fit-all", f"Fit all {total:,} galaxies", cls="primary"))

    def _time_left(self, done: int, total: int) -> str:
        if done:
            self._paced_from = self._paced_from or (time.monotonic(), done)
        if self._paced_from is None or done <= self._paced_from[1]:
            return ""
        pace_s = (time.monotonic() - self._paced_from[0]) / (done - self._paced_from[1])
        return f", {wording.wait(pace_s * (total - done))} left"

    def _chips(self) -> Markup:
        selection = self._sample.selection
        if selection is None or selection.is_everything:
            return NOTHING
        chips: Iterable[Markup] = (
            button(
                "unpick", f"{self._described(pick)} ✕", name, cls="small chip", title="Undo this"
            )
            for name, pick in self._sample.picks.items()
        )
        marked = self._store.view.marked
        by_mark = button("marked", f"{FILTERS[marked]} ✕", "any", cls="small chip")
        chips = (*chips, by_mark) if marked != "any" else tuple(chips)
        count = tag("span", f"{int(selection.chosen.sum()):,} selected", cls="selected-count")
        return div("row chips grow", *chips, count, button("select-all", "Select all", cls="small"))

    def _described(self, pick: Pick) -> str:
        if pick.x == RESIDUAL:
            return "residuals"
        if pick.y:
            return "drawn on the scatter plot"
        name = _PICK_WORDS.get(pick.x) or axis_labels(self._store.entry.catalog).get(
            pick.x.removeprefix(LOG)
        )
        if pick.x == "n_episodes":
            return "one episode" if max(pick.xs) < 2 else "two episodes or more"
        return f"{name} {wording.number(min(pick.xs))} to {wording.number(max(pick.xs))}"

    def _cuts(self) -> Markup:
        view, cuts = self._store.view, []
        for axis, names in CUTS.items():
            words, step = _CUT_WORDS[axis]
            inputs = (
                html.number_input(
                    name, getattr(view, name), step, f"{words} {end}", placeholder=end
                )
                for name, end in zip(names, ("min", "max"), strict=True)
            )
            cuts.append(div("row cut", tag("b", words), *inputs))
        flags = (
            button(
                "hide-flag",
                words,
                flag,
                title=FLAG_EXPLANATIONS[flag],
                aria_pressed=str(flag in view.hidden_flags).lower(),
            )
            for flag, words in FLAG_WORDS.items()
        )
        return div("row cuts", *cuts, div("row", tag("b", "Hide"), div("segments small", *flags)))

    def _empty(self) -> Markup:
        if self._sample.is_running or self._sample.is_drawing or self._sample.archive.is_loading:
            return html.empty_state(
                "The plots fill in as results arrive.", "You can go on picking galaxies meanwhile."
            )
        return html.empty_state(
            "See the whole catalog at once.",
            "Fit all galaxies with the settings on the left, to plot any result against any other, "
            "count episodes, stack histories and spot odd galaxies.",
        )
