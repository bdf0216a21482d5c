"""Above the Population tab: cuts, and what is selected."""

from collections.abc import Iterable
from functools import partial

from markupsafe import Markup

from dbviz.state.view import CUTS
from dbviz.state.visitor import Visitor
from dbviz.team.marked import FILTERS
from dbviz.text import wording
from dbviz.views import html
from dbviz.views.galaxy.summary import FLAG_WORDS
from dbviz.views.html import NOTHING, button, div, tag
from dbviz.views.screen import Screen
from engine.fit.flags import FLAG_EXPLANATIONS
from engine.population.axes import LOG, axis_labels
from engine.population.selection import RESIDUAL, Pick

_CUT_WORDS = {"z": ("Redshift", 0.1), "logmass": ("log M★", 0.5), "chi2_dof": ("χ²/dof", 0.5)}
_PICK_WORDS = {"peak": "peak time", "log:fwhm": "log width", "n_episodes": "episodes"}


class PopulationBar:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        state, sample, self._results = visitor.state, visitor.sample, visitor.results
        self._screen, self._state, self._sample = screen, state, sample
        screen.on_click("select-all", sample.select_everything)
        screen.on("unpick", sample.unpick)
        screen.on("hide-flag", self._hide_flag)
        for name in (name for names in CUTS.values() for name in names):
            screen.on(name, partial(state.look, name))
        sample.param.watch(self._update, [name for name in sample.param if name != "name"])
        self._results.param.watch(self._update, ["is_stale", "is_running", "is_loading"])
        state.param.watch(self._update, "view")
        self._update()

    def _hide_flag(self, flag: object) -> None:
        hidden = self._state.view.hidden_flags
        self._state.look("hide", ",".join(f for f in FLAG_WORDS if (f in hidden) != (f == flag)))

    def _update(self, *_: object) -> None:
        sample = self._sample
        has_results = sample.selection is not None and bool(sample.selection.population.parts)
        status = "ready" if has_results and sample.plot_data else "empty"
        status = "stale" if self._results.is_stale and has_results else status
        bar = tag("div", html.message(sample.problem), data_state=status)
        self._screen.show("selected", self._chips())
        self._screen.show("population-bar", bar + (self._cuts() if has_results else NOTHING))
        self._screen.show("population-empty", self._empty() if status == "empty" else NOTHING)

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
        marked = self._state.view.marked
        by_mark = button("marked", f"{FILTERS[marked]} ✕", "any", cls="small chip")
        chips = (*chips, by_mark) if marked != "any" else tuple(chips)
        count = tag("span", f"{int(selection.chosen.sum()):,} selected", cls="selected-count")
        return div("row chips grow", *chips, count, button("select-all", "Select all", cls="small"))

    def _described(self, pick: Pick) -> str:
        if pick.x == RESIDUAL:
            return "residuals"
        if pick.y:
            return "drawn on the scatter plot"
        name = _PICK_WORDS.get(pick.x) or axis_labels(self._state.entry.catalog).get(
            pick.x.removeprefix(LOG)
        )
        if pick.x == "n_episodes":
            return "one episode" if max(pick.xs) < 2 else "two episodes or more"
        return f"{name} {wording.number(min(pick.xs))} to {wording.number(max(pick.xs))}"

    def _cuts(self) -> Markup:
        view, selection, cuts = self._state.view, self._sample.selection, []
        raised = {*view.hidden_flags, *(selection.raised_flags if selection else ())}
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
            if flag in raised
        )
        hide = div("row small flag-filter", tag("b", "Hide"), *flags) if raised else NOTHING
        return div("row cuts", *cuts, hide)

    def _empty(self) -> Markup:
        if self._results.is_running or self._results.is_loading or self._sample.is_drawing:
            return html.empty_state(
                "The plots fill in as results arrive.", "You can go on picking galaxies meanwhile."
            )
        return html.empty_state(
            "See the whole catalog at once.",
            "Fit all galaxies with the sidebar’s settings, to plot any result against any other, "
            "count episodes, stack histories and spot odd galaxies.",
        )
