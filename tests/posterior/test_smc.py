"""The sampler, on likelihoods whose posteriors are known in closed form."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from engine.jit.simd import WIDTH, aligned, aligned_zeros, exp2, load, log2, repeated
from engine.smc.sampler import Effort, Start, mover_for, sampler_for, workspace_for

SIZE, EFFORT = 8, Effort(chain_blocks=64, kept=4, moves=12, final_moves=20)


@numba.njit
def two_peaks(model, draws, block):
    """The sum of two Gaussian likelihoods of `matrix @ x`, about two sets of data."""
    matrix, data = model
    first = second = repeated(0.0)
    for row in range(len(matrix)):
        value = repeated(0.0)
        for column in range(matrix.shape[1]):
            value += load(draws, (block, column)) * matrix[row, column]
        first -= (value - data[0, row]) * (value - data[0, row]) * (0.5 / math.log(2))
        second -= (value - data[1, row]) * (value - data[1, row]) * (0.5 / math.log(2))
    return max(first, second) + log2(exp2(min(first, second) - max(first, second)) + 1.0)


move = mover_for(two_peaks)
sample = sampler_for(move)


def start_of(matrix, data, seed=1):
    prior = np.random.default_rng(seed).standard_normal((2048, SIZE, WIDTH))
    residuals = np.einsum("rc,bcl->brl", matrix, prior) - data[:, None, :, None]
    scores = np.logaddexp(*(-0.5 * np.sum(residuals**2, axis=2))) / math.log(2)
    return Start(aligned(prior), aligned(scores), aligned_zeros(len(prior), WIDTH))


def sampled(matrix, data, seed=0):
    start, work = start_of(matrix, data), workspace_for(SIZE, EFFORT, seed)
    assert sample((aligned(matrix), aligned(data)), start, work, EFFORT) > 0
    return work.draws.swapaxes(1, 2).reshape(-1, SIZE).astype(float)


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
