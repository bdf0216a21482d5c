"""The pieces of a report, and the errors of which most are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats, bias_and_nmad
from engine.validation.scores import MIN_SPECIFIC_RATE_PER_YR
from engine.validation.trials import Outcome

NAMES = {
    "logmass": "M★",
    "sfr100": "SFR₁₀₀",
    "sfr_inst": "SFR now",
    "t90": "t90",
    "t50": "t50",
    "t10": "t10",
    "age": "Age",
    "av": "Av",
}
_AXES = {
    "logmass": "log M★ (M☉)",
    "av": "Av (mag)",
    "sfr100": "log SFR₁₀₀ (M☉/yr)",
    "sfr_inst": "log SFR now (M☉/yr)",
}
Cell = str | float


@dataclass(frozen=True, eq=False)
class Series:
    """The points of one colour in a plot, perhaps with error bars."""

    name: str
    x: Floats  # in a plot of categories, their numbers
    y: Floats
    low: Floats | None = None
    high: Floats | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    """A scatter plot, or with `categories` a plot of values side by side."""

    x_label: str
    y_label: str
    series: list[Series]
    categories: tuple[str, ...] = ()
    has_diagonal: bool = False
    level: float | None = None  # a line to compare with
    y_span: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Section:
    """One experiment of the report: its text, its table and its plots."""

    key: str
    title: str
    where: str  # in the paper
    about: str
    columns: Mapping[str, str]  # each heading, with the format of its numbers
    rows: Sequence[Sequence[Cell]]
    plots: list[Plot] = field(default_factory=list)
    survivors: tuple[str, ...] = ()  # families, after training

    def written_rows(self) -> list[list[str]]:
        """Return the table's cells as text."""
        forms = list(self.columns.values())
        return [[_written(*pair) for pair in zip(row, forms, strict=True)] for row in self.rows]


def _written(cell: Cell, form: str) -> str:
    if isinstance(cell, str):
        return cell
    return format(cell, form).replace("-", "−") if np.isfinite(cell) else "–"


def true_and_found(outcomes: Sequence[Outcome], name: str) -> tuple[Floats, Floats]:
    """Return the true and recovered values of the fitted galaxies. All but Av are logarithms."""
    values = np.array([(o.truth[name], o.found[name], o.truth["logmass_formed"]) for o in outcomes])
    true, found, log_formed = values[np.isfinite(values[:, 1])].T
    if name in ("logmass", "av"):
        return true, found
    least = MIN_SPECIFIC_RATE_PER_YR * 10**log_formed if name.startswith("sfr") else 0
    return np.log10(np.maximum(true, least)), np.log10(np.maximum(found, least))


def errors(outcomes: Sequence[Outcome], name: str) -> Floats:
    """Return each recovered value minus the true one, in dex or for Av in mag."""
    true, found = true_and_found(outcomes, name)
    return found - true


def error_columns(names: Sequence[str]) -> dict[str, str]:
    """Return the headings and number formats of `error_cells`."""
    return {
        f"{NAMES[name]} {what}": form
        for name in names
        for what, form in (("bias", "+z.2f"), ("scatter", ".2f"))
    }


def error_cells(outcomes: Sequence[Outcome], names: Sequence[str]) -> list[Cell]:
    """Return the bias and the scatter of each named quantity."""
    return [value for name in names for value in bias_and_nmad(errors(outcomes, name))]


def recovery_plot(outcomes: Mapping[str, Sequence[Outcome]], name: str) -> Plot:
    """Plot one quantity's recovered values against the true ones, for each data set."""
    axis = _AXES.get(name, f"log {NAMES[name]} (Gyr)")
    series = [Series(label, *true_and_found(fits, name)) for label, fits in outcomes.items()]
    return Plot(f"True {axis}", "Recovered", series, has_diagonal=True)


def category_series(name: str, values: ArrayLike, *limits: Floats) -> Series:
    """Return a series with one value for each category, and perhaps its lower and upper limits."""
    return Series(name, np.arange(np.size(values), dtype=float), np.asarray(values), *limits)


def quartile_series(name: str, samples: Sequence[Floats]) -> Series:
    """Return the median and the quartiles of one sample for each category."""
    known = [sample[np.isfinite(sample)] for sample in samples]
    levels = [np.percentile(k, [50, 25, 75]) if len(k) else [np.nan] * 3 for k in known]
    return category_series(name, *np.array(levels).T)
