"""The episodes of this galaxy and of its catalog, by posterior and F-test, or else a comparison."""

import math

from markupsafe import Markup

from dbviz.plots import colours
from dbviz.state.visitor import Visitor
from dbviz.text import wording
from dbviz.views.galaxy.compare import families_table, pinned_table
from dbviz.views.html import NOTHING, bars, button, div, segments, tag
from dbviz.views.screen import Screen
from engine.best_fit.result import Reconstruction
from engine.fit.result import Fit
from engine.least_squares.ftest import degrees_of_freedom
from engine.population.episode_counts import EpisodeCounts
from engine.posterior.posterior import Posterior

_CARDS = {
    "ftest": "Episodes",
    "posterior": "Posterior",
    "redshift": "p(z)",
    "families": "Families",
    "pinned": "Pinned",
}
_COUNTS = {1: "one", 2: "two", 3: "three"}
_LIKELY = 0.8
_WEAK_DELTA_CHI2 = 7.8  # three needless parameters gain this much one time in twenty


def posterior_verdict(posterior: Posterior) -> tuple[str, str]:
    """A headline, and the reason for it."""
    chance, before = posterior.p_two_episodes, posterior.prior.has_second_episode.mean()
    headline = "A second episode is possible."
    if chance > _LIKELY:
        headline = "Two episodes are likely."
    elif chance < 1 - _LIKELY:
        headline = "No sign of a second episode."
    chances = f"{wording.percent(chance)}, against {wording.percent(before)} before the data"
    return headline, f"Its probability is {chances}."


def verdict(fit: Fit) -> tuple[str, str]:
    """The F-test's headline, and the reason for it."""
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
    if (gain := found.models[0].chi2 - found.best.chi2) < _WEAK_DELTA_CHI2:
        return f"{components}, on weak evidence.", f"χ² falls by only {wording.number(gain, 2)}."
    if len(found.episodes) == 1:
        return f"{components}, one episode.", "They fit better, but make no separate peaks."
    times = ["now" if e.rising else f"{wording.duration(e.peak_gyr)} ago" for e in found.episodes]
    episodes = f"{_COUNTS[min(len(times), 3)]} episodes"
    return f"{components}, {episodes}.", f"They peak {', '.join(times[:-1])} and {times[-1]}."


def _verdicts(fit: Fit) -> Markup:
    """Where there is a posterior, it leads, and the F-test follows quietly."""
    if fit.posterior is None:
        return _verdict(*verdict(fit))
    found = fit.reconstruction
    is_plain = found and found.f_tests and found.component_count == 1  # the bars give the reason
    f_test = div("hint f-verdict", "F-test: ", " ".join(verdict(fit)[: 1 if is_plain else 2]))
    return _verdict(*posterior_verdict(fit.posterior)) + f_test


def _chi2_bars(fit: Fit, found: Reconstruction) -> Markup:
    rows = [
        (
            f"{count} component{'s' * (count > 1)}: χ² {wording.number(model.chi2)}, "
            f"{degrees_of_freedom(fit.band_count, count)} dof",
            model.chi2,
            colours.MODEL if count == found.component_count else colours.FAINT,
        )
        for count, model in enumerate(found.models, 1)
    ]
    return bars("ftest-chi2", rows, max(model.chi2 for model in found.models))


def _test_numbers(fit: Fit, found: Reconstruction) -> Markup:
    if not found.f_tests:
        return Markup()
    stats = {
        "F": " · ".join(wording.number(test.statistic) for test in found.f_tests),
        "Support for more": " · ".join(wording.percent(test.probability) for test in found.f_tests),
        "Needs": f"{100 * fit.settings.f_threshold:g}%",
    }
    stat = Markup(
        '<div class="stat"><span class="name">{}</span><span class="value">{}</span></div>'
    )
    title = (
        "F, and its cumulative probability as the support: for a second component, then a third."
    )
    return div("stats small", *(stat.format(*item) for item in stats.items()), title=title)


def episode_bars(episode_counts: EpisodeCounts, cls: str) -> Markup:
    counts = [("Second episode, posterior", episode_counts.p_two_episodes, colours.MEDIAN)]
    if episode_counts.one_episode + episode_counts.two_episodes or not episode_counts.fitted:
        counts += [
            ("F-test, 1 episode", episode_counts.one_episode, colours.SPECTRUM),
            ("F-test, 2 or more", episode_counts.two_episodes, colours.INK),
            ("From noise alone", episode_counts.two_by_noise, colours.FAINT),
        ]
    rows = [
        (f"{name}: {count:,.0f} ({count / max(episode_counts.fitted, 1):.0%})", count, colour)
        for name, count, colour in counts
        if not math.isnan(count)
    ]
    return bars(cls, rows, episode_counts.fitted)


def _verdict(headline: str, reason: str) -> Markup:
    return tag("p", tag("b", headline), " ", reason, cls="verdict")


class FTestCard:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        state, counts, self._marking = visitor.state, visitor.counts, visitor.marking
        self._marking.param.watch(self._show_fit, "marked")
        self._screen, self._state, self._counts = screen, state, counts
        screen.on_click("painted", counts.begin)
        screen.on_click("ask-noise", state.test_noise)
        state.param.watch(self._show_fit, ["shown", "noise", "is_testing_noise", "view"])
        counts.param.watch(self._show_counts, "episode_counts")
        self._show_counts()

    def _show_fit(self, *_: object) -> None:
        if self._state.shown is None:
            return
        shown, card = self._state.shown, self._state.view.card
        self._screen.show("card-tabs", segments("card", self._cards(), [card], "tabs"))
        tables = {"families": families_table, "pinned": pinned_table}
        self._screen.show("comparison", tables[card](shown) if card in tables else NOTHING)
        fit, found = shown.fit, shown.fit.reconstruction
        figures = _test_numbers(fit, found) + _chi2_bars(fit, found) if found else NOTHING
        noise = div("false-alarm", self._noise() if found and found.f_tests else NOTHING)
        self._screen.show("ftest", _verdicts(fit) + figures + noise)

    def _cards(self) -> dict[str, str]:
        count = len(self._marking.marked.by_row.get(self._state.row, []))
        marks = {"marks": f"Marks ({count})" if count else "Marks"}
        shown = self._state.shown
        has_redshifts = (shown and shown.redshifts) or self._state.view.card == "redshift"
        cards = {
            name: words for name, words in _CARDS.items() if has_redshifts or name != "redshift"
        }
        return cards | marks if self._marking.is_possible else cards

    def _noise(self) -> Markup:
        noise, is_testing = self._state.noise, self._state.is_testing_noise
        if noise:
            rate = f"False alarm {noise.false_alarm:.1%}{' so far' * is_testing}."
            count = f"{noise.as_strong} of {noise.trials} noisy copies of the one-component fit"
            return div("note", tag("b", rate), f" {count} had an F this large.")
        if is_testing:
            return div("note", "Refitting noisy copies…")
        return button("ask-noise", "Could noise alone do this?")

    def _show_counts(self, *_: object) -> None:
        counted, total = self._counts.episode_counts, len(self._state.entry.catalog)
        if counted is None:
            status = "Counting the catalog’s episodes…"
        elif counted.done < counted.planned:
            status = f"Episodes in {counted.done:,} of {counted.planned:,} galaxies so far."
        else:
            sampled = counted.planned < total
            status = (
                f"Episodes in a random {counted.planned} of {total:,} galaxies."
                if sampled
                else f"Episodes in all {total:,} galaxies."
            )
            status += f" {counted.unfitted:,} could not be fitted." if counted.unfitted else ""
        about = "The last bar refits a noisy copy of each galaxy’s best one-episode model."
        if counted and math.isnan(counted.two_by_noise):
            about = "Noise alone makes some second episodes. This run did not measure how many."
        counts = episode_bars(counted, "episode-counts") if counted else NOTHING
        self._screen.show(
            "catalog-episodes",
            div("verdict", tag("b", status), " ", tag("span", "?", cls="help"), title=about)
            + counts,
        )
