"""Sequential Monte Carlo, for any likelihood whose prior is a standard normal distribution.

Particles are led from the prior to the posterior by raising the likelihood to a power, beta, that
grows from 0 to 1. At each stage they are reweighted for the new beta and resampled. Each survivor
starts a Markov chain, whose states are the next stage's particles (Dau & Chopin 2022).

One normal distribution cannot guide moves in peaks that lie far apart, and a light peak would die
out by chance. So each peak gets chains of its own, more than its share if it is light, and its
particles are weighted to make up for that.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.jit.compiled import inner_kernel, reproducible_kernel
from engine.jit.simd import (
    WIDTH,
    aligned,
    aligned_empty,
    broadcast,
    exp2,
    from_blocks,
    horizontal_sum,
    load,
    store,
    to_blocks,
)
from engine.smc.moves import (
    LogLikelihood,
    Particles,
    compile_mover,
    empty_particles,
    fit_normal,
    new_workspace,
)

IMPOSSIBLE = -1e30  # the log₂ likelihood of what cannot be
_MAX_STAGES = 60
_FIRST_STEP_SIZE = 0.7
_ESS_FRACTION = 0.3  # the effective sample size that each rise of beta leaves, over the particles
_MIN_BLOCKS_PER_PEAK = 2
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples spread the offsets of resampling evenly

PeakFinder = Callable[[Floats, Floats], Ints]
"""From [parameter, particle] draws and their weights, to the number of each draw's peak."""


class Effort(NamedTuple):
    """How long to sample. A run gives 16 × `chain_blocks` × `kept_per_chain` draws."""

    chain_blocks: int
    kept_per_chain: int
    thin: int  # moves from one kept state to the next
    final_thin: int  # the same, at the last stage


class SamplerResult(NamedTuple):
    """What a run of the sampler found."""

    # [block, parameter, 16], of equal weight. Draws that lie far apart seldom share an ancestor,
    # so the parts of a run tell its Monte Carlo error.
    draws: Singles
    log_evidence: float  # the natural logarithm of the likelihood's mean over the prior
    has_finished: bool  # whether beta reached 1

    def joined(self, other: "SamplerResult") -> "SamplerResult":
        """Pool two runs of the same model, each in proportion to its number of draws."""
        counts = [len(self.draws), len(other.draws)]
        return SamplerResult(
            aligned(np.concatenate([self.draws, other.draws])),
            float(np.average([self.log_evidence, other.log_evidence], weights=counts)),
            self.has_finished and other.has_finished,
        )


class Sampler:
    """A sequential Monte Carlo sampler for one kind of model.

    Parameters
    ----------
    log2_likelihood
        A kernel of `(model, draws, out)`. It fills `out`, [block, 16], with the log₂ likelihood of
        `draws`, [block, parameter, 16].
    """

    def __init__(self, log2_likelihood: LogLikelihood) -> None:
        self._move = compile_mover(log2_likelihood)

    def run(
        self,
        model: Any,
        initial: Particles,
        effort: Effort,
        seed: int = 0,
        find_peaks: PeakFinder | None = None,
        sort_dimension: int = -1,
        progress: Callable[[float], None] = lambda _: None,
    ) -> SamplerResult:
        """Sample a posterior. The same arguments always give the same draws.

        Parameters
        ----------
        model
            Whatever the likelihood takes as its first argument.
        initial
            Draws from the prior, in no order. With very many, the first rise of beta is large.
        effort, seed
            How long to sample, and with which random numbers.
        find_peaks
            Parts the particles into peaks. Without it, there is one.
        sort_dimension
            Proposals are evaluated in order of this parameter. That changes no result, but is
            quicker if the parameter picks among large tables.
        progress
            Is told before each stage what share of the way has been come.
        """
        block_count, ndim = effort.chain_blocks * effort.kept_per_chain, initial.draws.shape[1]
        work = new_workspace(effort.chain_blocks, ndim, sort_dimension, seed)
        # The first rise leaves an effective particle for every two chains.
        ess_fraction = min(effort.chain_blocks / 2 / len(initial.draws), _ESS_FRACTION)
        beta, ratios, log_evidence = _raise_beta(initial, 0.0, ess_fraction)
        log_evidence += math.log(ratios.mean())
        offset, first_beta = (0.5 + seed * _GOLDEN_RATIO) % 1, beta
        particles = _resampled(initial, ratios, block_count, offset)
        weights = np.ones(block_count * WIDTH)
        step_sizes = np.full(len(weights), _FIRST_STEP_SIZE)  # of each particle's last chain
        for _ in range(_MAX_STAGES):
            # Beta grows by about the same factor at each stage.
            progress(math.log(beta / first_beta) / math.log(2 / first_beta))
            draws = from_blocks(particles.draws)
            peaks = find_peaks(draws, weights) if find_peaks else np.zeros(len(weights), np.int64)
            shares = np.bincount(peaks, weights) / weights.sum()
            # At the last stage, more than a peak's share of the chains would be wasted.
            chain_blocks = _allotted(np.sqrt(shares) if beta < 1 else shares, effort.chain_blocks)
            stops = np.cumsum(chain_blocks) * effort.kept_per_chain
            moved = empty_particles(block_count, ndim)
            thin, tuned_sizes = effort.thin if beta < 1 else effort.final_thin, []
            for peak, (blocks, stop) in enumerate(zip(chain_blocks, stops, strict=True)):
                in_peak = weights * (peaks == peak) / (shares[peak] * weights.sum())
                offset = (offset + _GOLDEN_RATIO) % 1
                chains = _resampled(particles, in_peak.astype(np.float32), blocks, offset)
                fit_normal(draws, in_peak, work)
                # Single precision rounds away the last digits, in which processors may differ.
                size = float(np.float32(in_peak @ step_sizes))
                rows = slice(stop - blocks * effort.kept_per_chain, stop)
                kept = Particles(moved.draws[rows], moved.log2_likelihood[rows])
                tuned_sizes.append(self._move(model, chains, kept, thin, beta, size, work))
            particles, counts = moved, chain_blocks * effort.kept_per_chain * WIDTH
            weights, step_sizes = np.repeat(shares / counts, counts), np.repeat(tuned_sizes, counts)
            if beta == 1:
                return SamplerResult(_of_equal_weight(moved, weights, counts), log_evidence, True)
            beta, ratios, log_scale = _raise_beta(particles, beta, _ESS_FRACTION)
            log_evidence += log_scale + math.log(weights @ ratios)  # the weights add up to 1
            weights = weights * ratios
        return SamplerResult(_of_equal_weight(particles, weights, counts), math.nan, False)


def _raise_beta(
    particles: Particles, beta: float, ess_fraction: float
) -> tuple[float, Singles, float]:
    """Return the next beta, each weight's change over the largest, and the log of that largest."""
    highest = float(particles.log2_likelihood.max())
    ratios = aligned_empty(*particles.log2_likelihood.shape)
    rise = _largest_rise(particles.log2_likelihood, highest, 1 - beta, ess_fraction, ratios)
    return 1.0 if rise == 1 - beta else beta + rise, ratios.ravel(), rise * highest * math.log(2)


@inner_kernel
def _reweight(log2_likelihood: Singles, highest: float, rise: float, ratios: Singles) -> float:
    """Fill in the change of each weight, and return the effective sample size as a fraction."""
    sums = squares = broadcast(0.0)
    for block in range(len(ratios)):
        ratio = exp2((load(log2_likelihood, (block,)) - highest) * rise)
        store(ratios, (block,), ratio)
        sums += ratio
        squares += ratio * ratio
    return horizontal_sum(sums) ** 2 / horizontal_sum(squares) / ratios.size


@reproducible_kernel
def _largest_rise(
    log2_likelihood: Singles, highest: float, remaining: float, ess_fraction: float, ratios: Singles
) -> float:
    """Bisect for the largest rise of beta that leaves enough particles, and fill in `ratios`."""
    # A last rise that leaves only half as many particles is not worth a further stage.
    if _reweight(log2_likelihood, highest, remaining, ratios) >= 0.5 * ess_fraction:
        return remaining
    low, high = 1e-7 * remaining, remaining
    for _ in range(10):
        middle = math.sqrt(low * high)
        if _reweight(log2_likelihood, highest, middle, ratios) >= ess_fraction:
            low = middle
        else:
            high = middle
    _reweight(log2_likelihood, highest, low, ratios)
    return low


def _resampled(source: Particles, weights: Singles, block_count: int, offset: float) -> Particles:
    """Return this many blocks of particles, picked by weight. `offset` lies from 0 to 1."""
    picked = empty_particles(block_count, source.draws.shape[1])
    _resample(source, weights.reshape(-1, WIDTH), offset, picked)
    return picked


@reproducible_kernel
def _resample(source: Particles, weights: Singles, offset: float, picked: Particles) -> None:
    """Fill `picked` by systematic resampling, which keeps a particle's copies together."""
    total = 0.0
    for block in range(len(weights)):
        total += horizontal_sum(load(weights, (block,)))
    block, before, count = 0, 0.0, picked.log2_likelihood.size
    for n in range(count):
        mark = (n + offset) / count * total
        while block < len(weights) - 1 and before + horizontal_sum(load(weights, (block,))) < mark:
            before += horizontal_sum(load(weights, (block,)))
            block += 1
        lane, running = 0, before + weights[block, 0]
        while lane < WIDTH - 1 and running < mark:
            lane += 1
            running += weights[block, lane]
        picked.log2_likelihood[n // WIDTH, n % WIDTH] = source.log2_likelihood[block, lane]
        for i in range(source.draws.shape[1]):
            picked.draws[n // WIDTH, i, n % WIDTH] = source.draws[block, i, lane]


def _allotted(wants: Floats, total: int) -> Ints:
    """Share blocks of chains among peaks, in proportion to `wants` but with a minimum for each."""
    if len(wants) == 1:
        return np.array([total])
    spare = total - _MIN_BLOCKS_PER_PEAK * len(wants)
    beyond_minimum = np.maximum(wants / wants.sum() * total - _MIN_BLOCKS_PER_PEAK, 1e-9)
    marks = np.rint(np.cumsum(beyond_minimum) / beyond_minimum.sum() * spare)
    return np.diff(marks, prepend=0).astype(np.int64) + _MIN_BLOCKS_PER_PEAK


def _of_equal_weight(particles: Particles, weights: Floats, counts: Ints) -> Singles:
    """Resample, and deal the peaks evenly through the run so that its parts can be compared."""
    if len(counts) == 1:
        return particles.draws
    marks = (np.arange(len(weights)) + 0.5) * weights.mean()
    picked = np.searchsorted(np.cumsum(weights), marks)
    within_peak = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    picked = picked[np.argsort(within_peak[picked], kind="stable")]
    return to_blocks(from_blocks(particles.draws)[:, picked])
