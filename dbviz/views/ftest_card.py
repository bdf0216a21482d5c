"""The F-test of this galaxy, and the episode counts of its catalog."""

import panel as pn
from markupsafe import Markup

from dbviz import wording
from dbviz.plots import style
from dbviz.plots.bars import Bar, BarPlot
from dbviz.state.store import Store
from dbviz.views.parts import (
    card,
    column,
    heading,
    plot_pane,
    row,
    text_pane,
    widget_options,
    write,
)
from engine.batch.census import Census
from engine.fit.result import Fit, Reconstruction
from engine.solve.ftest import degrees_of_freedom

_COUNTS = {1: "one", 2: "two", 3: "three"}


def verdict(fit: Fit) -> tuple[str, str]:
    """A headline, and the reason for it."""
    found = fit.reconstruction
    if found is None:
        return "No fit.", "There is nothing to test."
    if not found.f_tests:
        if fit.settings.max_components == 1:
            return "One component.", "The settings allow no second, so there is no test."
        return "No test is possible.", f"A second needs 7 bands, and there are {fit.band_count}."
    if found.component_count == 1:
        return "One component is enough.", "A second does not earn its three parameters."
    components = f"{_COUNTS[found.component_count].title()} components"
    if len(found.episodes) == 1:
        return f"{components}, one episode.", "They fit better, but make no separate peaks."
    times = ["now" if e.rising else f"{wording.duration(e.peak_gyr)} ago" for e in found.episodes]
    episodes = f"{_COUNTS[min(len(times), 3)]} episodes"
    return f"{components}, {episodes}.", f"They peak {', '.join(times[:-1])} and {times[-1]}."


def _chi2_bars(fit: Fit, found: Reconstruction) -> list[Bar]:
    return [
        Bar(
            f"{count} component{'s' * (count > 1)}",
            model.chi2,
            f"χ² {wording.number(model.chi2)}, {degrees_of_freedom(fit.band_count, count)} dof",
            style.MODEL if count == found.component_count else style.FAINT,
        )
        for count, model in enumerate(found.models, 1)
    ]


def _test_numbers(fit: Fit, found: Reconstruction) -> Markup:
    if not found.f_tests:
        return Markup()
    stats = {
        "F": " · ".join(wording.number(test.statistic) for test in found.f_tests),
        "Probability": " · ".join(wording.probability(test.probability) for test in found.f_tests),
        "Needs": f"{fit.settings.f_threshold:g}",
    }
    stat = Markup(
        '<div class="stat"><span class="name">{}</span><span class="value">{}</span></div>'
    )
    title = "F and its cumulative probability, for the second component and then any third."
    return Markup('<div class="stats small" title="{}">{}</div>').format(
        title, Markup().join(stat.format(*item) for item in stats.items())
    )


def _census_bars(census: Census) -> list[Bar]:
    counts = [
        ("1 episode", census.one_episode, style.SPECTRUM),
        ("2 or more", census.two_episodes, style.INK),
        ("From noise alone", census.two_by_noise, style.FAINT),
    ]
    return [
        Bar(name, count, f"{count} ({count / max(census.fitted, 1):.0%})", colour)
        for name, count, colour in counts
    ]


class FTestCard(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._verdict = text_pane(css_class="f-verdict", height=36)
        self._numbers = text_pane(css_class="f-numbers", height=36)
        self._progress = text_pane(css_class="census", height=54)
        self._chi2 = BarPlot("ftest_chi2", "χ²", 2)
        self._episodes = BarPlot("episode_counts", "Galaxies", 3)
        self._noise = text_pane(css_class="false-alarm")
        self._ask = pn.widgets.Button(
            label="Could noise alone do this?", **widget_options("ask-noise", width=170)
        )
        self._ask.on_click(lambda _: store.test_noise())
        store.param.watch(self._show_noise, ["shown", "noise", "is_testing_noise"])
        store.param.watch(self._show_fit, "shown")
        store.param.watch(self._show_census, "census")
        self._show_census()

    def _show_fit(self, *_: object) -> None:
        assert self._store.shown is not None
        fit = self._store.shown.fit
        found = fit.reconstruction
        write(self._verdict, Markup('<p class="verdict"><b>{}</b> {}</p>').format(*verdict(fit)))
        self._chi2.show(_chi2_bars(fit, found) if found else [])
        write(self._numbers, _test_numbers(fit, found) if found else Markup())

    def _show_noise(self, *_: object) -> None:
        store, noise = self._store, self._store.noise
        found = store.shown.fit.reconstruction if store.shown else None
        is_asked = noise is not None or store.is_testing_noise
        self._ask.param.update(visible=not is_asked, disabled=not (found and found.f_tests))
        words = Markup('<div class="note">Refitting noisy copies…</div>' if is_asked else "")
        if noise:
            words = Markup(
                '<div class="note"><b>False alarm {:.1%}{}</b> {} of {} noisy copies of the '
                "one-component fit had an F this large.</div>"
            ).format(
                noise.false_alarm,
                " so far." if store.is_testing_noise else ".",
                noise.as_strong,
                noise.trials,
            )
        write(self._noise, words)

    def _show_census(self, *_: object) -> None:
        census, total = self._store.census, len(self._store.entry.catalog)
        self._episodes.show(
            _census_bars(census) if census else [], census.fitted if census else None
        )
        if census is None:
            state = "Counting…"
        elif census.done < census.planned:
            state = f"Counting: {census.done} of {census.planned} galaxies so far."
        else:
            sampled = census.planned < total
            state = (
                f"A random {census.planned} of {total:,} galaxies."
                if sampled
                else f"All {total:,} galaxies."
            )
            state += f" {census.unfitted} could not be fitted." if census.unfitted else ""
        write(
            self._progress,
            Markup(
                '<p class="verdict"><b>{}</b> The last bar refits a noisy copy of each galaxy’s '
                "best one-episode model.</p>"
            ).format(state),
        )

    def __panel__(self) -> pn.Column:
        galaxy = column(
            text_pane(heading("F-test")),
            self._verdict,
            self._numbers,
            plot_pane(self._chi2.figure),
            column(self._ask, self._noise, height=30),
            sizing_mode="stretch_both",
        )
        catalog = column(
            text_pane(heading("Episodes in the catalog")),
            self._progress,
            plot_pane(self._episodes.figure),
            sizing_mode="stretch_both",
        )
        return card(
            row(
                galaxy,
                catalog,
                gap_px=22,
                sizing_mode="stretch_both",
                styles={"align-items": "stretch"},
            )
        )
