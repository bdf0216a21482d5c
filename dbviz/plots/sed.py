"""Photometry against the model's spectrum, with filter curves and residuals."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, LinearScale, Range1d, Span

from dbviz import wording
from dbviz.plots import style
from dbviz.plots.sed_axes import SedAxes
from dbviz.plots.style import fill, source
from engine.arrays import Floats
from engine.catalog.filters import Filter
from engine.constants import AA_PER_UM
from engine.fit.photometry import BandUse
from engine.fit.prediction import Prediction
from engine.fit.result import Fit

_CURVE_HEIGHT = 0.13  # of the frame
_MOST_DECADES = 4.5
_REDDEST_SHOWN_UM = 30.0  # the models end there, and far-infrared points would squeeze the rest
_TAP_REACH = (0.025, 0.06)  # of the frame, across and up
_ALPHAS = ("fill_alpha", "line_alpha")
_FITTED = (BandUse.MEASURED, BandUse.LIMIT)


@lru_cache(maxsize=1024)
def outline(band: Filter) -> tuple[Floats, Floats]:
    """The curve in µm with a peak of 1, closed at zero and thinned for drawing."""
    visible = band.wavelength_aa[band.transmission > 0.01 * band.transmission.max()]
    wavelength_aa = np.linspace(visible[0], visible[-1], 48)
    height = np.interp(wavelength_aa, band.wavelength_aa, band.transmission)
    return np.pad(wavelength_aa, 1, "edge") / AA_PER_UM, np.pad(height / band.transmission.max(), 1)


class SedPlot:
    """`on_tap` gets the index of a tapped band."""

    def __init__(self, on_tap: Callable[[int], None]) -> None:
        self._on_tap, self._axes = on_tap, SedAxes()
        self.figure = style.new_figure("", self._axes.y_label, log="xy")
        self.figure.xaxis.major_label_text_font_size = "0px"
        self.figure.min_border_bottom = 2
        self.residual_figure = style.new_figure(
            self._axes.x_label,
            "Residual (σ)",
            log="x",
            x_range=self.figure.x_range,
            toolbar_location=None,
            sizing_mode="stretch_width",
            height=104,
        )
        self.residual_figure.yaxis.ticker.desired_num_ticks = 3
        self.residual_figure.yaxis.axis_label_text_font_size = "11px"

        self._curves = source("filter_curves", "xs", "ys", "alpha", "dash")
        self._points = source(
            "photometry",
            *("x", "y", "low", "high", "marker", "size", "line", "fill", "band", "flux", "use"),
        )
        self._others = source("other_spectra", "xs", "ys", "colour")
        self._envelope = source("posterior_envelope", "x", "lo", "hi")
        self._best, self._median, self._tapped, self._pinned = (
            {
                "spectrum": source(f"{name}_spectrum", "x", "y"),
                "fluxes": source(f"{name}_fluxes", "x", "y", "residual", "band", "marker"),
            }
            for name in ("best", "posterior", "tapped", "pinned")
        )
        self._draw()

    def _draw(self) -> None:
        plot, lower = self.figure, self.residual_figure
        plot.extra_y_ranges = {
            "frame": Range1d(0, 1 / _CURVE_HEIGHT, bounds="auto", min_interval=1 / _CURVE_HEIGHT)
        }
        plot.extra_y_scales = {"frame": LinearScale()}
        plot.patches(
            "xs",
            "ys",
            source=self._curves,
            y_range_name="frame",
            fill_color=style.SPECTRUM,
            fill_alpha="alpha",
            line_color=style.SPECTRUM,
            line_alpha=0.55,
            line_dash="dash",
        )
        lower.add_layout(Span(location=0, dimension="width", line_color=style.FAINT))
        plot.varea("x", "lo", "hi", source=self._envelope, color=style.BAND, alpha=0.55)
        plot.multi_line("xs", "ys", source=self._others, color="colour", alpha=0.8)
        plot.line("x", "y", source=self._pinned["spectrum"], color=style.PINNED, alpha=0.8)
        lower.scatter(
            "x",
            "residual",
            source=self._pinned["fluxes"],
            size=6,
            fill_color=None,
            color=style.PINNED,
        )
        self._best_line = plot.line("x", "y", source=self._best["spectrum"], color=style.SPECTRUM)
        self._quiet_line = plot.line(
            "x", "y", source=self._best["spectrum"], color=style.MODEL, alpha=0.35, line_width=0.8
        )
        plot.line("x", "y", source=self._median["spectrum"], color=style.MEDIAN, alpha=0.8)
        diamonds: dict[str, Any] = {"marker": "diamond", "fill_alpha": 0, "line_width": 1.5}
        self._tapped_marks = [
            plot.line("x", "y", source=self._tapped["spectrum"], line_width=1.2, alpha=0.9),
            plot.scatter("x", "y", source=self._tapped["fluxes"], size=11, **diamonds),
            lower.scatter("x", "residual", source=self._tapped["fluxes"], size=8, **diamonds),
        ]
        squares: dict[str, Any] = {
            "marker": "square",
            "size": 9,
            "fill_alpha": 0,
            "line_width": 1.4,
        }
        self._best_squares = plot.scatter(
            "x", "y", source=self._best["fluxes"], color=style.MODEL, **squares
        )
        plot.scatter("x", "y", source=self._median["fluxes"], color=style.MEDIAN, **squares)
        edge = style.by_code("line", style.FAINT, style.INK)
        plot.segment("x", "low", "x", "high", source=self._points, color=edge, line_width=1.3)
        plot.scatter(
            "x",
            "y",
            source=self._points,
            marker="marker",
            size="size",
            line_color=edge,
            fill_color=style.by_code("fill", style.PAPER, style.INK),
        )
        targets = plot.scatter("x", "y", source=self._points, size=16, alpha=0)
        plot.on_event(Tap, self._tapped_at)
        style.add_hover(plot, [targets], [("Band", "@band"), ("µJy", "@flux"), ("Use", "@use")])
        self._residuals = [
            lower.scatter("x", "residual", source=own["fluxes"], marker="marker", size=6, color=hue)
            for own, hue in ((self._best, style.MODEL), (self._median, style.MEDIAN))
        ]
        style.add_hover(
            lower, self._residuals, [("Band", "@band"), ("Residual", "@residual{0.00} σ")]
        )

    def _tapped_at(self, event: Any) -> None:
        """The nearest point: bands can lie closer together than their markers are wide."""
        data, plot = self._points.data, self.figure
        if not len(data["x"]) or not all(
            isinstance(v, int | float) and v > 0 for v in (event.x, event.y)
        ):
            return
        across, up = (
            np.log(data[name] / at) / np.log(span.end / span.start) / reach
            for name, at, span, reach in (
                ("x", event.x, plot.x_range, _TAP_REACH[0]),
                ("y", event.y, plot.y_range, _TAP_REACH[1]),
            )
        )
        if (distance := np.hypot(across, up)).min() < 1:
            self._on_tap(int(distance.argmin()))

    def _set_axes(self, axes: SedAxes) -> None:
        if (axes.flux == "ab") != (self._axes.flux == "ab"):
            (style.label_as_magnitudes if axes.flux == "ab" else style.label_as_numbers)(
                self.figure
            )
        self._axes = axes
        self.figure.yaxis.axis_label = axes.y_label
        self.residual_figure.xaxis.axis_label = axes.x_label

    def show(
        self,
        fit: Fit,
        best: Prediction | None,
        headline: Prediction | None,
        axes: SedAxes,
        keep_zoom: bool,
    ) -> None:
        self._set_axes(axes)
        photometry, redshift, pivots_aa = fit.photometry, fit.galaxy.redshift, _pivots_aa(fit)
        flux, error = (axes.y(v, pivots_aa) for v in (photometry.flux_ujy, photometry.error_ujy))
        is_fitted = np.array([use in _FITTED for use in photometry.uses])
        span_aa = wavelength_range_aa(fit.galaxy.filters)
        bluest, reddest = axes.x(span_aa, redshift)
        style.set_range(self.figure.x_range, bluest, reddest, keep_zoom)
        outlines = [outline(band) for band in fit.galaxy.filters]
        fill(
            self._curves,
            xs=[axes.x(x * AA_PER_UM, redshift).astype(np.float32) for x, _ in outlines],
            ys=[y.astype(np.float32) for _, y in outlines],
            alpha=np.where(is_fitted, 0.16, 0.0),
            dash=["solid" if fitted else "dotted" for fitted in is_fitted],
        )

        levels: list[Any] = [
            np.where(flux > 0, flux, error)[pivots_aa < span_aa[1]],
            axes.y(headline.flux_ujy, pivots_aa)[is_fitted] if headline else [],
        ]
        bottom, top = flux_range(np.concatenate(levels), room=1.42)
        style.set_range(self.figure.y_range, bottom, top, keep_zoom)
        # A log axis has no place for a missing or negative flux, so those sit above the curves.
        shelf = bottom * (top / bottom) ** (_CURVE_HEIGHT + 0.03)
        is_missing, is_limit = np.isnan(flux), fit.galaxy.is_limit
        is_shelved = ~(flux > shelf)
        level = np.where(is_shelved, shelf, flux)
        arrow_tip = level / (top / bottom) ** 0.06
        fill(
            self._points,
            x=axes.x(pivots_aa, redshift),
            y=np.where(is_limit, arrow_tip, level),
            low=np.where(is_limit, arrow_tip, np.fmax(flux - error, shelf)),
            high=np.where(is_limit, level, np.fmax(flux + error, shelf)),
            marker=np.select(
                [is_missing, is_limit, is_shelved],
                ["x", "inverted_triangle", "circle_dot"],
                "circle",
            ).tolist(),
            size=np.where(is_missing | is_limit | is_shelved, 8.0, 5.5),
            line=is_fitted.astype(float),
            fill=(is_fitted & (is_limit | ~is_shelved)).astype(float),
            band=[band.name for band in fit.galaxy.bands],
            flux=[
                _flux_words(*values)
                for values in zip(photometry.flux_ujy, photometry.error_ujy, is_limit, strict=True)
            ],
            use=[str(use) for use in photometry.uses],
        )
        self._fill_model(self._best, fit, best)
        self._show_posterior(fit, headline)
        self._scale_residuals()

    def _show_posterior(self, fit: Fit, median: Prediction | None) -> None:
        """Beside a posterior, the best fit is drawn quietly."""
        is_quiet = fit.posterior is not None
        self._quiet_line.visible = is_quiet
        self._best_line.visible = self._best_squares.visible = not is_quiet
        self._residuals[0].glyph.update(
            size=3.5 if is_quiet else 6, **dict.fromkeys(_ALPHAS, 0.5 if is_quiet else 1.0)
        )
        self._fill_model(self._median, fit, median if is_quiet else None)
        if fit.posterior is None:
            fill(self._envelope)
            return
        wavelength_aa, levels_ujy = fit.posterior.spectrum
        low, _, high = self._axes.y(levels_ujy, wavelength_aa)
        low, high = np.maximum([low, high], high.max() * 1e-12)
        fill(self._envelope, x=self._axes.x(wavelength_aa, fit.galaxy.redshift), lo=low, hi=high)

    def show_others(
        self, fit: Fit, pinned: Prediction | None, others: list[tuple[Prediction, str]]
    ) -> None:
        self._fill_model(self._pinned, fit, pinned)
        curves = [self._spectrum(fit, light) for light, _ in others]
        xs, ys = ([curve[axis].astype(np.float32) for curve in curves] for axis in "xy")
        fill(
            self._others,
            **({"xs": xs, "ys": ys, "colour": [c for _, c in others]} if others else {}),
        )

    def _spectrum(self, fit: Fit, model: Prediction) -> dict[str, Floats]:
        level = self._axes.y(model.spectrum_ujy, model.wavelength_aa)
        # Far below the frame, but above zero: the line then plunges at the Lyman break.
        x = self._axes.x(model.wavelength_aa, fit.galaxy.redshift)
        return {"x": x, "y": np.maximum(level, level.max() * 1e-12)}

    def show_tapped(self, fit: Fit, tapped: Prediction | None, colour: str) -> None:
        self._fill_model(self._tapped, fit, tapped)
        if tapped:
            for renderer in self._tapped_marks:
                renderer.glyph.line_color = colour
        self._scale_residuals()

    def _fill_model(
        self, sources: dict[str, ColumnDataSource], fit: Fit, model: Prediction | None
    ) -> None:
        if model is None:
            fill(sources["spectrum"])
            fill(sources["fluxes"])
            return
        spectrum = self._spectrum(fit, model)
        fill(sources["spectrum"], **spectrum)
        rows = np.flatnonzero([use in _FITTED for use in fit.photometry.uses])
        residual = ((fit.photometry.flux_ujy - model.flux_ujy) / fit.photometry.error_ujy)[rows]
        is_limit = fit.galaxy.is_limit[rows]
        fill(
            sources["fluxes"],
            x=self._axes.x(_pivots_aa(fit), fit.galaxy.redshift)[rows],
            y=np.maximum(self._axes.y(model.flux_ujy, _pivots_aa(fit))[rows], spectrum["y"].min()),
            residual=np.where(is_limit, np.minimum(residual, 0), residual),
            band=[fit.galaxy.bands[row].name for row in rows],
            marker=np.where(is_limit, "inverted_triangle", "circle").tolist(),
        )

    def _scale_residuals(self) -> None:
        shown = [
            sources["fluxes"].data["residual"]
            for sources in (self._best, self._median, self._tapped, self._pinned)
        ]
        reach = max(3.2, 1.25 * np.abs(np.concatenate(shown)).max(initial=0))
        style.set_range(self.residual_figure.y_range, -reach, reach)


def _pivots_aa(fit: Fit) -> Floats:
    return np.array([band.pivot_aa for band in fit.galaxy.filters])


def wavelength_range_aa(filters: Sequence[Filter]) -> Floats:
    bluest = min(filters, key=lambda band: band.pivot_aa)
    shown = [band for band in filters if band.pivot_aa < _REDDEST_SHOWN_UM * AA_PER_UM] or [bluest]
    reach_um = np.concatenate([outline(band)[0] for band in shown])
    return np.array([reach_um.min() / 1.12, reach_um.max() * 1.08]) * AA_PER_UM


def flux_range(levels: Floats, room: float) -> tuple[float, float]:
    """With room for emission lines above the data. `room` over 1 leaves some below."""
    positive = levels[levels > 0]
    high = positive.max() if len(positive) else 1.0
    decades = np.clip(np.log10(high / positive.min(initial=high)), 0.6, _MOST_DECADES)
    return high / 10 ** (decades * room + 0.05), high * 10 ** (0.13 * decades + 0.12)


def _flux_words(flux_ujy: float, error_ujy: float, is_limit: bool) -> str:
    if np.isnan(flux_ujy):
        return "–"
    flux = wording.number(flux_ujy)
    return f"< {flux}" if is_limit else f"{flux} ± {wording.number(error_ujy, 2)}"
