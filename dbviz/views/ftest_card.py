"""The F-test of this galaxy, and the episode counts of its catalog."""

import panel as pn
from markupsafe import Markup

from dbviz import wording
from dbviz.plots import style
from dbviz.plots.bars import Bar, BarPlot
from dbviz.state.store import Store
from dbviz.views.parts import card, column, heading, plot_pane, row, text_pane, write
from engine.batch.census import Census
from engine.fit.result import Fit, Reconstruction
from engine.solve.ftest import degrees_of_freedom


def verdict(fit: Fit) -> tuple[str, str]:
    """A headline, and the reason for it."""
    found = fit.reconstruction
    if found is None:
        return "No fit.", "There is nothing to test."
    if found.f_test is None:
        if fit.settings.max_components == 1:
            return "One component.", "The settings allow no second, so there is no test."
        return (
            "No test is possible.",
            f"A second component needs 7 bands, and there are {fit.band_count}.",
        )
    if not found.f_test.accepted:
        return (
            "One component is enough.",
            "A second does not lower χ² enough to earn its three parameters.",
        )
    if len(found.episodes) == 1:
        return (
            "Two components, one episode.",
            "The second lowers χ² enough, but makes no separate peak.",
        )
    early, late = found.episodes[0], found.episodes[-1]
    later = (
        "another is still rising"
        if late.rising
        else f"another {wording.duration(late.peak_gyr)} ago"
    )
    return (
        "Two components, two episodes.",
        f"One peaked {wording.duration(early.peak_gyr)} ago, and {later}.",
    )


def _chi2_bars(fit: Fit, found: Reconstruction) -> list[Bar]:
    models = {"1 component": found.one_component, "2 components": found.two_components}
    return [
        Bar(
            name,
            model.chi2,
            f"χ² {wording.number(model.chi2)}, {degrees_of_freedom(fit.band_count, count)} dof",
            style.MODEL if count == found.component_count else style.FAINT,
        )
        for count, (name, model) in enumerate(models.items(), 1)
        if model
    ]


def _census_bars(census: Census) -> list[Bar]:
    counts = [
        ("1 episode", census.one_episode, style.SPECTRUM),
        ("2 episodes", census.two_episodes, style.INK),
        ("2 by noise alone", census.two_by_noise, style.FAINT),
    ]
    return [
        Bar(name, count, f"{count} ({count / max(census.fitted, 1):.0%})", colour)
        for name, count, colour in counts
    ]


class FTestCard(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._verdict = text_pane(css_class="verdict")
        self._numbers = text_pane(css_class="f-numbers")
        self._progress = text_pane(css_class="census")
        self._chi2 = BarPlot("ftest_chi2", "χ²", 2)
        self._episodes = BarPlot("episode_counts", "Galaxies", 3)
        store.param.watch(self._show_fit, "shown")
        store.param.watch(self._show_census, "census")
        self._show_census()

    def _show_fit(self, *_: object) -> None:
        assert self._store.shown is not None
        fit = self._store.shown.fit
        found = fit.reconstruction
        write(self._verdict, Markup('<p class="verdict"><b>{}</b> {}</p>').format(*verdict(fit)))
        self._chi2.show(_chi2_bars(fit, found) if found else [])
        numbers = Markup()
        if found and found.f_test:
            numbers = Markup(
                '<div class="stats small">'
                '<div class="stat"><span class="name">F</span><span class="value">{}</span></div>'
                '<div class="stat" title="The cumulative probability of that F.">'
                '<span class="name">Probability</span><span class="value">{}</span></div>'
                '<div class="stat"><span class="name">Must exceed</span>'
                '<span class="value">{:g}</span></div></div>'
            ).format(
                wording.number(found.f_test.statistic),
                wording.probability(found.f_test.probability),
                fit.settings.f_threshold,
            )
        write(self._numbers, numbers)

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
