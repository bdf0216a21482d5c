"""The Lab's plots and its score."""

from markupsafe import Markup

from dbviz.plots import colours
from dbviz.plots.live.lab import OLD, YOUNG, BuildPlot, LightPlot, shows_dust
from dbviz.state.teaching.lab import DRAW_COUNT
from dbviz.state.visitor import Visitor
from dbviz.text import wording
from dbviz.views import html
from dbviz.views.galaxy.redshift_card import redshift_plot
from dbviz.views.galaxy.summary import HEADLINES, titled
from dbviz.views.html import NOTHING, div, key, tag
from dbviz.views.screen import Screen
from engine.fit.result import STATUS_EXPLANATIONS
from engine.sfh.episodes import episodes_of
from engine.validation.lab import YOUNG_GYR, LabGalaxy, tally
from engine.validation.survey import GOODS_SOUTH

_SCORED = ("logmass", "sfr100", "t50", "av")


class LabTab:
    """Its figures are made when the tab is first opened."""

    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        self._screen, self._lab = screen, visitor.lab
        self._plots: tuple[LightPlot, BuildPlot] | None = None
        self._drawn: LabGalaxy | None = None
        self._lab.param.watch(self._update, ["lab_galaxy", "fitted", "draws", "problem"])
        self._update()

    def _update(self, *_: object) -> None:
        lab, lab_galaxy, show = self._lab, self._lab.lab_galaxy, self._screen.show
        if lab_galaxy is None:
            show("lab-score", html.message(lab.problem))
            return
        light, build = self._plots = self._plots or (LightPlot(), BuildPlot())
        if lab_galaxy is not self._drawn:
            self._drawn = lab_galaxy
            light.show(lab_galaxy, lab.form.settings)
            build.show(lab_galaxy, lab.is_moving)
        build.show_fits(lab.fitted, lab.draws)
        self._screen.place("lab-light", light.figure)
        self._screen.place("lab-history", build.figure)
        young = f"under {wording.duration(YOUNG_GYR)}"
        keys = (
            key("dot", colours.INK, "observed"),
            key("line", colours.MUTED, "all stars"),
            key("line", YOUNG, young),
            key("line", OLD, "older"),
            key("line", colours.AGN, "dust") if shows_dust(lab_galaxy) else NOTHING,
        )
        show("lab-light-head", html.card_head("Its light", *keys))
        shares = lab_galaxy.young_light.flux_ujy / lab_galaxy.light.flux_ujy.clip(1e-300)
        words = (
            f"Young stars are {lab_galaxy.young_mass_share:.1%} of the mass formed. They give "
            f"{shares[0]:.0%} of the light in U, and {shares[len(GOODS_SOUTH) - 1]:.0%} at 4.5 µm."
        )
        show("lab-light-foot", html.note(words))
        others = key("line", colours.MUTED, "other draws") if lab.draws else NOTHING
        truth = key("line", colours.TRUTH, "truth: drag its handles")
        show(
            "lab-history-head",
            html.card_head(
                "Its history", truth, key("envelope", colours.ENVELOPE, "fit, 68%"), others
            ),
        )
        show("lab-score", self._score(lab_galaxy))

    def _score(self, lab_galaxy: LabGalaxy) -> Markup:
        lab, fitted, title = self._lab, self._lab.fitted, html.heading("Score")
        if lab.problem:
            return title + html.message(lab.problem)
        if fitted is None:
            return title + div("hint", "Let go to fit it." if lab.is_moving else "Fitting…")
        found, truth = fitted.fit.reconstruction, lab_galaxy.mock.truth
        if found is None:
            return title + html.message(
                f"Not fitted. {STATUS_EXPLANATIONS[fitted.fit.status]}", "warning"
            )
        rows, spread = [], []
        counted = tally(lab.draws)
        for name in _SCORED:
            written, estimate = HEADLINES[name][2], found.estimates[name]
            interval = (
                f"{written(estimate.lo)}–{written(estimate.hi)}"
                if fitted.fit.settings.intervals
                else ""
            )
            rows.append(
                [
                    titled(name),
                    written(truth[name]),
                    tag("span", written(estimate.value), tag("small", interval)),
                ]
            )
            if counted:
                low, middle, high = map(written, counted.percentiles[name])
                spread.append([titled(name), middle, f"{low}–{high}"])
        redshifts, true_redshift = fitted.fit.redshifts, lab_galaxy.design.redshift
        if redshifts:
            interval = tag("small", "{:.2f}–{:.2f}".format(*redshifts.interval))
            found_at = tag("span", f"{redshifts.headline:.2f}", interval)
            rows.insert(0, ["Redshift", f"{true_redshift:.2f}", found_at])
        if posterior := fitted.fit.posterior:
            chance = wording.percent(posterior.p_two_episodes)
            rows.append(
                ["Second episode", "yes" if lab_galaxy.has_second_episode else "no", chance]
            )
        else:
            rows.append(
                ["Episodes", str(len(episodes_of(lab_galaxy.history))), str(len(found.episodes))]
            )
        r2 = tag(
            "span",
            f"R² {fitted.r2:.2f}".replace("-", "−"),
            cls="r2",
            title="Of the smoothed histories in log time. 1 is perfect.",
        )
        score = div("head", title, r2) + html.table(["", "True", "Fit, 68%"], rows, "score-table")
        kept = 10 ** (truth["logmass"] - lab_galaxy.design.log_formed_msun)
        score += div(
            "hint formed",
            f"The slider’s {lab_galaxy.design.log_formed_msun:.2f} is all the mass that ever "
            f"formed. M★ is the {kept:.0%} that stars still hold.",
        )
        score += redshift_plot(redshifts, true_redshift) if redshifts else NOTHING
        if counted is None:
            return score
        heading = f"{len(lab.draws)} draws" + " so far" * (len(lab.draws) < DRAW_COUNT)
        words = (
            f"The F-test finds two episodes in {counted.two_episodes} of {counted.count}. "
            f"Correlation of t50 with Av: {counted.age_dust_correlation:+z.2f}."
        )
        return (
            score
            + html.table([tag("b", heading), "Median", "68%"], spread, "draws-table")
            + div("hint tally", words.replace("-", "−"))
        )
