"""The Lab's two plots: a hand-built galaxy's light, and its history with handles to drag."""

import numpy as np
from bokeh.events import Pan, PanEnd, PanStart
from bokeh.models import CustomJS

from dbviz.plots import colours, style
from dbviz.plots.data.history import headline_curves
from dbviz.plots.style import fill, source
from engine.constants import AA_PER_UM
from engine.settings.photometry import MEASUREMENTS, select_photometry
from engine.settings.settings import Settings
from engine.validation.lab import Attempt, LabGalaxy

YOUNG, OLD = "#3d8fe0", "#e0703d"
_YOUNGEST_GYR = 0.008
# Tells which handle is held and where it is. The page keeps this to a few messages a second.
_DRAG = """
const view = Bokeh.index.get_one(cb_obj.origin), {x_scale, y_scale} = view.frame
if (cb_obj.event_name === "panstart") {
  const away = Array.from(handles.data.x, (x, n) =>
    Math.hypot(x_scale.compute(x) - cb_obj.sx, y_scale.compute(handles.data.y[n]) - cb_obj.sy))
  view.heldHandle = Math.min(...away) < 30 ? away.indexOf(Math.min(...away)) : null
}
if (view.heldHandle != null && isFinite(cb_obj.x) && isFinite(cb_obj.y)) {
  const isMoving = cb_obj.event_name !== "panend"
  dbviz.sendOften("lab-drag", [view.heldHandle, cb_obj.x, cb_obj.y, isMoving])
}
"""


def shows_dust(lab_galaxy: LabGalaxy) -> bool:
    return lab_galaxy.design.has_far_infrared and lab_galaxy.light.infrared is not None


class LightPlot:
    def __init__(self) -> None:
        self.figure = plot = style.new_figure("Observed wavelength (µm)", "Fν (µJy)", log="xy")
        self._dust = source("lab_dust", "x", "y")
        plot.line("x", "y", source=self._dust, color=colours.AGN, line_width=1.4)
        self._spectra = source("lab_spectrum", "x", "all", "young", "old")
        self._points = source("lab_photometry", "x", "y", "low", "high", "band")
        for column, colour, width in (
            ("old", OLD, 1.1),
            ("young", YOUNG, 1.1),
            ("all", colours.MUTED, 1.4),
        ):
            plot.line("x", column, source=self._spectra, color=colour, line_width=width)
        plot.segment(
            "x", "low", "x", "high", source=self._points, color=colours.INK, line_width=1.3
        )
        points = plot.scatter("x", "y", source=self._points, color=colours.INK, size=7)
        style.add_hover(plot, [points], [("Band", "@band"), ("µJy", "@y")])

    def show(self, lab_galaxy: LabGalaxy, settings: Settings) -> None:
        light, young, span = lab_galaxy.light, lab_galaxy.young_light, self.figure.y_range
        brightest, is_far = light.flux_ujy.max(), lab_galaxy.design.has_far_infrared
        reddest_um, decades = (1000, 6) if is_far else (6, 3.6)
        is_new = self.figure.x_range.reset_end != reddest_um
        style.set_range(self.figure.x_range, 0.28, reddest_um, keep_zoom=not is_new)
        # The axis holds still while it can, so that it is the spectrum that is seen to move.
        if not span.end / 40 < brightest < span.end / 1.3 or is_new:
            style.set_range(span, 4 * brightest / 10**decades, 4 * brightest)
        seen = (light.wavelength_aa > 2500) & (light.wavelength_aa < 1.1 * reddest_um * AA_PER_UM)
        levels = {
            "all": light.spectrum_ujy,
            "young": young.spectrum_ujy,
            "old": light.spectrum_ujy - young.spectrum_ujy,
        }
        floor = brightest * 1e-9
        fill(
            self._spectra,
            x=light.wavelength_aa[seen] / AA_PER_UM,
            **{n: np.maximum(v[seen], floor) for n, v in levels.items()},
        )
        if (dust := light.infrared) and is_far:
            x_um, y = dust.wavelength_aa[::3] / AA_PER_UM, dust.spectrum_ujy[::3]
            fill(self._dust, x=x_um, y=np.maximum(y, floor))
        else:
            fill(self._dust)
        galaxy = lab_galaxy.observed().galaxy
        photometry = select_photometry(galaxy, settings)
        rows = photometry.rows(*MEASUREMENTS)
        flux, error = photometry.flux_ujy[rows], photometry.error_ujy[rows]
        y, low, high = np.maximum([flux, flux - error, flux + error], floor)
        pivots_um = np.array([galaxy.filters[row].pivot_aa for row in rows]) / AA_PER_UM
        fill(
            self._points,
            x=pivots_um,
            y=y,
            low=low,
            high=high,
            band=[galaxy.bands[row].name for row in rows],
        )


class BuildPlot:
    def __init__(self) -> None:
        self.figure = plot = style.new_figure(
            "Lookback time (Gyr)",
            "SFR (M☉/yr)",
            log="x",
            tools=[],
            active_drag=None,
            toolbar_location=None,
        )
        self._truth = source("lab_truth", "x", "y")
        self._handles = source("lab_handles", "x", "y", "text")
        self._fit = source("lab_fit", "x", "y", "lo", "hi")
        self._draws = source("lab_draws", "xs", "ys")
        plot.varea("x", "lo", "hi", source=self._fit, color=colours.ENVELOPE, alpha=0.4)
        plot.multi_line("xs", "ys", source=self._draws, color=colours.MUTED, alpha=0.35)
        plot.line("x", "y", source=self._fit, color=colours.MEDIAN, line_width=2.2)
        plot.line("x", "y", source=self._truth, color=colours.TRUTH, line_width=2.6)
        plot.scatter(
            "x",
            "y",
            source=self._handles,
            size=19,
            fill_color=colours.PAPER,
            line_color=colours.TRUTH,
            line_width=2,
        )
        plot.text(
            "x",
            "y",
            "text",
            source=self._handles,
            text_align="center",
            text_baseline="middle",
            y_offset=1,
            **style.text_style(11, colours.INK),
        )
        for event in (PanStart, Pan, PanEnd):
            plot.js_on_event(event, CustomJS(args={"handles": self._handles}, code=_DRAG))

    def show(self, lab_galaxy: LabGalaxy, is_moving: bool) -> None:
        history = lab_galaxy.history
        times_gyr = history.fine_lookback_gyr[history.fine_lookback_gyr > _YOUNGEST_GYR / 2]
        rates = history.sfr(times_gyr)
        peaks_gyr = np.array([part.time_gyr for part in history.components])
        labels = [str(n) for n in range(1, len(peaks_gyr) + 1)]
        fill(self._truth, x=times_gyr, y=rates)
        fill(
            self._handles,
            x=peaks_gyr,
            y=history.sfr_by_component(peaks_gyr).diagonal().copy(),
            text=labels,
        )
        style.set_range(self.figure.x_range, _YOUNGEST_GYR, 1.12 * history.universe_age_gyr)
        if not is_moving:  # or a handle would slip from under the pointer
            style.set_range(self.figure.y_range, -0.09 * rates.max(), 1.8 * rates.max())

    def show_fits(self, fitted: Attempt | None, draws: list[Attempt]) -> None:
        cap = 1e3 * self.figure.y_range.end
        if fitted and fitted.fit.reconstruction:
            times_gyr, *rates = headline_curves(fitted.fit)
            seen = times_gyr > _YOUNGEST_GYR / 2
            y, lo, hi = (np.minimum(rate[seen], cap) for rate in rates)
            fill(self._fit, x=times_gyr[seen], y=y, lo=lo, hi=hi)
        else:
            fill(self._fit)
        xs = [np.sqrt(own.log_edges_gyr[1:] * own.log_edges_gyr[:-1]) for own in draws]
        fill(
            self._draws,
            **({"xs": xs, "ys": [np.minimum(own.rates, cap) for own in draws]} if draws else {}),
        )
