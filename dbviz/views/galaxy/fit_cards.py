"""The three linked plots of one fit: photometry, history and χ² surface."""

from typing import Any

from markupsafe import Markup

from dbviz.plots import colours
from dbviz.plots.data.history import HistoryData, history_data
from dbviz.plots.data.sed import SedData, model_data, sed_data, shows_parts
from dbviz.plots.data.surface import surface_data
from dbviz.plots.live import chi2_map
from dbviz.plots.live.history import HistoryPlot
from dbviz.plots.live.sed import SedPlot
from dbviz.plots.live.surface import SurfacePlot
from dbviz.state.displayed_fit import DisplayedFit, DrawnModel
from dbviz.state.page_state import PageState
from dbviz.state.view import View
from dbviz.text import wording
from dbviz.views import html
from dbviz.views.html import card_head, div, key, note, tag
from dbviz.views.screen import Screen
from engine.catalog.parse.table import shortened
from engine.fit.result import Fit
from engine.settings.photometry import LIMITS, BandUse
from engine.sfh.families import FAMILIES

_CHOICES = {
    "flux": {"fnu": "Fν", "nufnu": "νFν", "ab": "AB"},
    "frame": {"observed": "Observed", "rest": "Rest"},
    "face": {"histories": "Histories", "map": "Map"},
}
_UNUSABLE = (BandUse.MISSING, BandUse.TOO_RED)
_FAMILY_LABELS = {family.label for family in FAMILIES.values()}  # the Families card has their key
_BEST_FIT = "The paper’s method: the one smooth model with the least χ²."
_MAP_AXES = {"time": "time", "tau": "τ", "av": "Av", "metallicity": "Z"}


class _FitCard:
    """Follows the store, and draws again when the fit or one of its `choices` changes."""

    choices: tuple[str, ...]

    def __init__(self, screen: Screen, state: PageState) -> None:
        self._screen, self._state = screen, state
        self._galaxy: object = None
        state.param.watch(self._update, ["shown", "tapped", "view"])

    def _update(self, *events: Any) -> None:
        state, shown = self._state, self._state.shown
        changed = {event.name: event.old for event in events}
        old_view = changed.get("view", state.view)
        new_choices = [n for n in self.choices if getattr(old_view, n) != getattr(state.view, n)]
        if shown is None or not (new_choices or changed.keys() - {"view"}):
            return
        if "shown" in changed or new_choices:
            galaxy, self._galaxy = self._galaxy, (state.entry, state.row)
            self._show(shown, state.view, galaxy == self._galaxy and new_choices in ([], ["card"]))
        self._show_others(shown, state.view, state.tapped)

    def _switch(self, name: str) -> Markup:
        return html.segments(name, _CHOICES[name], [getattr(self._state.view, name)], "small")

    def _show(self, shown: DisplayedFit, view: View, keep_zoom: bool) -> None:
        raise NotImplementedError

    def _show_others(self, shown: DisplayedFit, view: View, tapped: DrawnModel | None) -> None:
        raise NotImplementedError


def _toggle(name: str, words: str, is_shown: bool, about: str) -> Markup:
    value, pressed = "hidden" if is_shown else "shown", str(is_shown).lower()
    return html.button(name, words, value, cls="small", title=about, aria_pressed=pressed)


def _colour(tapped: DrawnModel | None) -> str:
    return colours.OF_FAMILY[tapped.family] if tapped else colours.INK


def _shared_keys(shown: DisplayedFit, tapped: DrawnModel | None) -> list[tuple[object, Markup]]:
    is_without = shown.fit.of_spectrum and shown.pinned and not shown.pinned.fit.of_spectrum
    return [
        (shown.pinned, key("line", colours.PINNED, "no spectrum" if is_without else "pinned")),
        (tapped, key("line", _colour(tapped), "tapped")),
    ]


class SedCard(_FitCard):
    choices = ("flux", "frame", "card", "parts")

    def __init__(self, screen: Screen, state: PageState) -> None:
        super().__init__(screen, state)
        self._plot = SedPlot(self._toggle_band)
        self._data: SedData | None = None
        screen.on("restore-band", self._toggle_band)
        screen.on("use-band", self._tick_band)
        screen.place("sed", self._plot.figure)
        screen.place("residuals", self._plot.residual_figure)

    def _tick_band(self, sent: object) -> None:
        match sent:
            case [str(index), bool()]:
                self._toggle_band(index)

    def _toggle_band(self, sent: object) -> None:
        shown, bands = self._state.shown, self._state.entry.catalog.bands
        if shown and shown.fit.galaxy.bands is bands and str(sent) in map(str, range(len(bands))):
            index = int(str(sent))
            if shown.fit.photometry.uses[index] not in _UNUSABLE:
                with self._screen.batch():
                    self._state.toggle_band(index)

    def _show(self, shown: DisplayedFit, view: View, keep_zoom: bool) -> None:
        fit, self._data = shown.fit, sed_data(shown, view)
        self._plot.show(self._data, keep_zoom)
        bands = fit.galaxy.bands
        reasons = [
            f"{shortened([bands[row].name for row in rows], 4)} ({use})"
            for use in (BandUse.TOO_RED, BandUse.MISSING)
            if len(rows := fit.photometry.rows(use))
        ]
        words = note(
            "The best fit and the F-test use only these bands. " * bool(fit.of_spectrum)
            + "The best fit and the F-test stop at 2.5 µm in the rest frame. "
            * fit.photometry.has_infrared
            + f"Not fitted: {'; '.join(reasons)}. " * bool(reasons)
            + "Tap a band to leave it out."
        )
        chips = [
            html.button(
                "restore-band", f"{band.name} ↺", row, cls="small chip", title="Fit it again"
            )
            for row, band in enumerate(bands)
            if band.name in fit.galaxy.left_out
        ]
        left = div("row chips left-out", div("note", "Left out:"), *chips) if chips else words
        switches = [self._switch("frame")]
        if fit.posterior:
            about = "Draw the stars before and after dust, the gas, the dust and any AGN apart"
            switches.append(_toggle("parts", "Parts", shows_parts(fit, view), about))
        menu = html.options_menu(
            "Bands and axes", div("row", *switches), _band_list(fit, self._data)
        )
        self._screen.show("sed-foot", div("row", div("grow", left), self._switch("flux"), menu))

    def _show_others(self, shown: DisplayedFit, view: View, tapped: DrawnModel | None) -> None:
        fit, data = shown.fit, self._data
        if data is None:
            return
        model = model_data(fit, tapped.prediction, data.axes) if tapped else None
        self._plot.show_tapped(data, model, _colour(tapped))
        uses, flux_ujy = set(fit.photometry.uses), fit.photometry.flux_ujy
        is_best_alone = fit.reconstruction and not fit.posterior
        keys = [
            (True, key("dot", colours.INK, "data", "Error bars include the error floor.")),
            (uses & set(LIMITS), key("arrow", colours.INK, "limit")),
            (
                (flux_ujy <= 0).any(),
                key("target", colours.INK, "≤ 0", "Fitted, but off a log axis."),
            ),
            (uses & {BandUse.TOO_RED, BandUse.LEFT_OUT}, key("ring", colours.FAINT, "unused")),
            (BandUse.MISSING in uses, key("cross", colours.FAINT, "missing")),
            (fit.posterior, key("envelope", colours.ENVELOPE, "posterior, 68%")),
            (fit.posterior, key("line", colours.MODEL, "best fit", _BEST_FIT)),
            (is_best_alone, key("square", colours.MODEL, "best fit")),
            (is_best_alone, key("line", colours.SPECTRUM, "its spectrum")),
            *(
                (own.label not in _FAMILY_LABELS, key("line", own.colour, own.label))
                for own in data.others
            ),
            *_shared_keys(shown, tapped),
        ]
        self._screen.show("sed-head", card_head("Photometry", *(k for on, k in keys if on)))


def _band_list(fit: Fit, data: SedData) -> Markup:
    """What tapping and hovering over the points do, for a keyboard."""
    lines = (
        tag(
            "label",
            tag(
                "input",
                type="checkbox",
                data_act="use-band",
                value=str(row),
                checked=use not in (*_UNUSABLE, BandUse.LEFT_OUT),
                disabled=use in _UNUSABLE,
            ),
            tag("span", data.points["band"][row]),
            tag(
                "span", f"{data.points['flux'][row]} µJy" * (use is not BandUse.MISSING), cls="hint"
            ),
            cls="tick",
        )
        for row, use in enumerate(fit.photometry.uses)
    )
    return div("stack band-list", *lines)


class HistoryCard(_FitCard):
    choices = ("time", "card", "prior")

    def __init__(self, screen: Screen, state: PageState) -> None:
        super().__init__(screen, state)
        self._plot = HistoryPlot(log_time=state.view.time == "log")
        self._data: HistoryData | None = None
        screen.place("history", self._plot.figure)

    def _show(self, shown: DisplayedFit, view: View, keep_zoom: bool) -> None:
        if self._plot.log_time != (view.time == "log"):  # an axis cannot change its kind
            self._plot = HistoryPlot(log_time=view.time == "log")
        self._data = history_data(shown, view)
        self._plot.show(self._data, keep_zoom)
        posterior, shows_prior = shown.fit.posterior, view.prior == "shown"
        self._screen.place("history", self._plot.figure)
        about = "Draw the histories that were believed before the data, at this galaxy’s mass"
        prior = _toggle("prior", "Prior", shows_prior, about)
        other, pressed = ("linear", "true") if view.time == "log" else ("log", "false")
        log_time = html.button("time", "Log time", other, cls="small", aria_pressed=pressed)
        switches = [prior] * (posterior is not None) + [log_time]
        words = note(f"Best fit: {wording.model(shown.best.model)}" if shown.best else "No fit.")
        self._screen.show("history-foot", div("row", div("grow", words), *switches))

    def _show_others(self, shown: DisplayedFit, view: View, tapped: DrawnModel | None) -> None:
        if (data := self._data) is None:
            return
        self._plot.show_tapped(data, tapped.model if tapped else None, _colour(tapped))
        fit, found = shown.fit, shown.fit.reconstruction
        parts = {own.label: own.colour for own in data.components}
        keys = [
            (found and found.envelope, key("envelope", colours.ENVELOPE, "median, 68%")),
            (fit.posterior and view.prior == "shown", key("dashes", colours.MUTED, "prior, 68%")),
            (found, key("line", colours.MODEL, "best fit", _BEST_FIT)),
            *((True, key("dashes", colour, label)) for label, colour in parts.items()),
            (fit.galaxy.truth, key("dashes", colours.TRUTH, "truth")),
            *_shared_keys(shown, tapped),
        ]
        head = card_head("Star formation history", *(k for on, k in keys if on))
        self._screen.show("history-head", head)


class SurfaceCard(_FitCard):
    choices = ("face",)

    def __init__(self, screen: Screen, state: PageState) -> None:
        super().__init__(screen, state)
        self._plot: SurfacePlot | chi2_map.Chi2MapPlot = SurfacePlot(state.tap)
        self._keeps_zoom = False
        screen.place("surface", self._plot.figure)
        state.param.watch(self._show_map, "chi2_map")

    def _show(self, shown: DisplayedFit, view: View, keep_zoom: bool) -> None:
        kind = chi2_map.Chi2MapPlot if view.face == "map" else SurfacePlot
        if not isinstance(self._plot, kind):
            self._plot = kind(self._state.tap)
        self._keeps_zoom = keep_zoom
        if isinstance(self._plot, SurfacePlot):
            self._plot.show(surface_data(shown), keep_zoom)
            self._screen.show("surface-head", card_head("χ² surface", *_surface_keys(shown)))
        self._screen.place("surface", self._plot.figure)

    def _show_map(self, *_: object) -> None:
        drawn, view, shown = self._state.chi2_map, self._state.view, self._state.shown
        if not isinstance(self._plot, chi2_map.Chi2MapPlot) or shown is None:
            return
        self._plot.show(drawn, self._keeps_zoom)
        best = (
            f"best: {FAMILIES[drawn.family].label}"
            if drawn and view.map_family == "best"
            else "best"
        )
        families = {"best": best} | {n: FAMILIES[n].label for n in shown.fit.settings.families}
        chosen = view.map_family if view.map_family in families else "best"
        menus = div(
            "row",
            html.select("map_y", _MAP_AXES, view.map_y, "Up the map", "small"),
            div("note", "against"),
            html.select("map_x", _MAP_AXES, view.map_x, "Across the map", "small"),
            html.select("map_family", families, chosen, "Family", "small"),
        )
        self._screen.show("surface-head", div("head", html.heading("χ² surface"), menus))

    def _show_others(self, shown: DisplayedFit, view: View, tapped: DrawnModel | None) -> None:
        if isinstance(self._plot, SurfacePlot):
            self._plot.show_tapped(tapped.model if tapped else None)
        words = note("Each point is one history. Tap one to draw it above; drag to zoom.")
        if tapped:
            words = note(f"Tapped: {wording.model(tapped.model)}")
        elif view.face == "map":
            low, high = (f"{end:g}" for end in chi2_map.DELTA_CHI2_RANGE)
            ramp = html.ramp(chi2_map.PALETTE[::16], f"Δχ² {low}", high)
            words = div("note", ramp, ", at the best of the other parameters")
        self._screen.show("surface-foot", div("row", div("grow", words), self._switch("face")))


def _surface_keys(shown: DisplayedFit) -> list[Markup]:
    found = shown.fit.reconstruction
    keys = [
        key("dot", colours.OF_FAMILY[name], FAMILIES[name].label)
        for name in shown.fit.settings.families
    ]
    has_pair = found is not None and found.component_count > 1
    keys.append(key("star", colours.MODEL, "adopted" if has_pair else "best"))
    if has_pair:
        keys.append(key("hollow-star", colours.INK, "single"))
    about = "Avni’s 68% level, under which the paper’s intervals are made."
    return [*keys, key("dashes", colours.INK, "threshold", about)]
