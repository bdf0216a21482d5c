"""Sequential Monte Carlo, for any likelihood whose prior is a standard normal distribution.

Particles are led from the prior to the posterior by raising the likelihood to a power, beta, that
grows from 0 to 1. At each stage they are reweighted for the new beta and resampled. Each survivor
starts a Markov chain, whose states are the next stage's particles (Dau & Chopin 2022).

One normal distribution cannot guide moves in peaks that lie far apart, and a light peak would die
out by chance. So each peak gets chains of its own, more than its share if it is light, and its
particles are weighted to make up for that.
"""

import itertools
import math
from collections.abc import Callable, Iterator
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
    Workspace,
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
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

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


class _State(NamedTuple):
    """The particles between two stages. Those of each peak lie together."""

    particles: Particles
    weights: Floats
    step_sizes: Floats  # of the chain that made each
    counts: Ints  # [peak]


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
        work = new_workspace(effort.chain_blocks, initial.draws.shape[1], sort_dimension, seed)
        # Multiples of the golden ratio spread the offsets of resampling evenly.
        offsets = ((0.5 + n * _GOLDEN_RATIO) % 1 for n in itertools.count(seed))
        # The first rise leaves an effective particle for every two chains.
        ess_fraction = min(effort.chain_blocks / 2 / len(initial.draws), _ESS_FRACTION)
        beta, ratios, log_evidence = _raise_beta(initial, 0.0, ess_fraction)
        log_evidence, first_beta = log_evidence + math.log(ratios.mean()), beta
        block_count = effort.chain_blocks * effort.kept_per_chain
        particles = _resampled(initial, ratios, block_count, next(offsets))
        count = block_count * WIDTH
        state = _State(
            particles, np.ones(count), np.full(count, _FIRST_STEP_SIZE), np.array([count])
        )
        for _ in range(_MAX_STAGES):
            # Beta grows by about the same factor at each stage.
            progress(math.log(beta / first_beta) / math.log(2 / first_beta))
            state = self._moved(model, state, beta, effort, find_peaks, offsets, work)
            if beta == 1:
                return SamplerResult(_of_equal_weight(state), log_evidence, has_finished=True)
            beta, ratios, log_scale = _raise_beta(state.particles, beta, _ESS_FRACTION)
            log_evidence += log_scale + math.log(state.weights @ ratios)
            state = state._replace(weights=state.weights * ratios)
        return SamplerResult(_of_equal_weight(state), math.nan, has_finished=False)

    def _moved(
        self,
        model: Any,
        state: _State,
        beta: float,
        effort: Effort,
        find_peaks: PeakFinder | None,
        offsets: Iterator[float],
        work: Workspace,
    ) -> _State:
        """Resample and move the particles of each peak. The new weights add up to 1."""
        draws, weights = from_blocks(state.particles.draws), state.weights
        peaks = find_peaks(draws, weights) if find_peaks else np.zeros(len(weights), np.int64)
        shares = np.bincount(peaks, weights) / weights.sum()
        # At the last stage, more than a peak's share of the chains would be wasted.
        chain_blocks = _allotted(np.sqrt(shares) if beta < 1 else shares, effort.chain_blocks)
        stops = np.cumsum(chain_blocks) * effort.kept_per_chain
        moved, step_sizes = empty_particles(stops[-1], len(draws)), []
        thin = effort.thin if beta < 1 else effort.final_thin
        for peak, (blocks, stop) in enumerate(zip(chain_blocks, stops, strict=True)):
            in_peak = weights * (peaks == peak) / (shares[peak] * weights.sum())
            chains = _resampled(state.particles, in_peak.astype(np.float32), blocks, next(offsets))
            fit_normal(draws, in_peak, work)
            # Single precision rounds away the last digits, in which processors may differ.
            step_size = float(np.float32(in_peak @ state.step_sizes))
            rows = slice(stop - blocks * effort.kept_per_chain, stop)
            kept = Particles(moved.draws[rows], moved.log2_likelihood[rows])
            step_sizes.append(self._move(model, chains, kept, thin, beta, step_size, work))
        counts = chain_blocks * effort.kept_per_chain * WIDTH
        return _State(
            moved, np.repeat(shares / counts, counts), np.repeat(step_sizes, counts), counts
        )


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


def _of_equal_weight(state: _State) -> Singles:
    """Resample, and deal the peaks evenly through the run so that its parts can be compared."""
    particles, weights, _, counts = state
    if len(counts) == 1:
        return particles.draws
    marks = (np.arange(len(weights)) + 0.5) * weights.mean()
    picked = np.searchsorted(np.cumsum(weights), marks)
    within_peak = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    picked = picked[np.argsort(within_peak[picked], kind="stable")]
    return to_blocks(from_blocks(particles.draws)[:, picked])
