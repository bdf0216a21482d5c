"""Markov chains that move particles under a tempered posterior, 16 at a time.

A move is a Crank–Nicolson step about the normal distribution that fits the particles (Cotter et
al. 2013). It stays efficient however many parameters the data leave free.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from engine.arrays import Floats, Ints, Singles
from engine.jit.compiled import inner_kernel, reproducible_kernel
from engine.jit.simd import (
    WIDTH,
    Vector,
    aligned,
    aligned_empty,
    broadcast,
    exp2,
    horizontal_sum,
    if_less,
    load,
    log2,
    sqrt,
    store,
)

_HALF_LOG2_E = 0.5 / math.log(2)
_RANDOM_TABLE_SIZE = 8192
_TARGET_ACCEPTANCE = 0.22
_MOVED_FRACTION = 0.4  # of the parameters, in one move
_FITTED_VARIANCES, _USED_VARIANCES = (0, 0.3, 0.5, 1, 21), (0, 0.33, 0.9, 1, 4)
_EXTRA_VARIANCE = 0.05  # keeps the fitted normal distribution from being too thin in any direction
_BUCKET_COUNT, _BUCKETS_PER_SIGMA = 1024, 200  # for sorting proposals

LogLikelihood = Callable[[Any, Singles, Singles], None]
"""A kernel of `(model, draws, out)` that fills [block, 16] with the log₂ likelihood of draws."""


class Particles(NamedTuple):
    """Points in the space of parameters, whose prior is a standard normal distribution."""

    draws: Singles  # [block, parameter, 16]
    log2_likelihood: Singles  # [block, 16]


class Workspace(NamedTuple):
    """The memory and the random numbers of one run. Not thread-safe."""

    mean: Singles  # [parameter]: of the fitted normal distribution
    cholesky: Singles  # [parameter, parameter]: the lower factor of its covariance
    whitened: Singles  # [block, parameter, 16]: the chains, where that distribution is standard
    proposals: Particles
    whitened_proposals: Singles
    log2_ratios: Singles  # [block, 16]: of acceptance, without the likelihood's part
    sort_dimension: int  # proposals are evaluated in order of this parameter, unless it is −1
    sorted_proposals: Particles
    ranks: Ints  # [chain]: its place among those
    bucket_starts: Ints
    normals: Singles  # a shuffled table, from which runs of 16 are taken at random
    uniforms: Singles
    random_state: Ints


def frozen_random(seed: int) -> np.random.RandomState:
    """Return the one generator whose numbers NumPy promises never to change."""
    return np.random.RandomState(seed)


@cache
def _random_tables() -> tuple[Singles, Singles]:
    """Tabulate normal and uniform numbers, as looking them up is far quicker than making them."""
    random, even = frozen_random(0), (np.arange(_RANDOM_TABLE_SIZE) + 0.5) / _RANDOM_TABLE_SIZE
    normals, uniforms = (np.pad(random.permutation(even), (0, WIDTH), "wrap") for _ in range(2))
    return aligned(special.ndtri(normals)), aligned(uniforms)


def empty_particles(block_count: int, ndim: int) -> Particles:
    """Return room for this many blocks of particles."""
    return Particles(aligned_empty(block_count, ndim, WIDTH), aligned_empty(block_count, WIDTH))


def new_workspace(chain_blocks: int, ndim: int, sort_dimension: int, seed: int) -> Workspace:
    """Return a workspace for up to 16 × `chain_blocks` chains in `ndim` dimensions."""
    return Workspace(
        aligned_empty(ndim),
        aligned_empty(ndim, ndim),
        aligned_empty(chain_blocks, ndim, WIDTH),
        empty_particles(chain_blocks, ndim),
        aligned_empty(chain_blocks, ndim, WIDTH),
        aligned_empty(chain_blocks, WIDTH),
        sort_dimension,
        empty_particles(chain_blocks, ndim),
        np.zeros(chain_blocks * WIDTH, np.int64),
        np.zeros(_BUCKET_COUNT + 1, np.int64),
        *_random_tables(),
        np.array([seed]),
    )


@inner_kernel
def _random_vector(table: Singles, state: Ints) -> Vector:
    """Take 16 numbers from a table, at a place that Knuth's linear congruential generator picks."""
    value = np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state[0] = np.int64(value)
    return load(table, (np.int64(value >> np.uint64(51)),))


def fit_normal(draws: Floats, weights: Floats, work: Workspace) -> None:
    """Fill in the normal distribution that guides the moves, from [parameter, particle] draws.

    Their weights add up to 1.

    A covariance that is fitted to the very particles that it moves follows their chance scatter,
    and drains the tails of the posterior. So in every direction that the data constrain only
    weakly, the variance is taken to be nearly the prior's.
    """
    mean = draws @ weights
    scaled = draws * np.sqrt(weights)
    variances, directions = np.linalg.eigh(scaled @ scaled.T - np.outer(mean, mean))
    covariance = (
        directions * np.interp(variances, _FITTED_VARIANCES, _USED_VARIANCES) @ directions.T
    )
    covariance += np.diag(_EXTRA_VARIANCE * covariance.diagonal() + 1e-6)
    # Single precision rounds away the last digits, in which processors may differ.
    work.mean[:], work.cholesky[:] = mean, np.linalg.cholesky(covariance)


@inner_kernel
def _whiten(draws: Singles, work: Workspace) -> None:
    """Fill `work.whitened` from the chains' positions."""
    for block in range(len(draws)):
        for i in range(len(work.mean)):
            value = load(draws, (block, i)) - work.mean[i]
            for j in range(i):
                value -= load(work.whitened, (block, j)) * work.cholesky[i, j]
            store(work.whitened, (block, i), value / work.cholesky[i, i])


@inner_kernel
def _propose(draws: Singles, block: int, step_size: float, work: Workspace) -> None:
    """Fill in the proposals of a block of chains, and their `log2_ratios`."""
    state = work.random_state
    step = min(exp2(_random_vector(work.uniforms, state) * 2.0 - 1.0) * step_size, 1.0)
    memory, squares = sqrt(1.0 - step * step), broadcast(0.0)
    for i in range(len(work.mean)):
        before = load(work.whitened, (block, i))
        after = before * memory + _random_vector(work.normals, state) * step
        after = if_less(_random_vector(work.uniforms, state), _MOVED_FRACTION, after, before)
        store(work.whitened_proposals, (block, i), after)
        squares += (after - before) * (after + before)
    for i in range(len(work.mean)):
        old, new = load(draws, (block, i)), broadcast(work.mean[i])
        for j in range(i + 1):
            new += load(work.whitened_proposals, (block, j)) * work.cholesky[i, j]
        store(work.proposals.draws, (block, i), new)
        squares -= (new - old) * (new + old)
    store(work.log2_ratios, (block,), squares * _HALF_LOG2_E)


@inner_kernel
def _sort_proposals(block_count: int, work: Workspace) -> None:
    """Fill in `work.sorted_proposals` and `work.ranks`, by a counting sort."""
    draws, ranks, starts = work.proposals.draws, work.ranks, work.bucket_starts
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for chain in range(block_count * WIDTH):
        value = draws[chain // WIDTH, work.sort_dimension, chain % WIDTH]
        bucket = int(value * _BUCKETS_PER_SIGMA) + _BUCKET_COUNT // 2
        ranks[chain] = min(max(bucket, 0), _BUCKET_COUNT - 1)
        starts[ranks[chain] + 1] += 1
    for bucket in range(_BUCKET_COUNT):
        starts[bucket + 1] += starts[bucket]
    for chain in range(block_count * WIDTH):
        rank = starts[ranks[chain]]
        starts[ranks[chain]] += 1
        ranks[chain] = rank
        block, lane = np.uint64(chain // WIDTH), np.uint64(chain % WIDTH)
        new_block, new_lane = np.uint64(rank // WIDTH), np.uint64(rank % WIDTH)
        for i in range(np.uint64(draws.shape[1])):  # unsigned, or each index would be checked
            work.sorted_proposals.draws[new_block, i, new_lane] = draws[block, i, lane]


@inner_kernel
def _unsort_likelihoods(block_count: int, work: Workspace) -> None:
    """Copy the likelihood of each sorted proposal back to its chain."""
    for chain in range(block_count * WIDTH):
        rank = work.ranks[chain]
        value = work.sorted_proposals.log2_likelihood[rank // WIDTH, rank % WIDTH]
        work.proposals.log2_likelihood[chain // WIDTH, chain % WIDTH] = value


@inner_kernel
def _accept(chains: Particles, block: int, beta: float, work: Workspace) -> float:
    """Accept or reject a block's proposals by Metropolis's rule, and return how many moved."""
    old = load(chains.log2_likelihood, (block,))
    new = load(work.proposals.log2_likelihood, (block,))
    log2_ratio = load(work.log2_ratios, (block,)) + (new - old) * beta
    threshold = log2(_random_vector(work.uniforms, work.random_state))
    store(chains.log2_likelihood, (block,), if_less(threshold, log2_ratio, new, old))
    # A choice would compile to a masked store, which some processors do slowly.
    moves = if_less(threshold, log2_ratio, 1.0, 0.0)
    stays = 1.0 - moves
    for i in range(len(work.mean)):
        at = (block, i)
        position = load(work.proposals.draws, at) * moves + load(chains.draws, at) * stays
        whitened = load(work.whitened_proposals, at) * moves + load(work.whitened, at) * stays
        store(chains.draws, at, position)
        store(work.whitened, at, whitened)
    return horizontal_sum(moves)


def compile_mover(log2_likelihood: LogLikelihood) -> Callable[..., float]:
    """Return a kernel that runs Markov chains under this likelihood."""

    def move(
        model: Any,
        chains: Particles,
        kept: Particles,
        thin: int,
        beta: float,
        step_size: float,
        work: Workspace,
    ) -> float:
        """Advance the chains until every `thin`th state has filled `kept`.

        The step size is tuned on the way, and its last value is returned.
        """
        block_count, is_sorted = len(chains.draws), work.sort_dimension >= 0
        kept_per_chain = len(kept.draws) // block_count
        evaluated = work.sorted_proposals if is_sorted else work.proposals
        _whiten(chains.draws, work)
        for state in range(kept_per_chain):
            for _ in range(thin):
                for block in range(block_count):
                    _propose(chains.draws, block, step_size, work)
                if is_sorted:
                    _sort_proposals(block_count, work)
                log2_likelihood(model, evaluated.draws[:block_count], evaluated.log2_likelihood)
                if is_sorted:
                    _unsort_likelihoods(block_count, work)
                accepted = 0.0
                for block in range(block_count):
                    accepted += _accept(chains, block, beta, work)
                excess = accepted / (block_count * WIDTH) - _TARGET_ACCEPTANCE
                step_size = min(step_size * (1 + excess / 2), 2.0)
            for block in range(block_count):
                target = block * kept_per_chain + state
                store(kept.log2_likelihood, (target,), load(chains.log2_likelihood, (block,)))
                for i in range(len(work.mean)):
                    store(kept.draws, (target, i), load(chains.draws, (block, i)))
        return step_size

    # The name keys the cache of compiled code.
    move.__qualname__ += f".{log2_likelihood.__module__}.{log2_likelihood.__qualname__}"
    return reproducible_kernel(move)
