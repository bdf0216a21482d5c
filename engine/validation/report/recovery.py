"""What is recovered of dusty galaxies from noisy photometry."""

import numpy as np

from engine.arrays import bias_and_nmad
from engine.validation.report import parts
from engine.validation.report.parts import NAMES, Cell, Plot, Section
from engine.validation.study import Findings
from engine.validation.trials import FULL_BASIS, Trial

RECOVERED = ("logmass", "sfr100", "t50", "av")
_PAPERS_ERRORS_DEX = {
    "t10": (-0.13, 0.24),
    "age": (-0.19, 0.31),
    "sfr100": (-0.03, 0.11),
    "sfr_inst": (-0.04, 0.37),
}


def recovery(findings: Findings) -> Section:
    """Return the bias, scatter and coverage of fits with dust and noise."""
    noisy = {name: [trial.noisy for trial in trials] for name, trials in findings.trials.items()}
    groups = noisy | {"All": [trial.noisy for trial in findings.pooled]}
    rows: list[list[Cell]] = []
    for name, outcomes in groups.items():
        coverage = [outcome.coverage for outcome in outcomes if np.isfinite(outcome.coverage)]
        band = float(np.mean(coverage)) if coverage else np.nan
        rows.append([name, len(coverage), *parts.error_cells(outcomes, RECOVERED), band])
    return Section(
        "recovery",
        "Recovery",
        "Section 4.1",
        "Bias (median) and scatter (NMAD) in dex, and for Av in mag, with dust and noise. Band is "
        "the share of cosmic time for which the 68% envelope holds the truth. The paper has biases "
        "under 0.05, a scatter of 0.3 in t50 and of 0.09 to 0.13 in Av, and a band that holds 79%.",
        {"Data set": "", "Fitted": ".0f"} | parts.error_columns(RECOVERED) | {"Band": ".0%"},
        rows,
        [parts.recovery_plot(noisy, name) for name in RECOVERED],
    )


def robust_quantities(findings: Findings) -> Section:
    """Return the errors of t10 and SFR100 beside those of the age and the present rate."""
    rows: list[list[Cell]] = []
    plots = []
    for name, papers in _PAPERS_ERRORS_DEX.items():
        outcomes = {
            data_set: [t.noisy if name.startswith("sfr") else t.clean[FULL_BASIS] for t in trials]
            for data_set, trials in findings.trials.items()
        }
        differences = np.concatenate([parts.errors(fits, name) for fits in outcomes.values()])
        rows.append([NAMES[name], *bias_and_nmad(differences), float(np.std(differences)), *papers])
        plots.append(parts.recovery_plot(outcomes, name))
    return Section(
        "robust",
        "t10 or age, SFR₁₀₀ or SFR now",
        "Section 5.1",
        "In dex, over all data sets. The times are from fits with no dust or noise, as in the "
        "paper, and the rates from fits with both. The true rate now is that of a history's last "
        "step.",
        {"Quantity": "", "Bias": "+z.2f", "NMAD": ".2f", "Standard deviation": ".2f"}
        | {"Bias, paper": "+.2f", "Scatter, paper": ".2f"},
        rows,
        plots,
    )


def _fractions(trials: list[Trial]) -> list[float]:
    """Return the shares that have several episodes, are found to, and are wrongly found to."""
    pairs = [(t.true_episodes > 1, t.noisy.found["n_episodes"] > 1) for t in trials]
    true, found = np.array(pairs, dtype=bool).reshape(-1, 2).T
    return [has.mean() if trials else np.nan for has in (true, found, found & ~true)]


def episodes(findings: Findings) -> Section:
    """Return how often second episodes are found, in the lighter and the heavier galaxies."""
    split = float(np.median([trial.noisy.truth["logmass"] for trial in findings.pooled]))
    rows: list[list[Cell]] = []
    plots, kinds = [], ("True", "Recovered", "False")
    for is_heavy, words in ((False, f"under {split:.2f}"), (True, f"over {split:.2f}")):
        shares, counts = [], []
        for name, trials in findings.trials.items():
            half = [t for t in trials if (t.noisy.truth["logmass"] > split) == is_heavy]
            shares.append(_fractions(half))
            counts.append(len(half))
            rows.append([name, words, len(half), *shares[-1]])
        series = []
        for kind, percent in zip(kinds, 100 * np.transpose(shares), strict=True):
            error = np.sqrt(percent * (100 - percent) / np.maximum(counts, 1))
            series.append(parts.category_series(kind, percent, percent - error, percent + error))
        data_sets = tuple(findings.trials)
        plots.append(Plot(f"log M★ {words}", "Two episodes or more (%)", series, data_sets))
    return Section(
        "episodes",
        "Second episodes",
        "Section 4.1",
        "Galaxies with two episodes or more: truly, after smoothing; as recovered with dust and "
        "noise; and recovered so though they have one. The paper finds about 15%, and fewer than "
        "the truth at low mass.",
        {"Data set": "", "log M★": "", "Galaxies": ".0f"} | dict.fromkeys(kinds, ".0%"),
        rows,
        plots,
    )
