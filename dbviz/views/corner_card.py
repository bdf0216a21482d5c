"""The corner plot, in the card beside the χ² surface."""

from dbviz.plots import colours
from dbviz.plots.corner import CornerPlot
from dbviz.plots.corner_layout import corner_of
from dbviz.state.shown import Shown
from dbviz.state.store import Store
from dbviz.views import html
from dbviz.views.html import NOTHING, div, key
from dbviz.views.screen import Screen


class CornerCard:
    """Its figure is on the page only while its tab is open."""

    def __init__(self, screen: Screen, store: Store) -> None:
        self._screen, self._store = screen, store
        self._plot: CornerPlot | None = None
        self._drawn: Shown | None = None
        store.param.watch(self._update, ["shown", "view"])

    def _update(self, *_: object) -> None:
        shown, is_open = self._store.shown, self._store.view.card == "posterior"
        if not (is_open and shown and shown.fit.posterior):
            self._plot = self._drawn = None
            self._screen.place("corner", None)
            advice = "Only a galaxy that the weighted estimator has fitted has one."
            empty = html.empty_state("No posterior.", advice) if is_open and shown else NOTHING
            self._screen.show("corner-key", empty)
        elif shown is not self._drawn:
            self._plot, self._drawn = self._plot or CornerPlot(), shown
            self._plot.show(corner_of(shown.fit.posterior))
            self._screen.place("corner", self._plot.figure)
            keys = (
                key("block", colours.BAND, "posterior: 68% and 95%"),
                key("dashes", colours.MUTED, "prior", "What was believed before the data."),
                div("hint", "Where the two agree, the data decided nothing. SFR is in M☉/yr."),
            )
            self._screen.show("corner-key", div("corner-legend", *keys))
