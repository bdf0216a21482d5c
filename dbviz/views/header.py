"""The tabs, the theme, who is logged in, and whether anything is under way."""

from functools import partial

from dbviz.state.view import VIEW_FIELDS
from dbviz.state.visitor import Visitor
from dbviz.views.html import NOTHING, button, segments, tag
from dbviz.views.screen import Screen


class Header:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        state, sample, self._results = visitor.state, visitor.sample, visitor.results
        self._screen, self._state, self._sample = screen, state, sample
        for name, spec in VIEW_FIELDS.items():
            if "choices" in spec.metadata:
                screen.on(name, partial(state.look, name))
        screen.on("theme", lambda theme: screen.set_theme(is_dark=theme == "dark"))
        state.param.watch(self._update, ["view", "busy"])
        sample.param.watch(self._update, "is_drawing")
        self._results.param.watch(self._update, "own_runs")
        screen.on("go-back", visitor.go_back_to)
        if user := visitor.context.user:
            leave = tag("form", tag("button", "Log out"), method="post", action="logout")
            screen.show("user", tag("span", user, title=user) + leave)
        self._update()

    def _update(self, *_: object) -> None:
        state, sample = self._state, self._sample
        tabs = {name: name.title() for name in VIEW_FIELDS["tab"].metadata["choices"]}
        self._screen.show("tabs", segments("tab", tabs, [state.view.tab]))
        status = NOTHING
        if state.busy:
            status = tag("span", "Fitting…", cls="busy", role="status")
        elif runs := self._results.own_runs:
            done = sum(run.job.population.done_count for run in runs)
            share = done / sum(len(run.entry.catalog) for run in runs)
            words = f"{'Catalog' if len(runs) == 1 else f'{len(runs)} runs'} {share:.0%}"
            status = button("tab", words, "population", cls="working-on", title="Watch or cancel")
        elif sample.is_drawing:
            status = tag("span", "Drawing…", cls="working-on", role="status")
        self._screen.show("status", status)
