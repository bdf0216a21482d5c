"""The sampler, on likelihoods whose posteriors are known in closed form."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from engine.jit.simd import WIDTH, aligned, broadcast, exp2, from_blocks, load, log2, store
from engine.smc.moves import Particles
from engine.smc.sampler import Effort, Sampler

SIZE, EFFORT = 8, Effort(chain_blocks=64, kept_per_chain=4, thin=12, final_thin=20)


@numba.njit
def two_peaks(model, draws, out):
    """The sum of two Gaussian likelihoods of `matrix @ x`, about two sets of data."""
    matrix, data = model
    for block in range(len(draws)):
        first = second = broadcast(0.0)
        for row in range(len(matrix)):
            value = broadcast(0.0)
            for column in range(matrix.shape[1]):
                value += load(draws, (block, column)) * matrix[row, column]
            first -= (value - data[0, row]) * (value - data[0, row]) * (0.5 / math.log(2))
            second -= (value - data[1, row]) * (value - data[1, row]) * (0.5 / math.log(2))
        higher, lower = max(first, second), min(first, second)
        store(out, (block,), higher + log2(exp2(lower - higher) + 1.0))


SAMPLER = Sampler(two_peaks)


def run(matrix, data, seed=0, effort=EFFORT, **options):
    prior = np.random.default_rng(seed).standard_normal((2048, SIZE, WIDTH))
    residuals = np.einsum("rc,bcl->brl", matrix, prior) - data[:, None, :, None]
    log2_likelihood = np.logaddexp(*(-0.5 * np.sum(residuals**2, axis=2))) / math.log(2)
    initial = Particles(aligned(prior), aligned(log2_likelihood))
    result = SAMPLER.run((aligned(matrix), aligned(data)), initial, effort, seed, **options)
    assert result.has_finished
    return result


def sampled(matrix, data, seed=0, **options):
    return from_blocks(run(matrix, data, seed, **options).draws).T


def exact_log_evidence(matrix, data):
    """Under a standard normal prior, `matrix @ x` plus unit noise is normal too."""
    marginal = stats.multivariate_normal(cov=np.eye(len(matrix)) + matrix @ matrix.T)
    return np.logaddexp(*marginal.logpdf(data)) + len(matrix) / 2 * math.log(2 * math.pi)


@pytest.mark.parametrize("signal_to_noise", [0.1, 3, 100])
def test_a_linear_model(signal_to_noise):
    """Five measurements of eight parameters leave narrow, tilted ridges."""
    random = np.random.default_rng(0)
    matrix = random.standard_normal((5, SIZE)) * signal_to_noise
    data = matrix @ random.standard_normal(SIZE) + random.standard_normal(5)
    precision = np.eye(SIZE) + matrix.T @ matrix
    mean = np.linalg.solve(precision, matrix.T @ data)
    draws = np.vstack([sampled(matrix, np.array([data, data]), seed) for seed in range(16)])
    whitened = (draws - mean) @ np.linalg.cholesky(precision)
    np.testing.assert_allclose(whitened.mean(axis=0), 0, atol=0.1)
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(SIZE), atol=0.12)


def test_two_peaks_keep_their_weights():
    matrix, data = np.eye(2, SIZE) * 10, np.array([[5.0, 0.0], [-15.0, 5.0]])
    evidence = stats.norm.pdf(data, scale=math.sqrt(101)).prod(axis=1)
    share = np.mean(sampled(matrix, data)[:, 0] > -0.5)
    assert share == pytest.approx(evidence[0] / evidence.sum(), abs=0.04)


def test_the_seed_decides_the_draws():
    problem = np.eye(2, SIZE) * 10, np.zeros((2, 2))
    assert np.array_equal(sampled(*problem, seed=3), sampled(*problem, seed=3))
    assert not np.array_equal(sampled(*problem, seed=3), sampled(*problem, seed=4))


@pytest.mark.parametrize("signal_to_noise", [0.1, 3, 100])
def test_the_evidence_of_a_linear_model(signal_to_noise):
    """The evidences are about e^−2, e^−11 and e^−29, after one stage to a dozen."""
    random = np.random.default_rng(0)
    matrix = random.standard_normal((5, SIZE)) * signal_to_noise
    data = np.tile(matrix @ random.standard_normal(SIZE) + random.standard_normal(5), (2, 1))
    found = [run(matrix, data, seed).log_evidence for seed in range(16)]
    assert np.mean(found) == pytest.approx(exact_log_evidence(matrix, data), abs=0.08)
    assert np.std(found) < 0.2


def test_sorting_the_proposals_changes_no_draw():
    problem = np.eye(2, SIZE) * 10, np.ones((2, 2))
    assert np.array_equal(sampled(*problem), sampled(*problem, sort_dimension=1))
