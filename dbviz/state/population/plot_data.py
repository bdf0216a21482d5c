"""All that the Population tab draws, worked out away from the page's loop."""

from dataclasses import dataclass

import numpy as np

from dbviz.state.view import CUTS, View
from engine.arrays import Bools, Floats
from engine.population import statistics
from engine.population.axes import Axis, axis_of
from engine.population.episode_counts import EpisodeCounts, count_episodes
from engine.population.guides import Guide, guide_for
from engine.population.overlay import Overlay
from engine.population.population import Population
from engine.population.redshift_scores import RedshiftScore, redshift_score
from engine.population.selection import Pick, selected
from engine.population.statistics import Curve, Histogram


@dataclass(frozen=True, eq=False)
class Selection:
    population: Population  # with the visitor's edits
    chosen: Bools
    is_everything: bool  # nothing is cut or picked
    raised_flags: set[str]  # for any galaxy


@dataclass(frozen=True, eq=False)
class PopulationPlotData:
    names: tuple[str, str, str]
    x: Axis
    y: Axis
    colour: Axis
    episode_counts: EpisodeCounts
    fraction: Curve
    fraction_by_noise: Floats
    fraction_by_posterior: tuple[Floats, Floats]
    histograms: dict[str, Histogram]
    history: Curve
    history_of_all: Curve
    residuals: Curve
    redshift_score: RedshiftScore | None
    guide: Guide | None
    overlay: Overlay | None


def selection_of(
    population: Population, view: View, picks: list[Pick], by_marks: Bools | None
) -> Selection:
    for axis, names in CUTS.items():
        low, high = (getattr(view, name) for name in names)
        if low or high:
            ends = (float(low or -np.inf), float(high or np.inf))
            picks = [*picks, Pick(axis, ends if ends[0] <= ends[1] else (np.nan, np.nan))]
    chosen = selected(population, picks, view.hidden_flags)
    if by_marks is not None:
        chosen &= by_marks
    is_everything = not picks and not view.hide and by_marks is None
    return Selection(population, chosen, is_everything, population.raised_flags())


def population_plot_data(
    selection: Selection, view: View, overlay: Overlay | None
) -> PopulationPlotData:
    population, chosen, names = (
        selection.population,
        selection.chosen,
        (view.x, view.y, view.colour),
    )
    x, y, colour = (axis_of(population, name) for name in names)
    return PopulationPlotData(
        names,
        x,
        y,
        colour,
        count_episodes(population, chosen),
        *statistics.two_episode_fraction(population, chosen),
        statistics.posterior_two_episode_fraction(population, chosen),
        {
            "peak": statistics.episode_histogram(population, chosen, "peak"),
            "log:fwhm": statistics.episode_histogram(population, chosen, "fwhm"),
            "separation": statistics.separation_histogram(population, chosen),
            "t50": statistics.assembly_histogram(population, chosen),
        },
        statistics.stacked_history(population, chosen),
        statistics.stacked_history(population, population.is_fitted),
        statistics.median_residuals(population, chosen),
        redshift_score(lambda name: population.numbers(name)[chosen]),
        guide_for(names[:2], population, chosen),
        overlay,
    )
