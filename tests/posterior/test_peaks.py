"""Peaks along one parameter: finding them, and sampling them with the right weights."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.redshift_distribution import Redshifts
from engine.smc.peaks import valleys
from engine.smc.sampler import Effort
from tests.posterior.test_smc import SIZE, exact_log_evidence, run


def mixture(*peaks):
    """Even quantiles of normal distributions, each a (centre, σ, count)."""
    return np.concatenate([stats.norm.ppf((np.arange(n) + 0.5) / n, *own) for *own, n in peaks])


@pytest.mark.parametrize(
    ("peaks", "expected"),
    [
        ([(1, 0.3, 1000)], []),
        ([(0, 0.05, 500), (1, 0.05, 500)], [0.5]),
        ([(0, 0.1, 500), (0.25, 0.1, 500)], []),  # the dip is too shallow
        ([(0, 0.05, 995), (1, 0.05, 5)], []),  # too light
        ([(0, 0.02, 300), (1, 0.02, 400), (2, 0.02, 300)], [0.5, 1.5]),
    ],
)
def test_valleys(peaks, expected):
    places = mixture(*peaks)
    found = valleys(places, np.ones(len(places)), 0.02, 0.01, 4)
    assert found.tolist() == pytest.approx(expected, abs=0.03)


@given(st.floats(0.1, 1), st.floats(2.5, 12), st.integers(30, 970))
def test_the_headline_never_lies_between_two_peaks(near, far, count):
    samples = mixture((near, 0.02, count), (far, 0.1, 1000 - count))
    found = Redshifts(samples, (0.001, 15))
    expected = sorted([(count / 1000, near), (1 - count / 1000, far)], reverse=True)
    assert found.peaks[0].probability == pytest.approx(expected[0][0])
    assert sorted(peak.redshift for peak in found.peaks) == pytest.approx([near, far], abs=0.01)
    assert count == 500 or found.headline == pytest.approx(expected[0][1], abs=0.01)
    assert found.interval[0] <= found.headline <= found.interval[1]
    redshift, density = found.density()
    below = np.trapezoid(density * (redshift < 2), redshift)
    assert below == pytest.approx(count / 1000, abs=0.01)


@pytest.mark.parametrize("offset", [0.0, 1.5, 2.5])
def test_narrow_peaks_far_apart_keep_their_weights_and_their_evidence(offset):
    """The second lies further out in the prior, down to 4% of the whole."""
    matrix = np.eye(4, SIZE) * 30
    data = np.array([[1.0, 0, 0, 0], [-1.0, offset, 0, 0]]) * 30
    evidence = stats.norm.pdf(data, scale=math.sqrt(901)).prod(axis=1)

    def peaks_of(draws, weights):
        places = draws[0]
        return np.searchsorted(valleys(places, weights, 0.1, 0.003, 3), places)

    effort = Effort(32, 4, 10, 14)
    results = [run(matrix, data, seed, effort, find_peaks=peaks_of) for seed in range(8)]
    share = np.mean([result.draws[:, 0] < 0 for result in results])
    assert share == pytest.approx(evidence[1] / evidence.sum(), rel=0.2)
    log_evidence = np.mean([result.log_evidence for result in results])
    assert log_evidence == pytest.approx(exact_log_evidence(matrix, data), abs=0.12)
