"""p(z), in the card beside the χ² surface. Tapping a peak shows that solution."""

import math
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from dbviz.plots import colours
from dbviz.state.page_state import PageState
from dbviz.text import wording
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, key, tag
from dbviz.views.screen import Screen
from engine.redshift_distribution import Redshifts
from engine.settings.settings import has_posterior

_POINTS = 240
_MAX_TICKS = 7
_MIN_LABEL_GAP = 18  # per cent of the width


def _span(found: Redshifts, marked: float) -> tuple[float, float]:
    """All peaks and the marked redshift, with room on each side."""
    ends = [*np.quantile(found.samples, [0.002, 0.998]), *(peak.redshift for peak in found.peaks)]
    low, high = np.nanmin([*ends, marked]), np.nanmax([*ends, marked])
    room = max(0.15 * (high - low), 0.02 * (1 + high))
    return max(float(low - room), 0.0), float(high + room)


def _percent_along(redshift: float, span: tuple[float, float]) -> float:
    return 100 * (redshift - span[0]) / (span[1] - span[0])


def redshift_curve(found: Redshifts, marked: float) -> Markup:
    """It stretches to any size. `marked` gets a line, unless it is NaN."""
    span, (redshift, density) = _span(found, marked), found.density()
    even = np.linspace(*span, _POINTS)
    tops = [peak.redshift for peak in found.peaks]  # or a narrow one could fall between points
    grid = np.sort(np.concatenate([even, tops]))
    heights = np.interp(grid, redshift, density, left=0, right=0)
    points = " ".join(
        f"{_percent_along(z, span):.2f},{100 - 96 * height:.1f}"
        for z, height in zip(grid, heights / heights.max(), strict=True)
    )
    at = f"{_percent_along(marked, span):.2f}"
    line = NOTHING if math.isnan(marked) else tag("line", x1=at, x2=at, y1=0, y2=100)
    shape = tag("polygon", points=f"0,100 {points} 100,100")
    frame = {"viewBox": "0 0 100 100", "preserveAspectRatio": "none", "aria_hidden": "true"}
    return tag("svg", shape, line, cls="redshift-curve", **frame)


def redshift_plot(found: Redshifts, marked: float, *overlays: Markup) -> Markup:
    """With its axis."""
    low, high = span = _span(found, marked)
    steps = (mantissa * 10.0**power for power in range(-3, 2) for mantissa in (1, 2, 5))
    step = next(own for own in steps if (high - low) / own < _MAX_TICKS)
    ticks = (
        tag("span", f"{n * step:.4g}", style=f"left:{_percent_along(n * step, span):.1f}%")
        for n in range(math.ceil(low / step), math.floor(high / step) + 1)
    )
    return div(
        "redshift-plot",
        div("frame", redshift_curve(found, marked), *overlays),
        div("ticks", *ticks),
        div("axis-name", "Redshift"),
    )


class RedshiftCard:
    def __init__(self, screen: Screen, state: PageState) -> None:
        self._screen, self._state = screen, state
        screen.on("peak", self._choose_peak)
        screen.on_click("free-z", lambda: state.form.change(fit_redshift="always"))
        state.param.watch(self._update, ["shown", "view"])

    def _choose_peak(self, number: object) -> None:
        """The one that is chosen already gives them all back."""
        state = self._state
        found = state.shown.redshifts if state.shown and not state.busy else None
        for n, peak in enumerate(found.peaks if found else ()):
            if str(n) == number:
                span = (round(peak.span[0], 3), round(peak.span[1], 3))
                state.set_edit(
                    replace(state.edit, redshift=None if span == state.edit.redshift else span)
                )

    def _update(self, *_: object) -> None:
        shown, content = self._state.shown, NOTHING
        if shown and self._state.view.card == "redshift":
            content = self._content(shown.redshifts) if shown.redshifts else self._fixed()
        self._screen.show("redshift", content)

    def _fixed(self) -> Markup:
        state = self._state
        is_possible = has_posterior(state.form.settings) and state.edit.redshift is None
        offer = button("free-z", "Fit every redshift", disabled=not is_possible)
        advice = "The default preset can fit it, unless you have typed one or a distance is given."
        return html.empty_state("This redshift is fixed.", advice) + div("row centred", offer)

    def _content(self, found: Redshifts) -> Markup:
        state = self._state
        assert state.shown is not None
        marked, shown_z = (
            float(state.entry.catalog.redshift[state.row]),
            state.shown.fit.galaxy.redshift,
        )
        span, zones = _span(found, marked), []
        labelled: list[float] = []
        for n, peak in enumerate(found.peaks):
            left, right = (min(max(_percent_along(end, span), 0), 100) for end in peak.span)
            at = _percent_along(peak.redshift, span)
            row = sum(abs(at - other) < _MIN_LABEL_GAP for other in labelled)
            labelled.append(at)
            words = f"z {peak.redshift:.2f}, {wording.percent(peak.probability)}"
            within_zone = (min(max(at, 8), 92) - left) / (right - left)
            place = f"left:{within_zone:.1%};top:{16 * row - 18}px"
            zones.append(
                button(
                    "peak",
                    tag(
                        "span", words if found.peaks[1:] else f"z {peak.redshift:.3f}", style=place
                    ),
                    n,
                    style=f"left:{left:.1f}%;width:{right - left:.1f}%",
                    disabled=not found.peaks[1:],
                    aria_pressed=str(peak.span[0] <= shown_z <= peak.span[1]).lower(),
                )
            )
        keys = [key("block", colours.ENVELOPE, "p(z)")]
        keys += [key("dashes", colours.TRUTH, f"catalog {marked:.3f}")] * (not math.isnan(marked))
        hint = "Tap a peak to see that solution alone." if found.peaks[1:] else "It has one peak."
        if isinstance(state.edit.redshift, tuple):
            hint = "Only redshifts from {:g} to {:g} are fitted.".format(*state.edit.redshift)
        foot = div("row", div("note grow", hint), div("legend", *keys))
        return redshift_plot(found, marked, *zones) + foot
