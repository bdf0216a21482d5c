"""Which families reconstruct histories best, with no dust and no noise."""

from collections.abc import Callable, Iterator

import numpy as np

from engine.arrays import Floats
from engine.sfh.families import FAMILIES
from engine.validation.metrics import METRICS, SUBOPTIMAL_DEX
from engine.validation.report.parts import (
    NAMES,
    Cell,
    Plot,
    Section,
    Series,
    errors,
    quartile_series,
)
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
    """Those as good as the cubic, as in the paper, and in any case the better half."""
    merit = {model: -value if metric == "mise" else value for model, value in medians.items()}
    bar = min(merit[CUBIC], float(np.median([merit[name] for name in FAMILIES])))
    return tuple(name for name in FAMILIES if merit[name] >= bar)


def training(findings: Findings) -> Iterator[Section]:
    for metric, title in METRICS.items():
        pooled = {m: float(np.nanmedian(_scores(findings.pooled, m, metric))) for m in LABELS}
        kept = survivors(pooled, metric)
        series = [
            quartile_series(name, [_scores(trials, model, metric) for model in LABELS])
            for name, trials in findings.trials.items()
        ]
        rows: list[list[Cell]] = [
            [
                label,
                *(own.y[n] for own in series),
                pooled[model],
                "yes" * (model in kept),
                "yes" * (model in _PAPERS_SURVIVORS),
            ]
            for n, (model, label) in enumerate(LABELS.items())
        ]
        spans = {
            "r2": (-1.05, 1.05),
            "mise": (0, 4 * pooled[FULL_BASIS] + 2 * max(pooled.values())),
        }
        yield Section(
            f"training-{metric}",
            f"Training: {title}",
            "Section 3.4" if metric == "r2" else "Appendix C",
            f"The median {title} between the true and the best-fit history, smoothed, in log time, "
            f"with no dust or noise. {'Lower' if metric == 'mise' else 'Higher'} is better. The "
            "cubic is fitted to the true history itself. A family survives if it matches the "
            "cubic, or is in the better half.",
            {"Model": ""}
            | dict.fromkeys([*findings.trials, "All"], "z.2f")
            | {"Survives": "", "In the paper": ""},
            rows,
            [
                Plot(
                    "",
                    f"{title}: median and quartiles",
                    series,
                    tuple(LABELS.values()),
                    level=pooled[CUBIC],
                    y_span=spans.get(metric),
                )
            ],
            kept,
        )


def bias_and_scatter(findings: Findings) -> Iterator[Section]:
    models = [model for model in LABELS if model != CUBIC]
    percents = {
        model: [
            100 * (10 ** errors([t.clean[model] for t in findings.pooled], n) - 1)
            for n in _TABULATED
        ]
        for model in models
    }
    measures: dict[str, tuple[str, str, Callable[[Floats], float]]] = {
        "bias": ("Table 3", "The median of recovered/true − 1", np.median),
        "scatter": (
            "Table 4",
            "Half the range from the 16th to the 84th percentile of recovered/true",
            _half_range,
        ),
    }
    for key, (where, meaning, measure) in measures.items():
        values = {model: [float(measure(own)) for own in percents[model]] for model in models}
        rows: list[list[Cell]] = []
        for model in models:
            papers = _PAPERS[key].get(model, [np.nan] * len(_TABULATED))
            rows.append(
                [
                    LABELS[model],
                    *(v for pair in zip(values[model], papers, strict=True) for v in pair),
                ]
            )
        form = "+z.0f" if key == "bias" else ".0f"
        headings = [heading for n in _TABULATED for heading in (NAMES[n], f"{NAMES[n]}, paper")]
        shown = [_TABULATED.index(name) for name in ("logmass", "sfr100", "t50", "t10")]
        series = [
            Series(
                NAMES[_TABULATED[n]],
                np.arange(len(models), dtype=float),
                np.array([values[m][n] for m in models]),
            )
            for n in shown
        ]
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
    trials, rows = findings.pooled, []
    for name in FAMILIES:
        own = [trial.correspondence[name] for trial in trials]
        counts = (sum(c.is_degenerate for c in own), sum(c.is_suboptimal for c in own))
        papers = np.array(_PAPERS_BIAS_COUNTS.get(name, (np.nan, np.nan))) / 1200
        cells = (
            v
            for count, theirs in zip(counts, papers, strict=True)
            for v in (count, count / len(own), theirs)
        )
        rows.append([LABELS[name], *cells])
    plots = []
    for data_set, (first, *_) in list(findings.trials.items())[:3]:
        series = []
        for name in _PAPERS_BIAS_COUNTS:
            found = first.correspondence[name]
            logs = np.log10(np.maximum([found.chi2_sed, found.chi2_sfh], 1e-4))
            x, y = logs[:, :: len(found.chi2_sed) // _MAX_POINTS]
            series.append(Series(LABELS[name], x, y))
        plots.append(Plot(f"log χ²/dof of the SED, {data_set}", "log χ² of the history", series))
    kinds = ("Degenerate", "Sub-optimal")
    return Section(
        "correspondence",
        "χ² in light and in history",
        "Appendix E",
        "Galaxies whose good fits fall into two groups of reconstructions 1 dex apart "
        f"(degenerate), and those whose best fit is over {SUBOPTIMAL_DEX} dex worse than the "
        "family's best reconstruction (sub-optimal). The plots are the first galaxy of a data set.",
        {"Family": ""}
        | {
            f"{kind}{end}": form
            for kind in kinds
            for end, form in (("", ".0f"), (", share", ".0%"), (", paper", ".1%"))
        },
        rows,
        plots,
    )
