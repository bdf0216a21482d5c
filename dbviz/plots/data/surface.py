"""What the χ² surface shows, worked out once for the page and for saved figures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dbviz.plots.data.sed import Columns
from dbviz.state.displayed_fit import DisplayedFit
from engine.arrays import Ints
from engine.best_fit.result import GridModel
from engine.best_fit.surface import Surface
from engine.sfh.assembly import assembly_times_gyr
from engine.sfh.families import FAMILIES
from engine.sfh.timegrid import lookback_edges_gyr

X_LABEL, Y_LABEL = "t50 of the history (Gyr)", "χ² at its best Av and Z"
_SMALLEST_CHI2 = 1e-3  # a noiseless mock can reach zero, which a log axis cannot


@dataclass(frozen=True, eq=False)
class SurfaceData:
    """What the plot of the χ² surface shows."""

    surface: Surface
    rows: Ints  # of the surface, for each point
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    points: Columns  # x, and `model_columns`
    best: Columns  # x, y
    single: Columns  # the best single component, if more were adopted
    threshold: float


def surface_data(shown: DisplayedFit) -> SurfaceData | None:
    """Work out what to draw of the χ² surface, or return None if the fit has none."""
    found, surface = shown.fit.reconstruction, shown.surface
    if found is None or surface is None:
        return None
    # Shuffled, so that no family is drawn over all the others.
    rows = np.random.default_rng(0).permutation(np.flatnonzero(surface.mass_msun > 0))
    columns = model_columns(surface, rows)
    lowest = max(min(found.best.chi2, surface.chi2.min()), _SMALLEST_CHI2)
    highest = max(np.percentile(columns["chi2"], 97), 2.5 * found.chi2_threshold, 3 * lowest)
    margin = (highest / lowest) ** 0.08
    return SurfaceData(
        surface,
        rows,
        (surface.t50_gyr.min() / 1.25, surface.universe_age_gyr * 1.25),
        (lowest / margin, highest * margin),
        {"x": surface.t50_gyr[rows], **columns},
        point_of(found.best),
        point_of(found.models[0] if found.component_count > 1 else None),
        max(found.chi2_threshold, _SMALLEST_CHI2),
    )


def point_of(model: GridModel | None) -> Columns:
    """Return a model's point on the χ² surface, or no columns if there is no model."""
    if model is None:
        return {}
    edges_gyr = lookback_edges_gyr(model.history.universe_age_gyr)
    t50_gyr = assembly_times_gyr(edges_gyr, model.history.binned_mass_msun[None])[1, 0]
    return {"x": [t50_gyr], "y": [max(model.chi2, _SMALLEST_CHI2)]}


def model_columns(surface: Surface, rows: Ints) -> dict[str, Any]:
    """Return the family, parameters and χ² of some rows of a surface, as columns to plot."""
    parameters = surface.parameters
    codes = np.array([list(FAMILIES).index(name) for name in parameters.families], np.uint8)
    return {
        "family": codes[parameters.family_index[rows]],
        "time": parameters.time_gyr[rows],
        "tau": parameters.tau[rows],
        "av": surface.av_mag[rows],
        "z": surface.metallicity[rows],
        "chi2": np.maximum(surface.chi2[rows], _SMALLEST_CHI2),
    }
