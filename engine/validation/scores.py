"""How well fits of mock galaxies recover their truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import nmad
from engine.best_fit.result import Reconstruction
from engine.validation.mock import Mock

SCORED = ("logmass", "sfr100", "t50")
# Light cannot tell lower rates apart, and the logarithm of a quenched galaxy's would be arbitrary.
MIN_SPECIFIC_RATE_PER_YR = 1e-12


@dataclass(frozen=True)
class Score:
    bias_dex: float  # the median of log(recovered/true)
    scatter_dex: float  # its NMAD
    coverage: float  # how often the 68% interval holds the truth


def score(name: str, fitted: Sequence[tuple[Mock, Reconstruction]]) -> Score:
    rows = []
    for mock, found in fitted:
        estimate = found.estimates[name]
        values = np.array([mock.truth[name], estimate.value, estimate.lo, estimate.hi])
        if name == "sfr100":
            values = np.maximum(values, MIN_SPECIFIC_RATE_PER_YR * mock.true.formed_msun)
        rows.append(values if name == "logmass" else np.log10(values))
    true, value, low, high = np.transpose(rows)
    return Score(
        float(np.median(value - true)),
        nmad(value - true),
        float(np.mean((low <= true) & (true <= high))),
    )


def envelope_coverage(fitted: Sequence[tuple[Mock, Reconstruction]]) -> float:
    """The mean share of cosmic time for which the envelope holds the true rate."""
    shares = []
    for mock, found in fitted:
        if envelope := found.envelope:
            least = MIN_SPECIFIC_RATE_PER_YR * mock.true.formed_msun
            true, low, high = np.maximum(
                [mock.true.sfr_msun_yr(envelope.edges_gyr), envelope.lo, envelope.hi], least
            )
            shares.append(
                np.average((low <= true) & (true <= high), weights=np.diff(envelope.edges_gyr))
            )
    return float(np.mean(shares))
