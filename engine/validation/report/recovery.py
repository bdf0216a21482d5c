"""What is recovered of dusty galaxies from noisy photometry."""

import numpy as np

from engine.arrays import bias_and_nmad
from engine.validation.report.parts import (
    NAMES,
    Cell,
    Plot,
    Section,
    Series,
    error_cells,
    error_columns,
    errors,
    recovery_plot,
)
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
    noisy = {name: [trial.noisy for trial in trials] for name, trials in findings.trials.items()}
    groups = noisy | {"All": [trial.noisy for trial in findings.pooled]}
    rows: list[list[Cell]] = []
    for name, own in groups.items():
        coverage = [outcome.coverage for outcome in own if np.isfinite(outcome.coverage)]
        rows.append(
            [
                name,
                len(coverage),
                *error_cells(own, RECOVERED),
                float(np.mean(coverage)) if coverage else np.nan,
            ]
        )
    return Section(
        "recovery",
        "Recovery",
        "Section 4.1",
        "Bias (median) and scatter (NMAD) in dex, and for Av in mag, with dust and noise. Band is "
        "the share of cosmic time for which the 68% envelope holds the truth. The paper has biases "
        "under 0.05, a scatter of 0.3 in t50 and of 0.09 to 0.13 in Av, and a band that holds 79%.",
        {"Data set": "", "Fitted": ".0f"} | error_columns(RECOVERED) | {"Band": ".0%"},
        rows,
        [recovery_plot(noisy, name) for name in RECOVERED],
    )


def robust_quantities(findings: Findings) -> Section:
    rows: list[list[Cell]] = []
    plots = []
    for name, papers in _PAPERS_ERRORS_DEX.items():
        outcomes = {
            data_set: [t.noisy if name.startswith("sfr") else t.clean[FULL_BASIS] for t in trials]
            for data_set, trials in findings.trials.items()
        }
        differences = np.concatenate([errors(own, name) for own in outcomes.values()])
        rows.append([NAMES[name], *bias_and_nmad(differences), float(np.std(differences)), *papers])
        plots.append(recovery_plot(outcomes, name))
    return Section(
        "robust",
        "t10 or age, SFR₁₀₀ or SFR now",
        "Section 5.1",
        "In dex, over all data sets. The times are from fits with no dust or noise, as in the "
        "paper, and the rates from fits with both. The true rate now is that of a history's last "
        "step.",
        {
            "Quantity": "",
            "Bias": "+z.2f",
            "NMAD": ".2f",
            "Standard deviation": ".2f",
            "Bias, paper": "+.2f",
            "Scatter, paper": ".2f",
        },
        rows,
        plots,
    )


def _fractions(trials: list[Trial]) -> list[float]:
    """Truly with two episodes or more, found so, and found so though they have one."""
    pairs = [(t.true_episodes > 1, t.noisy.found["n_episodes"] > 1) for t in trials]
    true, found = np.array(pairs, dtype=bool).reshape(-1, 2).T
    return [own.mean() if trials else np.nan for own in (true, found, found & ~true)]


def episodes(findings: Findings) -> Section:
    split = float(np.median([trial.noisy.truth["logmass"] for trial in findings.pooled]))
    rows: list[list[Cell]] = []
    plots, kinds = [], ("True", "Recovered", "False")
    for is_heavy, words in ((False, f"under {split:.2f}"), (True, f"over {split:.2f}")):
        shares, counts = [], []
        for name, trials in findings.trials.items():
            own = [t for t in trials if (t.noisy.truth["logmass"] > split) == is_heavy]
            shares.append(_fractions(own))
            counts.append(len(own))
            rows.append([name, words, len(own), *shares[-1]])
        series = []
        for kind, share in zip(kinds, np.transpose(shares), strict=True):
            error = np.sqrt(share * (1 - share) / np.maximum(counts, 1))
            series.append(
                Series(
                    kind,
                    np.arange(len(share), dtype=float),
                    *(100 * v for v in (share, share - error, share + error)),
                )
            )
        plots.append(
            Plot(f"log M★ {words}", "Two episodes or more (%)", series, tuple(findings.trials))
        )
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
