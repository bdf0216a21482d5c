"""Under the Population tab's bar: how good the fitted redshifts are, and zero points."""

import dataclasses
from pathlib import Path

from markupsafe import Markup

from dbviz.state.visitor import Visitor
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, tag
from dbviz.views.screen import Screen
from engine.population.guides import KNOWN_AGAINST_FITTED


class RedshiftBar:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        self._screen, self._visitor = screen, visitor
        calibrating = visitor.calibrating
        screen.on_click("calibrate", calibrating.start)
        screen.on_click("close-zero-points", calibrating.close)
        screen.on_click("apply-zero-points", calibrating.apply)
        screen.on_click("remove-zero-points", calibrating.remove)
        screen.on_click("save-zero-points", self._save)
        screen.on_click("plot-redshifts", self._plot)
        calibrating.param.watch(self._update, ["share_done", "found", "problem"])
        visitor.sample.param.watch(self._update, "plot_data")
        visitor.state.param.watch(self._update, "entry")
        self._update()

    def _plot(self) -> None:
        state = self._visitor.state
        x, y = KNOWN_AGAINST_FITTED
        state.view = dataclasses.replace(state.view, x=x, y=y, colour="p_second")

    def _save(self) -> None:
        if found := self._visitor.calibrating.found:
            name = f"{Path(found.catalog_name).stem}.zero-points.json"
            self._visitor.downloads.start(
                name, lambda path: path.write_text(found.to_json(), "utf-8")
            )

    def _update(self, *_: object) -> None:
        self._screen.show("redshift-bar", self._score() + self._zero_points())

    def _score(self) -> Markup:
        plot_data = self._visitor.sample.plot_data
        if plot_data is None or (score := plot_data.redshift_score) is None:
            return NOTHING
        about = "Of Δz/(1 + z). Outliers lie beyond 0.15, and the intervals should hold 68%."
        words = tag(
            "span", tag("b", f"{score.count:,} known redshifts:"), f" {score}.", title=about
        )
        return div("row redshift-score", words, button("plot-redshifts", "Plot them", cls="small"))

    def _zero_points(self) -> Markup:
        calibrating, entry = self._visitor.calibrating, self._visitor.state.entry
        close = button("close-zero-points", "✕", cls="small", aria_label="Close the zero points")
        title = tag("b", "Zero points:")
        if calibrating.problem:
            return div("row", html.message(calibrating.problem), close)
        if calibrating.share_done is not None:
            meter = tag("progress", value=f"{calibrating.share_done:.2f}", max=1)
            return div("row", title, "fitting galaxies of known redshift", meter, close)
        if found := calibrating.found:
            factors = "\n".join(f"{name} × {own:.3f}" for name, own in found.factors.items())
            words = (
                f"{found.after.count} galaxies held out go from NMAD {found.before.nmad:.3f} to "
                f"{found.after.nmad:.3f}, and from {found.before.outliers:.1%} outliers to "
                f"{found.after.outliers:.1%}." + " That is no gain." * (not found.is_a_gain)
            )
            return div(
                "row zero-points",
                title,
                tag("span", words, title=factors),
                button("apply-zero-points", "Apply", cls="small", disabled=entry.file is None),
                button(
                    "save-zero-points", "Save", cls="small", title="For dbviz fit --zero-points"
                ),
                close,
            )
        if applied := entry.mapping.zero_points.values():
            words = f"the fluxes are multiplied by {min(applied):.3f} to {max(applied):.3f}."
            return div(
                "row zero-points", title, words, button("remove-zero-points", "Remove", cls="small")
            )
        return NOTHING
