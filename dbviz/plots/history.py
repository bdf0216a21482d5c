"""The star formation history, with its 68% band, components and assembly times."""

import numpy as np

from dbviz import wording
from dbviz.plots import colours, style
from dbviz.plots.style import fill, source
from engine.arrays import Floats
from engine.fit.result import Fit, Model
from engine.posterior.posterior import Posterior

YOUNGEST_LOG_GYR = 0.003
_BRIEF_GYR = 0.05
_MOST_HEADROOM = 2.5  # how far above the band one brief burst may stretch the axis


def _is_median(fit: Fit) -> bool:
    found = fit.reconstruction
    return fit.settings.estimator != "best" and found is not None and found.band is not None


def shows_components(fit: Fit) -> bool:
    """Not over a posterior, where the best fit keeps quiet."""
    found = fit.reconstruction
    return found is not None and found.component_count > 1 and not (fit.posterior and found.band)


def highest_rate(fit: Fit) -> float:
    """The headline sets the scale, and the other curve stays in the picture if it can."""
    found, truth = fit.reconstruction, fit.galaxy.truth
    level = float(np.nanmax(truth.sfr_msun_yr, initial=0)) if truth else 0.0
    if found is None:
        return level
    if fit.posterior and found.band:
        # A brief burst that few samples have may run off the top too.
        lasting = found.band.hi[found.band.edges_gyr[1:] > _BRIEF_GYR].max()
        return max(level, lasting, 1.1 * found.band.median.max())
    level = max(level, found.band.hi.max() if found.band else 0.0)
    peak = found.best.history.fine_sfr_by_component.sum(axis=0).max()
    return min(max(peak, level), (1.25 if _is_median(fit) else _MOST_HEADROOM) * level or np.inf)


def headline_curves(fit: Fit) -> tuple[Floats, Floats, Floats, Floats]:
    """Lookback time, the median or else the best fit, and the band's two edges."""
    found = fit.reconstruction
    assert found is not None
    times, band = found.best.history.fine_lookback_gyr, found.band
    best = found.best.history.sfr(times)
    if band is None:
        return times, best, best, best
    middles = (band.edges_gyr[:-1] + band.edges_gyr[1:]) / 2
    median, low, high = (np.interp(times, middles, own) for own in (band.median, band.lo, band.hi))
    return times, median if _is_median(fit) else best, low, high


class HistoryPlot:
    def __init__(self, log_time: bool) -> None:
        self._band = source("history_band", "x", "lo", "median", "hi")
        self._prior = source("prior_band", "x", "lo", "hi")
        self._truth = source("true_history", "x", "y")
        self._components = source("history_components", "xs", "ys", "colour", "about")
        self._best = source("best_history", "x", "y")
        self._tapped = source("tapped_history", "x", "y")
        self._pinned = source("pinned_history", "x", "y", "lo", "hi")
        self._others = source("other_histories", "xs", "ys", "colour")
        self._times = source("assembly_times", "x", "y", "text", "align", "offset")
        self._peaks = source("peaks_off_scale", "x", "y", "text", "align")
        self._top = 1.0
        self.log_time = log_time
        self.figure = plot = style.new_figure(
            "Lookback time (Gyr)", "SFR (M☉/yr)", log="x" if log_time else ""
        )
        plot.varea("x", "lo", "hi", source=self._prior, color=colours.FAINT, alpha=0.16)
        for edge in ("lo", "hi"):
            plot.line("x", edge, source=self._prior, color=colours.MUTED, line_dash=[4, 3])
        plot.varea("x", "lo", "hi", source=self._band, color=colours.BAND, alpha=0.4)
        plot.varea("x", "lo", "hi", source=self._pinned, color=colours.PINNED, alpha=0.13)
        plot.line("x", "y", source=self._pinned, color=colours.PINNED, line_width=2)
        plot.multi_line("xs", "ys", source=self._others, color="colour", line_width=1.8)
        self._median_line = plot.line("x", "median", source=self._band, color=colours.MEDIAN)
        plot.segment("x", 0, "x", "y", source=self._times, color=colours.MUTED, line_dash="dotted")
        plot.line(
            "x", "y", source=self._truth, color=colours.TRUTH, line_width=1.8, line_dash=[5, 3]
        )
        self._best_line = plot.line("x", "y", source=self._best, color=colours.MODEL)
        self._parts = plot.multi_line(
            "xs",
            "ys",
            source=self._components,
            color="colour",
            line_width=1.6,
            line_dash="dashed",
            visible=False,
        )
        self._tapped_line = plot.line("x", "y", source=self._tapped, line_width=2.2)
        plot.text(
            "x",
            "y",
            "text",
            source=self._times,
            x_offset="offset",
            text_align="align",
            text_baseline="top",
            **style.text_style(),
        )
        plot.text(
            "x",
            "y",
            "text",
            source=self._peaks,
            text_align="align",
            text_baseline="top",
            **style.text_style(colour=colours.MODEL),
        )
        style.add_hover(plot, [self._parts], [("Component", "@about")])

    def show(
        self, fit: Fit, pinned: Fit | None, others: list[tuple[Model, str]], keep_zoom: bool
    ) -> None:
        found, truth = fit.reconstruction, fit.galaxy.truth
        fits = [own for own in (fit, pinned) if own and own.reconstruction]
        ages_gyr = [
            own.reconstruction.best.history.universe_age_gyr for own in fits if own.reconstruction
        ]
        highest = max(highest_rate(own) for own in (fit, *fits))
        # Smooth rivals are given room, and bursts may run off the top.
        peaks = [model.history.fine_sfr_by_component.max() for model, _ in others]
        highest = max([highest, *(peak for peak in peaks if peak < _MOST_HEADROOM * highest)])
        self._top = 1.28 * (highest or 1.0)
        age_gyr = max(ages_gyr, default=truth.span_gyr if truth else 13.5)
        start_gyr = YOUNGEST_LOG_GYR if self.log_time else -0.015 * age_gyr
        style.set_range(self.figure.x_range, start_gyr, age_gyr, keep_zoom)
        style.set_range(self.figure.y_range, 0, self._top, keep_zoom)
        self._show_rivals(pinned, others)
        if truth:
            fill(self._truth, **self._centred(truth.edges_gyr, y=truth.sfr_msun_yr))
        else:
            fill(self._truth)
        if found and found.band:
            band = found.band
            fill(
                self._band,
                **self._centred(band.edges_gyr, lo=band.lo, median=band.median, hi=band.hi),
            )
        else:
            fill(self._band)
        if found is None:
            for empty in (self._components, self._best, self._times, self._peaks):
                fill(empty)
            return

        history = found.best.history
        lookback_gyr = self._visible(history.fine_lookback_gyr)
        curves = history.sfr_by_component(lookback_gyr)
        total = curves.sum(axis=0)
        is_median = _is_median(fit)
        self._median_line.glyph.line_width = 2.6 if is_median else 1.0
        self._best_line.glyph.line_width = 1.1 if is_median else 2.4
        self._best_line.glyph.line_alpha = 0.6 if is_median else 1.0
        fill(self._best, x=lookback_gyr, y=self._capped(total))
        fill(
            self._components,
            xs=[lookback_gyr.astype(np.float32)] * len(curves),
            # Left out where negligible, so that they do not stripe the whole axis.
            ys=[
                np.where(c > 1e-3 * self._top, self._capped(c), np.nan).astype(np.float32)
                for c in curves
            ],
            colour=[colours.OF_FAMILY[part.family] for part in history.components],
            about=[wording.component(part) for part in history.components],
        )
        self._parts.visible = shows_components(fit)
        names = ["t10", "t50", "t90"]
        times_gyr = np.array([found.estimates[name].value for name in names])
        is_at_edge = times_gyr > (0.5 if self.log_time else 0.92) * age_gyr
        fill(
            self._times,
            align=np.where(is_at_edge, "right", "left").tolist(),
            offset=np.where(is_at_edge, -5.0, 5.0),
            x=times_gyr,
            y=self._top * np.array([0.91, 0.845, 0.78]),  # staggered, for they can nearly coincide
            text=names,
        )
        peak_gyr, is_off_scale = lookback_gyr[total.argmax()], total.max() > self._top
        is_right = peak_gyr > (0.3 if self.log_time else 0.6 * history.universe_age_gyr)
        words = f"   best fit peaks at {wording.number(total.max())} M☉/yr   "
        fill(
            self._peaks,
            **(
                {
                    "x": [peak_gyr],
                    "y": [self._top * 0.995],
                    "text": [words],
                    "align": ["right" if is_right else "left"],
                }
                if is_off_scale
                else {}
            ),
        )

    def show_prior(self, posterior: Posterior | None) -> None:
        if posterior is None:
            fill(self._prior)
            return
        low, _, high = self._capped(posterior.prior_sfr_msun_yr())
        fill(self._prior, **self._centred(posterior.samples.edges_gyr, lo=low, hi=high))

    def show_tapped(self, model: Model | None, colour: str) -> None:
        if model is None:
            fill(self._tapped)
            return
        lookback_gyr = self._visible(model.history.fine_lookback_gyr)
        fill(self._tapped, x=lookback_gyr, y=self._capped(model.history.sfr(lookback_gyr)))
        self._tapped_line.glyph.line_color = colour

    def _show_rivals(self, pinned: Fit | None, others: list[tuple[Model, str]]) -> None:
        if pinned and pinned.reconstruction:
            times, *rates = headline_curves(pinned)
            y, lo, hi = (self._capped(rate[-len(self._visible(times)) :]) for rate in rates)
            fill(self._pinned, x=self._visible(times), y=y, lo=lo, hi=hi)
        else:
            fill(self._pinned)
        xs = [self._visible(model.history.fine_lookback_gyr) for model, _ in others]
        ys = [self._capped(model.history.sfr(x)) for (model, _), x in zip(others, xs, strict=True)]
        fill(
            self._others,
            **({"xs": xs, "ys": ys, "colour": [c for _, c in others]} if others else {}),
        )

    def _capped(self, sfr: Floats) -> Floats:
        """A canvas draws badly at coordinates millions of pixels away."""
        return np.minimum(sfr, 1e3 * self._top)

    def _visible(self, lookback_gyr: Floats) -> Floats:
        return (
            lookback_gyr[lookback_gyr >= YOUNGEST_LOG_GYR / 10] if self.log_time else lookback_gyr
        )

    def _centred(self, edges_gyr: Floats, **per_bin: Floats) -> dict[str, Floats]:
        """Values at the centres of their bins, carried out flat to both ends."""
        first_gyr = YOUNGEST_LOG_GYR / 10 if self.log_time else edges_gyr[0]
        x = np.concatenate([[first_gyr], (edges_gyr[:-1] + edges_gyr[1:]) / 2, edges_gyr[-1:]])
        return {"x": x} | {name: np.pad(values, 1, "edge") for name, values in per_bin.items()}
