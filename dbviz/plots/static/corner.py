"""A corner plot of the posterior, with the prior of each quantity beside it."""

from dbviz.plots import colours
from dbviz.plots.data.corner import LEVELS, corner_of
from dbviz.plots.static.chart import Chart
from engine.posterior.posterior import Posterior

_REGION_ALPHAS = (0.45, 1.0)


def corner_chart(posterior: Posterior) -> Chart:
    """All panels are one chart, which is drawn far sooner than fifteen."""
    corner = corner_of(posterior)
    chart = Chart("", "", (-0.4, corner.size), (-0.36, corner.size + 0.3), has_axes=False)
    chart.lines(corner.frames, colours.FAINT)
    for regions, alpha, level in zip(corner.regions, _REGION_ALPHAS, LEVELS, strict=True):
        chart.areas(regions, colours.ENVELOPE, alpha, f"posterior, {level:.0%}")
    chart.areas(corner.posteriors, colours.ENVELOPE, 0.6)
    chart.lines([*corner.regions[-1], *corner.posteriors], colours.MEDIAN)
    chart.lines(corner.priors, colours.MUTED, width=1.5, dash="dashed", label="prior")
    chart.texts(corner.x_ticks, size=10)
    chart.texts(corner.y_ticks, "right", "middle", size=10)
    chart.texts(corner.titles, baseline="bottom", colour=colours.INK)
    return chart
