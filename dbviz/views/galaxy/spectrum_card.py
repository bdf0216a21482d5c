"""A galaxy's observed spectrum, above the four views. Without one, it takes no room."""

import math
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from dbviz.plots import colours
from dbviz.plots.data.spectrum import spectrum_data
from dbviz.plots.live.spectrum import SpectrumPlot
from dbviz.state.displayed_fit import DisplayedFit, Pin
from dbviz.state.page_state import PageState
from dbviz.text import wording
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, key, tag
from dbviz.views.loading.advice import naming_controls
from dbviz.views.screen import Screen
from engine.catalog.edit import range_texts
from engine.constants import AA_PER_UM
from engine.posterior.spectrum_fit import SpectrumFit


class SpectrumCard:
    def __init__(self, screen: Screen, state: PageState) -> None:
        self._screen, self._state = screen, state
        self._plot: SpectrumPlot | None = None
        self._drawn: tuple[DisplayedFit | None, object] = (None, None)
        screen.on("mask", lambda text: state.add_mask(str(text)))
        screen.on("unmask", self._unmask)
        screen.on_click("compare-spectrum", self._compare)
        state.param.watch(self._update, ["shown", "view", "pin"])

    def _dragged(self, low_um: float, high_um: float) -> None:
        state = self._state
        if state.shown and (found := state.shown.fit.of_spectrum):
            aa_per_um = AA_PER_UM * (1 + found.prepared.redshift * (state.view.frame == "rest"))
            with self._screen.batch():
                state.add_mask(f"{low_um * aa_per_um}:{high_um * aa_per_um}")

    def _unmask(self, text: object) -> None:
        edit = self._state.edit
        pairs = zip(edit.masked_aa, range_texts(edit.masked_aa), strict=True)
        kept = tuple(own for own, written in pairs if written != text)
        self._state.set_edit(replace(edit, masked_aa=kept))

    @property
    def _is_comparing(self) -> bool:
        return self._state.pin is not None and not self._state.pin.settings.use_spectrum

    def _compare(self) -> None:
        state = self._state
        without = state.form.settings.replace(use_spectrum=False)
        state.set_pin(None if self._is_comparing else Pin(without, state.row, state.edit))

    def _update(self, *_: object) -> None:
        state, screen, shown = self._state, self._screen, self._state.shown
        found = shown.fit.of_spectrum if shown else None
        if shown is None or found is None:
            self._plot, self._drawn = None, (None, None)
            for slot in ("spectrum", "spectrum-lower"):
                screen.place(slot, None)
            problem = shown.fit.spectrum_problem if shown else ""
            screen.show("spectrum-head", html.message(naming_controls(problem), "warning"))
            screen.show(
                "spectrum-foot", self._masks() if problem and state.edit.masked_aa else NOTHING
            )
            return
        what = (state.entry, state.row, state.view.frame)
        if (shown, what) != self._drawn:
            self._plot = self._plot or SpectrumPlot(self._dragged)
            masked_aa = np.array(shown.fit.galaxy.masked_aa)
            data = spectrum_data(found, masked_aa, state.view.frame == "rest")
            self._plot.show(data, keep_zoom=what == self._drawn[1])
            self._drawn = (shown, what)
            screen.place("spectrum", self._plot.figure)
            screen.place("spectrum-lower", self._plot.lower_figure)
        keys = (
            key("line", colours.INK, "data"),
            key("line", colours.FAINT, "unused"),
            key("line", colours.MODEL, "model"),
            key("block", colours.ENVELOPE, "error"),
            key("line", colours.TRUTH, "calibration", "The spectrum over the galaxy’s whole light"),
        )
        facts = tag("span", _facts(found), cls="hint grow", title=" ".join(found.prepared.notes))
        screen.show(
            "spectrum-head", div("head", html.heading("Spectrum"), facts, div("legend", *keys))
        )
        compare = button(
            "compare-spectrum",
            "Compare without it",
            cls="small",
            title="Also draw the history that the photometry alone gives",
            aria_pressed=str(self._is_comparing).lower(),
        )
        notes = html.note(
            " ".join(
                ["Drag over a range to mask it.", *map(naming_controls, found.prepared.notes[::-1])]
            )
        )
        screen.show("spectrum-foot", div("row", div("grow", notes), self._masks(), compare))

    def _masks(self) -> Markup:
        chips = (
            button(
                "unmask",
                f"{text.replace(':', '–')} Å ↺",
                text,
                cls="small chip",
                title="Fit it again",
            )
            for text in range_texts(self._state.edit.masked_aa)
        )
        field = tag("input", aria_label="A range to mask, in Å", placeholder="Mask Å: 7590:7680")
        return div("row chips", *chips, tag("form", field, data_submit="mask", cls="control small"))


def _facts(found: SpectrumFit) -> str:
    prepared = found.prepared
    low, median, high = prepared.kinematics.dispersion_km_s
    facts = [
        prepared.observed.name[:40],
        f"χ² {wording.number(found.chi2)} in {found.pixel_count:,} pixels",
        f"errors × {prepared.noise_scale:.1f}",
        *([] if math.isnan(median) else [f"σ★ {median:.0f} ± {(high - low) / 2:.0f} km/s"]),
    ]
    return " · ".join(facts)
