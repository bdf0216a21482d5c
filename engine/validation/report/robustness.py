"""What metallicity histories, redshift, noise and another code do to the results."""

import numpy as np

from engine.arrays import bias_and_nmad
from engine.validation.report import parts
from engine.validation.report.parts import Cell, Plot, Section, Series
from engine.validation.report.recovery import RECOVERED
from engine.validation.speedymc import MIN_SFR_MSUN_YR, Comparison
from engine.validation.study import Findings
from engine.validation.trials import NOISE_DRAWS, Outcome

_TIMES = ("t10", "t50", "t90")


def metallicity(findings: Findings) -> Section:
    """Return the errors of galaxies of one metallicity, and of those whose metallicity rises."""
    enriched = {name: [t.enriched for t in trials] for name, trials in findings.trials.items()}
    rows: list[list[Cell]] = []
    for name, trials in findings.trials.items():
        for kind, outcomes in (("one", [t.noisy for t in trials]), ("history", enriched[name])):
            typical = float(np.median([outcome.truth["metallicity"] for outcome in outcomes]))
            rows.append([name, kind, typical, *parts.error_cells(outcomes, RECOVERED)])
    return Section(
        "metallicity",
        "Metallicity histories",
        "Section 4.3",
        "The same galaxies at the atlas's metallicity, and with a metallicity history: the file's "
        "own, or else one that rises with the mass formed to between 0.004 and 0.02. The paper "
        "finds the errors comparable, with a scatter of 0.28 dex in t50.",
        {"Data set": "", "Metallicity": "", "Median Z": ".4f"} | parts.error_columns(RECOVERED),
        rows,
        [parts.recovery_plot(enriched, name) for name in RECOVERED],
    )


def _agreement(near: list[Outcome], far: list[Outcome], name: str) -> float:
    """Return how often the two intervals overlap, each as a share of its true time."""
    (low, high), (far_low, far_high) = (
        np.array([[o.found[f"{name}_{end}"] / o.truth[name] for o in fits] for end in ("lo", "hi")])
        for fits in (near, far)
    )
    return float(np.mean((low <= far_high) & (far_low <= high)))


def redshift(findings: Findings) -> Section:
    """Return the errors of the same galaxies at two redshifts."""
    set_up, rows = findings.set_up, []
    distant = {name: [t.distant for t in trials] for name, trials in findings.trials.items()}
    for name, trials in findings.trials.items():
        near, far = [trial.noisy for trial in trials], distant[name]
        rows.append([name, set_up.redshift, *parts.error_cells(near, _TIMES), np.nan])
        agreement = _agreement(near, far, "t50")
        rows.append([name, set_up.higher_redshift, *parts.error_cells(far, _TIMES), agreement])
    return Section(
        "redshift",
        f"z = {set_up.redshift:g} against z = {set_up.higher_redshift:g}",
        "Appendix A",
        "The same galaxies at both redshifts, with each history squeezed into the younger "
        "universe; in dex. Agree is how often the two intervals on t50 overlap. The plots are at "
        "the higher redshift. The paper finds agreement within the errors.",
        {"Data set": "", "z": "g"} | parts.error_columns(_TIMES) | {"Agree": ".0%"},
        rows,
        [parts.recovery_plot(distant, name) for name in _TIMES],
    )


def noise(findings: Findings) -> Section:
    """Return how much of the noise in each band gets into the best fit."""
    drawn = np.array([trial.noise_squares for trial in findings.pooled])
    left = np.array([trial.residual_squares for trial in findings.pooled])
    fitted = np.flatnonzero(np.isfinite(drawn[0]))
    names = [findings.set_up.survey.bands[band].name for band in fitted]
    drawn, left = drawn[:, fitted], left[:, fitted]
    ratios = [*np.sqrt(left / drawn).T, np.sqrt(left.sum(axis=1) / drawn.sum(axis=1))]
    rows = [[n, r.mean(), r.std()] for n, r in zip([*names, "All bands"], ratios, strict=True)]
    series = [parts.quartile_series("All data sets", ratios)]
    return Section(
        "noise",
        "Noise rejection",
        "Appendix D",
        "How much of the noise gets into the best fit: the rms of fit − truth over that of data − "
        f"truth, in {NOISE_DRAWS} draws of each galaxy. The paper has 0.45 ± 0.09, which is the "
        "line.",
        {"Band": "", "Mean": ".2f", "Standard deviation": ".2f"},
        rows,
        [Plot("", "Ratio: median and quartiles", series, (*names, "All"), level=0.45)],
    )


def speedymc(comparison: Comparison) -> Section:
    """Return the offsets of our masses and rates from those that SpeedyMC published."""
    rows, plots = [], []
    labels = ("log M★ (M☉)", "log SFR₁₀₀ (M☉/yr)")
    for label, theirs, ours in zip(labels, comparison.published, comparison.ours, strict=True):
        rows.append([label, np.isfinite(ours - theirs).sum(), *bias_and_nmad(ours - theirs)])
        series = [Series("CANDELS", theirs, ours)]
        plots.append(Plot(f"SpeedyMC's {label}", "Ours", series, has_diagonal=True))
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
