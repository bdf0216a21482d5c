"""What the plot of a history shows, worked out once for the page and for saved figures."""

from dataclasses import dataclass, field

import numpy as np

from dbviz.plots import colours
from dbviz.plots.data.sed import Columns, Curve
from dbviz.state.displayed_fit import DisplayedFit
from dbviz.state.view import View
from dbviz.text import wording
from engine.arrays import Floats
from engine.best_fit.result import GridModel, Reconstruction
from engine.fit.result import Fit
from engine.settings.settings import has_medians
from engine.sfh.families import FAMILIES

YOUNGEST_LOG_GYR = 0.003
_BRIEF_GYR = 0.05
_MAX_HEADROOM = 2.5  # how far above the interval one brief burst may stretch the axis


@dataclass(eq=False)
class HistoryData:
    """What the plot of a star formation history shows."""

    log_time: bool
    x_range: tuple[float, float]
    top: float
    median_leads: bool
    interval: Columns = field(default_factory=dict)  # x, lo, median, hi
    prior: Columns = field(default_factory=dict)  # x, lo, hi
    truth: Columns = field(default_factory=dict)  # x, y
    best: Columns = field(default_factory=dict)  # x, y
    pinned: Columns = field(default_factory=dict)  # x, y, lo, hi
    times: Columns = field(default_factory=dict)  # x, y, text, align
    peaks: Columns = field(default_factory=dict)  # the same, of a burst that runs off the top
    components: list[Curve] = field(default_factory=list)
    about_components: list[str] = field(default_factory=list)
    others: list[Curve] = field(default_factory=list)  # the best of each family

    @property
    def median_width(self) -> float:
        return 2.6 if self.median_leads else 1.0

    @property
    def best_width(self) -> float:
        return 1.1 if self.median_leads else 2.4

    @property
    def best_alpha(self) -> float:
        return 0.6 if self.median_leads else 1.0

    def curve_of(self, model: GridModel) -> Columns:
        x = self.visible(model.history.fine_lookback_gyr)
        return {"x": x, "y": self.capped(model.history.sfr(x))}

    def capped(self, sfr: Floats) -> Floats:
        """A canvas draws badly at coordinates millions of pixels away."""
        return np.minimum(sfr, 1e3 * self.top)

    def visible(self, lookback_gyr: Floats) -> Floats:
        return lookback_gyr[lookback_gyr >= (YOUNGEST_LOG_GYR / 10 if self.log_time else 0)]

    def centred(self, edges_gyr: Floats, **per_bin: Floats) -> Columns:
        """Values at the centres of their bins, carried out flat to both ends."""
        first_gyr = YOUNGEST_LOG_GYR / 10 if self.log_time else edges_gyr[0]
        x = np.concatenate([[first_gyr], (edges_gyr[:-1] + edges_gyr[1:]) / 2, edges_gyr[-1:]])
        return {"x": x} | {
            name: np.pad(self.capped(own), 1, "edge") for name, own in per_bin.items()
        }


def _is_median(fit: Fit) -> bool:
    found = fit.reconstruction
    return has_medians(fit.settings) and found is not None and found.envelope is not None


def _shows_components(fit: Fit) -> bool:
    """Not over a posterior, where the best fit keeps quiet."""
    found = fit.reconstruction
    return (
        found is not None and found.component_count > 1 and not (fit.posterior and found.envelope)
    )


def _highest_rate(fit: Fit) -> float:
    """The headline sets the scale, and the other curve stays in the picture if it can."""
    found, truth = fit.reconstruction, fit.galaxy.truth
    level = float(np.nanmax(truth.sfr_msun_yr, initial=0)) if truth else 0.0
    if found is None:
        return level
    if fit.posterior and found.envelope:
        # A brief burst that few samples have may run off the top too.
        lasting = found.envelope.hi[found.envelope.edges_gyr[1:] > _BRIEF_GYR].max()
        return max(level, lasting, 1.1 * found.envelope.median.max())
    level = max(level, found.envelope.hi.max() if found.envelope else 0.0)
    peak = found.best.history.fine_sfr_by_component.sum(axis=0).max()
    return min(max(peak, level), (1.25 if _is_median(fit) else _MAX_HEADROOM) * level or np.inf)


def headline_curves(fit: Fit) -> tuple[Floats, Floats, Floats, Floats]:
    """Lookback time, the median or else the best fit, and the band's two edges."""
    found = fit.reconstruction
    assert found is not None
    times, envelope = found.best.history.fine_lookback_gyr, found.envelope
    best = found.best.history.sfr(times)
    if envelope is None:
        return times, best, best, best
    middles = (envelope.edges_gyr[:-1] + envelope.edges_gyr[1:]) / 2
    median, low, high = (
        np.interp(times, middles, own) for own in (envelope.median, envelope.lo, envelope.hi)
    )
    return times, median if _is_median(fit) else best, low, high


def history_data(shown: DisplayedFit, view: View) -> HistoryData:
    """Work out what to draw in the plot of a fit's history, under the view's choices."""
    fit, found, truth = shown.fit, shown.fit.reconstruction, shown.fit.galaxy.truth
    pinned = shown.pinned.fit if shown.pinned and shown.pinned.fit.reconstruction else None
    others = shown.families if view.card == "families" else ()
    fits = [fit, pinned] if pinned else [fit]
    highest = max(map(_highest_rate, fits))
    # Smooth rivals are given room, and bursts may run off the top.
    peaks = [own.model.history.fine_sfr_by_component.max() for own in others]
    highest = max([highest, *(peak for peak in peaks if peak < _MAX_HEADROOM * highest)])
    ages_gyr = [f.reconstruction.best.history.universe_age_gyr for f in fits if f.reconstruction]
    age_gyr, log_time = max(ages_gyr, default=truth.span_gyr if truth else 13.5), view.time == "log"
    start_gyr = YOUNGEST_LOG_GYR if log_time else -0.015 * age_gyr
    data = HistoryData(log_time, (start_gyr, age_gyr), 1.28 * (highest or 1.0), _is_median(fit))
    for own in others:
        label, curve = FAMILIES[own.family].label, data.curve_of(own.model)
        data.others.append(Curve(curve["x"], curve["y"], colours.OF_FAMILY[own.family], label))
    if pinned:
        times, *rates = headline_curves(pinned)
        y, lo, hi = (data.capped(rate[-len(data.visible(times)) :]) for rate in rates)
        data.pinned = {"x": data.visible(times), "y": y, "lo": lo, "hi": hi}
    if truth:
        data.truth = data.centred(truth.edges_gyr, y=truth.sfr_msun_yr)
    if fit.posterior and view.prior == "shown":
        low, _, high = fit.posterior.prior_sfr_msun_yr()
        data.prior = data.centred(fit.posterior.samples.edges_gyr, lo=low, hi=high)
    if found:
        _add_fit(data, found, _shows_components(fit))
    return data


def _add_fit(data: HistoryData, found: Reconstruction, with_components: bool) -> None:
    if envelope := found.envelope:
        data.interval = data.centred(
            envelope.edges_gyr, lo=envelope.lo, median=envelope.median, hi=envelope.hi
        )
    data.best, history, age_gyr = data.curve_of(found.best), found.best.history, data.x_range[1]
    x, curves = data.best["x"], history.sfr_by_component(data.best["x"])
    for part, curve in zip(history.components, curves, strict=True) if with_components else ():
        # Left out where negligible, so that they do not stripe the whole axis.
        y = np.where(curve > 1e-3 * data.top, data.capped(curve), np.nan)
        data.components.append(
            Curve(x, y, colours.OF_FAMILY[part.family], FAMILIES[part.family].label)
        )
        data.about_components.append(wording.component(part))
    names = ["t10", "t50", "t90"]
    times_gyr = np.array([found.estimates[name].value for name in names])
    is_at_edge = times_gyr[0] > (0.5 if data.log_time else 0.92) * age_gyr
    data.times = {
        "x": times_gyr,
        # Each name stands above the lines on its side, for the times can nearly coincide.
        "y": data.top * np.array([0.75, 0.83, 0.91])[:: -1 if is_at_edge else 1],
        "text": names,
        "align": ["right" if is_at_edge else "left"] * len(names),
    }
    total = curves.sum(axis=0)
    if total.max() > data.top:
        peak_gyr = max(x[total.argmax()], data.x_range[0])
        is_right = peak_gyr > (0.3 if data.log_time else 0.45 * history.universe_age_gyr)
        data.peaks = {
            "x": [peak_gyr],
            "y": [data.top * 0.995],
            "text": [f"   best fit peaks at {wording.number(total.max())} M☉/yr   "],
            "align": ["right" if is_right else "left"],
        }
