"""The corner plot, in the card beside the χ² surface."""

from typing import Any

from dbviz.jobs.threads import DRAWING, LatestRequest
from dbviz.plots import colours
from dbviz.state.displayed_fit import DisplayedFit
from dbviz.state.visitor import Visitor
from dbviz.views import html
from dbviz.views.html import NOTHING, div, key
from dbviz.views.screen import Screen
from engine.errors import InputError
from engine.posterior.posterior import Posterior


def _figure(posterior: Posterior) -> Any:
    from dbviz.plots.static.corner import corner_chart  # HoloViews is slow to load
    from dbviz.plots.static.with_bokeh import bokeh_figure

    borders: dict[str, Any] = {"min_border_left": 0, "min_border_right": 0}
    return bokeh_figure(corner_chart(posterior), toolbar_location=None, **borders)


class CornerCard:
    """Its figure is on the page only while its tab is open."""

    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        self._screen, self._state = screen, visitor.state
        self._drawing = LatestRequest(visitor.context, self._fail, DRAWING)
        self._drawn: DisplayedFit | None = None
        self._state.param.watch(self._update, ["shown", "view"])

    def _update(self, *_: object) -> None:
        shown, is_open = self._state.shown, self._state.view.card == "posterior"
        if not (is_open and shown and (posterior := shown.fit.posterior)):
            self._drawn = None
            self._drawing.cancel()
            self._screen.place("corner", None)
            advice = "Only a galaxy that the weighted estimator has fitted has one."
            empty = html.empty_state("No posterior.", advice) if is_open and shown else NOTHING
            self._screen.show("corner-key", empty)
        elif shown is not self._drawn:
            self._drawn = shown
            self._show_key(is_drawing=True)
            self._drawing.request(lambda: _figure(posterior), self._place)

    def _place(self, figure: Any) -> None:
        self._screen.place("corner", figure)
        self._show_key(is_drawing=False)

    def _show_key(self, is_drawing: bool) -> None:
        keys = (
            key("block", colours.ENVELOPE, "posterior: 68% and 95%"),
            key("dashes", colours.MUTED, "prior", "What was believed before the data."),
            div("hint", "Where the two agree, the data decided nothing. SFR is in M☉/yr."),
        )
        self._screen.show(
            "corner-key", div("corner-legend", *keys, aria_busy=is_drawing and "true")
        )

    def _fail(self, error: InputError) -> None:
        self._screen.show("corner-key", html.message(str(error)))
