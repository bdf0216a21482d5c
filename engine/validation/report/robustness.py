"""What metallicity histories, redshift, noise and another code do to the results."""

import numpy as np

from engine.arrays import bias_and_nmad
from engine.validation.report.parts import (
    Cell,
    Plot,
    Section,
    Series,
    error_cells,
    error_columns,
    quartile_series,
    recovery_plot,
)
from engine.validation.report.recovery import RECOVERED
from engine.validation.speedymc import MIN_SFR_MSUN_YR, Comparison
from engine.validation.study import Findings
from engine.validation.trials import NOISE_DRAWS, Outcome

_TIMES = ("t10", "t50", "t90")


def metallicity(findings: Findings) -> Section:
    enriched = {name: [trial.enriched for trial in own] for name, own in findings.trials.items()}
    rows: list[list[Cell]] = []
    for name, trials in findings.trials.items():
        for own in ([trial.noisy for trial in trials], enriched[name]):
            typical = float(np.median([outcome.truth["metallicity"] for outcome in own]))
            kind = "history" if own is enriched[name] else "one"
            rows.append([name, kind, typical, *error_cells(own, RECOVERED)])
    return Section(
        "metallicity",
        "Metallicity histories",
        "Section 4.3",
        "The same galaxies at the atlas's metallicity, and with a metallicity history: the file's "
        "own, or else one that rises with the mass formed to between 0.004 and 0.02. The paper "
        "finds the errors comparable, with a scatter of 0.28 dex in t50.",
        {"Data set": "", "Metallicity": "", "Median Z": ".4f"} | error_columns(RECOVERED),
        rows,
        [recovery_plot(enriched, name) for name in RECOVERED],
    )


def _agreement(near: list[Outcome], far: list[Outcome], name: str) -> float:
    """How often the two intervals overlap, each as a share of its own true time."""
    (low, high), (far_low, far_high) = (
        np.array([[o.found[f"{name}_{end}"] / o.truth[name] for o in own] for end in ("lo", "hi")])
        for own in (near, far)
    )
    return float(np.mean((low <= far_high) & (far_low <= high)))


def redshift(findings: Findings) -> Section:
    set_up, rows = findings.set_up, []
    distant = {name: [trial.distant for trial in own] for name, own in findings.trials.items()}
    for name, trials in findings.trials.items():
        near = [trial.noisy for trial in trials]
        rows.append([name, set_up.redshift, *error_cells(near, _TIMES), np.nan])
        agreement = _agreement(near, distant[name], "t50")
        rows.append([name, set_up.higher_redshift, *error_cells(distant[name], _TIMES), agreement])
    return Section(
        "redshift",
        f"z = {set_up.redshift:g} against z = {set_up.higher_redshift:g}",
        "Appendix A",
        "The same galaxies at both redshifts, with each history squeezed into the younger "
        "universe; in dex. Agree is how often the two intervals on t50 overlap. The plots are at "
        "the higher redshift. The paper finds agreement within the errors.",
        {"Data set": "", "z": "g"} | error_columns(_TIMES) | {"Agree": ".0%"},
        rows,
        [recovery_plot(distant, name) for name in _TIMES],
    )


def noise(findings: Findings) -> Section:
    drawn = np.array([trial.noise_squares for trial in findings.pooled])
    left = np.array([trial.residual_squares for trial in findings.pooled])
    is_fitted = np.isfinite(drawn[0])
    names = [
        band.name for band, on in zip(findings.set_up.survey.bands, is_fitted, strict=True) if on
    ]
    drawn, left = drawn[:, is_fitted], left[:, is_fitted]
    ratios = [*np.sqrt(left / drawn).T, np.sqrt(left.sum(axis=1) / drawn.sum(axis=1))]
    rows = [
        [name, own.mean(), own.std()]
        for name, own in zip([*names, "All bands"], ratios, strict=True)
    ]
    return Section(
        "noise",
        "Noise rejection",
        "Appendix D",
        "How much of the noise gets into the best fit: the rms of fit − truth over that of data − "
        f"truth, in {NOISE_DRAWS} draws of each galaxy. The paper has 0.45 ± 0.09, which is the "
        "line.",
        {"Band": "", "Mean": ".2f", "Standard deviation": ".2f"},
        rows,
        [
            Plot(
                "",
                "Ratio: median and quartiles",
                [quartile_series("All data sets", ratios)],
                (*names, "All"),
                level=0.45,
            )
        ],
    )


def speedymc(comparison: Comparison) -> Section:
    rows, plots = [], []
    labels = ("log M★ (M☉)", "log SFR₁₀₀ (M☉/yr)")
    for label, theirs, ours in zip(labels, comparison.published, comparison.ours, strict=True):
        rows.append([label, np.isfinite(ours - theirs).sum(), *bias_and_nmad(ours - theirs)])
        plots.append(
            Plot(
                f"SpeedyMC's {label}", "Ours", [Series("CANDELS", theirs, ours)], has_diagonal=True
            )
        )
    return Section(
        "speedymc",
        "Against SpeedyMC",
        "Section 4.2",
        "Real galaxies, fitted with one Linexp, Salpeter's IMF and Z = 0.004: ours minus "
        "SpeedyMC's, in dex. "
        f"Our rates are raised to {MIN_SFR_MSUN_YR:g} M☉/yr where they are lower.",
        {"Quantity": "", "Galaxies": ".0f", "Offset": "+z.2f", "NMAD": ".2f"},
        rows,
        plots,
    )
