"""How a visitor is looking at things. Every choice is text, as it is in a link."""

import dataclasses
import math
import re
from dataclasses import dataclass, field
from typing import Any

from dbviz.jobs.find_results import RUN_PREFIX
from dbviz.state.lessons import LESSONS
from dbviz.team.marked import FILTERS
from engine.best_fit.surface import MAP_AXES
from engine.catalog.catalog import Catalog
from engine.errors import InputError
from engine.fit.flags import FLAG_EXPLANATIONS
from engine.population.axes import LOG, axis_labels
from engine.sfh.families import FAMILIES

_WHOLE_NUMBERS = {"validation_size": range(2, 100_001), "validation_seed": range(10**9)}
AXES = ("x", "y", "colour")
FILE_PREFIX = "file:"
CUTS = {
    "z": ("z_min", "z_max"),
    "logmass": ("mass_min", "mass_max"),
    "chi2_dof": ("chi2_min", "chi2_max"),
}


def _one_of(*choices: str) -> Any:
    return field(default=choices[0], metadata={"choices": choices})


@dataclass(frozen=True)
class View:
    tab: str = _one_of("galaxy", "population", "lab", "validation")
    flux: str = _one_of("fnu", "nufnu", "ab")
    frame: str = _one_of("observed", "rest")
    parts: str = _one_of("auto", "shown", "hidden")
    time: str = _one_of("linear", "log")
    prior: str = _one_of("hidden", "shown")
    card: str = _one_of("ftest", "posterior", "redshift", "families", "pinned", "marks")
    face: str = _one_of("histories", "map")
    map_x: str = _one_of(*MAP_AXES)
    map_y: str = _one_of(*MAP_AXES[1:], MAP_AXES[0])
    map_family: str = _one_of("best", *FAMILIES)
    x: str = "logmass"
    y: str = "log:sfr100"
    colour: str = "t50"
    overlay: str = ""  # a column as an axis names it, or "run:ID", or "file:CATALOG"
    z_min: str = ""
    z_max: str = ""
    mass_min: str = ""
    mass_max: str = ""
    chi2_min: str = ""
    chi2_max: str = ""
    hide: str = ""  # flags, with commas between
    marked: str = _one_of(*FILTERS)
    lab_draws: str = _one_of("one", "many")
    lesson: str = _one_of("none", *LESSONS)
    validation_bands: str = _one_of("paper", "catalog")
    validation_settings: str = _one_of("paper", "mine")
    validation_size: str = "40"
    validation_seed: str = "0"
    validation_section: str = ""

    def changed(self, name: str, text: object, catalog: Catalog) -> "View":
        """Raises `InputError` for what cannot be chosen."""
        if not isinstance(text, str) or not _is_allowed(name, text, catalog):
            span = _WHOLE_NUMBERS.get(name)
            limits = f" Use a whole number from {span[0]} to {span[-1]:,}." if span else ""
            raise InputError(f"{name} cannot be {str(text)[:60]!r}.{limits}")
        # The map needs two different axes, so choosing the other's swaps them.
        other = {"map_x": "map_y", "map_y": "map_x"}.get(name)
        swapped = {other: getattr(self, name)} if other and getattr(self, other) == text else {}
        return dataclasses.replace(self, **{name: text}, **swapped)

    def suited_to(self, catalog: Catalog) -> "View":
        """Without the axes that only another catalog has."""
        lost = [name for name in AXES if not _is_allowed(name, getattr(self, name), catalog)]
        lost += ["overlay"] * (not _is_allowed("overlay", self.overlay, catalog))
        return dataclasses.replace(self, **{name: getattr(View(), name) for name in lost})

    @property
    def hidden_flags(self) -> list[str]:
        return [flag for flag in self.hide.split(",") if flag]


VIEW_FIELDS = {spec.name: spec for spec in dataclasses.fields(View)}


def _is_allowed(name: str, text: str, catalog: Catalog) -> bool:
    if choices := VIEW_FIELDS[name].metadata.get("choices"):
        return text in choices
    if name == "overlay" and (not text or text.startswith((RUN_PREFIX, FILE_PREFIX))):
        return len(text) < 300
    if name in (*AXES, "overlay"):
        return text.removeprefix(LOG) in axis_labels(catalog)
    if name in _WHOLE_NUMBERS:
        return re.fullmatch("[0-9]{1,9}", text) is not None and int(text) in _WHOLE_NUMBERS[name]
    if name == "validation_section":
        return re.fullmatch("[a-z0-9-]{0,30}", text) is not None
    if name == "hide":
        return all(flag in FLAG_EXPLANATIONS for flag in text.split(",") if flag)
    try:
        return math.isfinite(float(text or 0))
    except ValueError:
        return False
