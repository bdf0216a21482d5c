"""Which families reconstruct histories best, with no dust and no noise."""

from collections.abc import Callable, Iterator

import numpy as np

from engine.arrays import Floats
from engine.sfh.families import FAMILIES
from engine.validation.metrics import METRICS, SUBOPTIMAL_DEX
from engine.validation.report import parts
from engine.validation.report.parts import NAMES, Cell, Plot, Section, Series
from engine.validation.study import Findings
from engine.validation.trials import CUBIC, FULL_BASIS, Trial

LABELS = {name: family.label for name, family in FAMILIES.items()} | {
    FULL_BASIS: "Full basis",
    CUBIC: "Cubic",
}
_TABULATED = ("logmass", "sfr100", "sfr_inst", "t90", "t50", "t10", "age")
# The paper's Tables 3 and 4, in per cent, and its Table 5, of 1,200 galaxies.
_PAPERS = {
    "bias": {
        "constant": (-14, 5, 4, -24, -13, -19, -43),
        "tophat": (-17, 2, -11, -27, -24, -41, -59),
        "exponential": (-20, -2, -7, -21, -34, -55, -70),
        "linexp": (-18, -1, -7, -18, -28, -39, -50),
        "gaussian": (-16, -1, -7, -20, -31, -27, -16),
        "lognormal": (-14, 2, -3, -16, -25, -33, -26),
        "besselexp": (-19, -1, -7, -21, -34, -42, -43),
        FULL_BASIS: (-6, 4, 1, -4, -4, -22, -29),
    },
    "scatter": {
        "constant": (28, 43, 40, 36, 48, 51, 37),
        "tophat": (28, 50, 49, 35, 44, 46, 32),
        "exponential": (27, 16, 20, 34, 36, 36, 26),
        "linexp": (29, 23, 25, 34, 38, 37, 29),
        "gaussian": (24, 26, 24, 29, 31, 28, 28),
        "lognormal": (26, 16, 20, 35, 34, 31, 26),
        "besselexp": (23, 16, 18, 29, 30, 25, 27),
        FULL_BASIS: (13, 7, 10, 18, 43, 34, 20),
    },
}
_PAPERS_BIAS_COUNTS = {
    "linexp": (216, 5),
    "besselexp": (179, 2),
    "gaussian": (108, 8),
    "lognormal": (145, 1),
    "exponential": (323, 10),
    "tophat": (294, 12),
}
_PAPERS_SURVIVORS = ("linexp", "besselexp", "gaussian", "lognormal")
_MAX_POINTS = 350


def _scores(trials: list[Trial], model: str, metric: str) -> Floats:
    return np.array([trial.metrics[model][metric] for trial in trials])


def survivors(medians: dict[str, float], metric: str) -> tuple[str, ...]:
    """Return the families that are as good as the cubic, or are in the better half."""
    merit = {model: -value if metric == "mise" else value for model, value in medians.items()}
    bar = min(merit[CUBIC], float(np.median([merit[name] for name in FAMILIES])))
    return tuple(name for name in FAMILIES if merit[name] >= bar)


def training(findings: Findings) -> Iterator[Section]:
    """Yield a section for each measure of how like the truth a family's best fit is."""
    for metric, title in METRICS.items():
        pooled = {m: float(np.nanmedian(_scores(findings.pooled, m, metric))) for m in LABELS}
        kept = survivors(pooled, metric)
        series = [
            parts.quartile_series(name, [_scores(trials, model, metric) for model in LABELS])
            for name, trials in findings.trials.items()
        ]
        rows: list[list[Cell]] = []
        for n, (model, label) in enumerate(LABELS.items()):
            verdicts = ("yes" if model in chosen else "" for chosen in (kept, _PAPERS_SURVIVORS))
            rows.append([label, *(data_set.y[n] for data_set in series), pooled[model], *verdicts])
        columns = {"Model": ""} | dict.fromkeys([*findings.trials, "All"], "z.2f")
        greatest_mise = 4 * pooled[FULL_BASIS] + 2 * max(pooled.values())
        span = {"r2": (-1.05, 1.05), "mise": (0, greatest_mise)}.get(metric)
        y_label, categories = f"{title}: median and quartiles", tuple(LABELS.values())
        yield Section(
            f"training-{metric}",
            f"Training: {title}",
            "Section 3.4" if metric == "r2" else "Appendix C",
            f"The median {title} between the true and the best-fit history, smoothed, in log time, "
            f"with no dust or noise. {'Lower' if metric == 'mise' else 'Higher'} is better. The "
            "cubic is fitted to the true history itself. A family survives if it matches the "
            "cubic, or is in the better half.",
            columns | {"Survives": "", "In the paper": ""},
            rows,
            [Plot("", y_label, series, categories, level=pooled[CUBIC], y_span=span)],
            kept,
        )


def bias_and_scatter(findings: Findings) -> Iterator[Section]:
    """Yield the bias and the scatter of each family's results, beside the paper's."""
    models, percents = [model for model in LABELS if model != CUBIC], {}
    for model in models:
        outcomes = [trial.clean[model] for trial in findings.pooled]
        percents[model] = [100 * (10 ** parts.errors(outcomes, name) - 1) for name in _TABULATED]
    half_range = "Half the range from the 16th to the 84th percentile of recovered/true"
    measures: dict[str, tuple[str, str, Callable[[Floats], float]]] = {
        "bias": ("Table 3", "The median of recovered/true − 1", np.median),
        "scatter": ("Table 4", half_range, _half_range),
    }
    for key, (where, meaning, measure) in measures.items():
        values = np.array([list(map(measure, percents[model])) for model in models])
        rows: list[list[Cell]] = []
        for model, ours in zip(models, values, strict=True):
            papers = _PAPERS[key].get(model, [np.nan] * len(_TABULATED))
            rows.append([LABELS[model], *np.column_stack([ours, papers]).ravel().tolist()])
        form = "+z.0f" if key == "bias" else ".0f"
        headings = [heading for n in _TABULATED for heading in (NAMES[n], f"{NAMES[n]}, paper")]
        shown = ("logmass", "sfr100", "t50", "t10")
        series = [parts.category_series(NAMES[n], values[:, _TABULATED.index(n)]) for n in shown]
        yield Section(
            key,
            f"{key.title()} by family",
            where,
            f"{meaning}, in per cent, over all data sets with no dust or noise. A family has one "
            "component.",
            {"Model": ""} | dict.fromkeys(headings, form),
            rows,
            [Plot("", f"{key.title()} (%)", series, tuple(LABELS[m] for m in models), level=0)],
        )


def _half_range(values: Floats) -> float:
    return float(np.diff(np.percentile(values, [15.87, 84.13]))[0] / 2)


def correspondence(findings: Findings) -> Section:
    """Return how often a good fit to the light is a poor fit to the history."""
    columns, rows = {"Family": ""}, []
    for kind in ("Degenerate", "Sub-optimal"):
        columns |= {kind: ".0f", f"{kind}, share": ".0%", f"{kind}, paper": ".1%"}
    for name in FAMILIES:
        cases = [trial.correspondence[name] for trial in findings.pooled]
        counts = np.sum([(case.is_degenerate, case.is_suboptimal) for case in cases], axis=0)
        papers = np.array(_PAPERS_BIAS_COUNTS.get(name, (np.nan, np.nan))) / 1200
        cells = np.column_stack([counts, counts / len(cases), papers])
        rows.append([LABELS[name], *cells.ravel().tolist()])
    plots = []
    for data_set, (first, *_) in list(findings.trials.items())[:3]:
        series = []
        for name in _PAPERS_BIAS_COUNTS:
            found = first.correspondence[name]
            logs = np.log10(np.maximum([found.chi2_sed, found.chi2_sfh], 1e-4))
            x, y = logs[:, :: len(found.chi2_sed) // _MAX_POINTS]
            series.append(Series(LABELS[name], x, y))
        plots.append(Plot(f"log χ²/dof of the SED, {data_set}", "log χ² of the history", series))
    return Section(
        "correspondence",
        "χ² in light and in history",
        "Appendix E",
        "Galaxies whose good fits fall into two groups of reconstructions 1 dex apart "
        f"(degenerate), and those whose best fit is over {SUBOPTIMAL_DEX} dex worse than the "
        "family's best reconstruction (sub-optimal). The plots are the first galaxy of a data set.",
        columns,
        rows,
        plots,
    )
