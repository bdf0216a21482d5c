"""How well fits of mock galaxies recover their truth."""

from collections.abc import Sequence

import numpy as np

from engine.best_fit.result import Reconstruction
from engine.validation.mock import Mock

# Light cannot tell lower rates apart, and the logarithm of a quenched galaxy's would be arbitrary.
MIN_SPECIFIC_RATE_PER_YR = 1e-12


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
