"""Sequential Monte Carlo, for any likelihood whose prior is a standard normal.

Draws from the prior are led to the posterior by raising the likelihood to a power that grows from
0 to 1. At each stage they are weighed for the new power, some are picked by weight, and each of
those starts a Markov chain whose states are the next stage's draws (Dau & Chopin 2022).

A move is a Crank–Nicolson step about the normal distribution that fits the draws (Cotter et al.
2013). It stays efficient however many parameters the data leave free.

Draws lie in blocks of 16, as [block, parameter, 16]. Logarithms are to base 2.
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
    aligned,
    aligned_zeros,
    exp2,
    if_less,
    load,
    log2,
    repeated,
    sqrt,
    store,
    total,
)

_HALF_LOG2_E = 0.5 / math.log(2)
_TABLE_SIZE = 8192
MAX_STAGES = 60
FIRST_STRIDE = 0.7
EFFECTIVE_SHARE = 0.3  # of the draws, that each rise of the power leaves
_ACCEPTANCE = 0.25  # that the stride is steered to
_MOVED_SHARE = 1 / 3  # of the parameters, in one move
_EXTRA_VARIANCE = 0.2  # keeps the fitted normal distribution from being too thin in any direction
IMPOSSIBLE = -1e30
LogLikelihood = Callable[[Any, Singles, int], Any]


class Effort(NamedTuple):
    """How long to sample. There are 16 × `chain_blocks` × `kept` draws."""

    chain_blocks: int
    kept: int  # states of each chain
    moves: int  # from one kept state to the next
    final_moves: int  # the same, at the last stage


class Start(NamedTuple):
    """Draws from the prior. With very many, the first rise of the power can be a large one."""

    draws: Singles
    scores: Singles  # [block, 16]: the log likelihood of each
    weights: Singles  # room to work, of the same shape


class Workspace(NamedTuple):
    draws: Singles
    draw_scores: Singles  # [block, 16]: the log likelihood of each draw
    weights: Singles  # [block, 16]
    chains: Singles
    chain_scores: Singles
    whitened: Singles  # the chains, where the fitted normal distribution is standard
    trial: Singles  # [2, parameter, 16]: as it is, and whitened
    mean: Singles
    factor: Singles  # [parameter, parameter]: Cholesky's, of the covariance
    covariance: Floats
    normals: Singles  # a shuffled table, from which runs of 16 are taken at random
    uniforms: Singles
    random_state: Ints


def frozen_random(seed: int) -> np.random.RandomState:
    """The one generator whose numbers NumPy promises never to change."""
    return np.random.RandomState(seed)


@cache
def _random_tables() -> tuple[Singles, Singles]:
    """Looking random numbers up is far quicker than making them. Each table wraps round."""
    random, even = frozen_random(0), (np.arange(_TABLE_SIZE) + 0.5) / _TABLE_SIZE
    normals, uniforms = (np.pad(random.permutation(even), (0, WIDTH), "wrap") for _ in range(2))
    return aligned(special.ndtri(normals)), aligned(uniforms)


def workspace_for(parameter_count: int, effort: Effort, seed: int) -> Workspace:
    chains, blocks = effort.chain_blocks, effort.chain_blocks * effort.kept
    return Workspace(
        aligned_zeros(blocks, parameter_count, WIDTH),
        aligned_zeros(blocks, WIDTH),
        aligned_zeros(blocks, WIDTH),
        aligned_zeros(chains, parameter_count, WIDTH),
        aligned_zeros(chains, WIDTH),
        aligned_zeros(chains, parameter_count, WIDTH),
        aligned_zeros(2, parameter_count, WIDTH),
        aligned_zeros(parameter_count),
        aligned_zeros(parameter_count, parameter_count),
        np.zeros((parameter_count, parameter_count)),
        *_random_tables(),
        np.array([seed]),
    )


@inner_kernel
def _random_place(state: Ints) -> int:
    """In a table of random numbers: the top bits of Knuth's linear congruential generator."""
    value = np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state[0] = np.int64(value)
    return np.int64(value >> np.uint64(51))  # type: ignore[return-value]


@inner_kernel
def _weigh(scores: Singles, highest: float, step: float, weights: Singles) -> float:
    """Returns the effective share of the draws."""
    sums = squares = repeated(0.0)
    for block in range(len(scores)):
        weight = exp2((load(scores, (block,)) - highest) * step)
        store(weights, (block,), weight)
        sums += weight
        squares += weight * weight
    return total(sums) ** 2 / total(squares) / scores.size


@reproducible_kernel
def next_step(scores: Singles, remaining: float, share: float, weights: Singles) -> float:
    """The largest rise of the power that leaves enough effective draws. It sets the weights."""
    best = repeated(IMPOSSIBLE)
    for block in range(len(scores)):
        best = max(load(scores, (block,)), best)
    store(weights, (0,), best)
    highest = IMPOSSIBLE
    for lane in range(WIDTH):
        highest = max(highest, weights[0, lane])
    if _weigh(scores, highest, remaining, weights) >= 0.8 * share:
        return remaining
    low, high = 1e-7 * remaining, remaining
    for _ in range(10):
        middle = math.sqrt(low * high)
        if _weigh(scores, highest, middle, weights) >= share:
            low = middle
        else:
            high = middle
    _weigh(scores, highest, low, weights)
    return low


@inner_kernel
def _fit_normal(source: Start, work: Workspace) -> None:
    draws, weights, mean, covariance = source.draws, source.weights, work.mean, work.covariance
    sums = repeated(0.0)
    for block in range(len(draws)):
        sums += load(weights, (block,))
    weight = total(sums)
    for i in range(len(mean)):
        sums = repeated(0.0)
        for block in range(len(draws)):
            sums += load(weights, (block,)) * load(draws, (block, i))
        mean[i] = total(sums) / weight
        for j in range(i + 1):
            sums = repeated(0.0)
            for block in range(len(draws)):
                weighted = load(weights, (block,)) * (load(draws, (block, i)) - mean[i])
                sums += weighted * (load(draws, (block, j)) - mean[j])
            value = total(sums) / weight
            if i == j:
                value = value * (1 + _EXTRA_VARIANCE) + 1e-6
            for k in range(j):
                value -= covariance[i, k] * covariance[j, k]
            covariance[i, j] = math.sqrt(max(value, 1e-8)) if i == j else value / covariance[j, j]
            work.factor[i, j] = covariance[i, j]


@reproducible_kernel
def resample(start: Start, picked: Singles, picked_scores: Singles, offset: float) -> None:
    """Systematic resampling. The descendants of a draw stay neighbours."""
    draws, scores, weights = start
    whole = 0.0
    for block in range(len(weights)):
        whole += total(load(weights, (block,)))
    source, running = 0, float(weights[0, 0])
    for n in range(picked_scores.size):
        mark = (n + offset) / picked_scores.size * whole
        while running < mark and source < weights.size - 1:
            source += 1
            running += weights[source // WIDTH, source % WIDTH]
        picked_scores[n // WIDTH, n % WIDTH] = scores[source // WIDTH, source % WIDTH]
        for i in range(draws.shape[1]):
            picked[n // WIDTH, i, n % WIDTH] = draws[source // WIDTH, i, source % WIDTH]


@inner_kernel
def _start_chains(source: Start, work: Workspace) -> None:
    chains, offset = work.chains, work.uniforms[_random_place(work.random_state)]
    resample(source, chains, work.chain_scores, offset)
    for block in range(len(chains)):
        for i in range(len(work.mean)):
            value = load(chains, (block, i)) - work.mean[i]
            for j in range(i):
                value -= load(work.whitened, (block, j)) * work.factor[i, j]
            store(work.whitened, (block, i), value / work.factor[i, i])


@inner_kernel
def _propose(work: Workspace, block: int, stride: float) -> Any:
    """Fills `work.trial`. Returns the log ratio of acceptance, but for the likelihood's part."""
    trial, state = work.trial, work.random_state
    spread = exp2(load(work.uniforms, (_random_place(state),)) * 2.0 - 1.0)
    fresh = min(spread * stride, 1.0)
    kept, squares = sqrt(1.0 - fresh * fresh), repeated(0.0)
    for i in range(len(work.mean)):
        before, old = load(work.whitened, (block, i)), load(work.chains, (block, i))
        after = before * kept + load(work.normals, (_random_place(state),)) * fresh
        after = if_less(load(work.uniforms, (_random_place(state),)), _MOVED_SHARE, after, before)
        store(trial, (1, i), after)
        new = repeated(work.mean[i])
        for j in range(i + 1):
            new += load(trial, (1, j)) * work.factor[i, j]
        store(trial, (0, i), new)
        squares += (after - before) * (after + before)
        squares -= (new - old) * (new + old)
    return squares * _HALF_LOG2_E


@inner_kernel
def _accept(work: Workspace, block: int, log_ratio: Any, score: Any) -> float:
    """Returns how many of the 16 chains moved."""
    bar = log2(load(work.uniforms, (_random_place(work.random_state),)))
    # A choice would compile to a masked store, which some processors do slowly.
    moves, stays = if_less(bar, log_ratio, 1.0, 0.0), if_less(bar, log_ratio, 0.0, 1.0)
    for i in range(len(work.mean)):
        at = (block, i)
        store(work.chains, at, load(work.trial, (0, i)) * moves + load(work.chains, at) * stays)
        store(work.whitened, at, load(work.trial, (1, i)) * moves + load(work.whitened, at) * stays)
    before = load(work.chain_scores, (block,))
    store(work.chain_scores, (block,), if_less(bar, log_ratio, score, before))
    return total(moves)


def mover_for(log_likelihood: LogLikelihood) -> Callable[..., float]:
    """A kernel `move(model, source, workspace, effort, power, stride)`: one stage.

    It picks chains from the source by weight, moves them, and fills the workspace's draws. It
    returns the stride to go on with.

    Parameters
    ----------
    log_likelihood
        A kernel of `(model, draws, block)` that returns a vector: the log₂ likelihood of the 16
        draws of that block. `model` is whatever was passed to `move`.
    """

    def move(
        model: Any, source: Start, work: Workspace, effort: Effort, power: float, stride: float
    ) -> float:
        draws, chains = work.draws, work.chains
        _fit_normal(source, work)
        _start_chains(source, work)
        for kept in range(effort.kept):
            moves, moved = effort.moves if power < 1 else effort.final_moves, 0.0
            for block in range(len(chains)):
                for _ in range(moves):
                    log_ratio = _propose(work, block, stride)
                    score = log_likelihood(model, work.trial, 0)
                    gain = score - load(work.chain_scores, (block,))
                    moved += _accept(work, block, log_ratio + gain * power, score)
                target = block * effort.kept + kept
                store(work.draw_scores, (target,), load(work.chain_scores, (block,)))
                for i in range(len(work.mean)):
                    store(draws, (target, i), load(chains, (block, i)))
            rate = moved / (moves * work.chain_scores.size)
            stride = min(stride * (1 + rate - _ACCEPTANCE) ** 2, 2.0)
        return stride

    move.__qualname__ += f".{log_likelihood.__module__}.{log_likelihood.__qualname__}"
    return reproducible_kernel(move)


def sampler_for(move: Callable[..., float]) -> Callable[..., int]:
    """A kernel `sample(model, start, workspace, effort)`, which fills the workspace's draws.

    It returns the number of stages, or 0 if the likelihood's power never reached 1. Draws that lie
    far apart seldom share an ancestor, so the parts of a run tell its Monte Carlo error.

    Parameters
    ----------
    move
        What `mover_for` gave.
    """

    def sample(model: Any, start: Start, work: Workspace, effort: Effort) -> int:
        # The first rise leaves as many effective draws as there are chains.
        share = work.chain_scores.size / start.scores.size
        remaining = 1.0 - next_step(start.scores, 1.0, share, start.weights)
        offset = work.uniforms[_random_place(work.random_state)]
        resample(start, work.draws, work.draw_scores, offset)
        _weigh(work.draw_scores, 0.0, 0.0, work.weights)
        stride, latest = FIRST_STRIDE, Start(work.draws, work.draw_scores, work.weights)
        for stage in range(1, MAX_STAGES + 1):
            stride = move(model, latest, work, effort, 1 - remaining, stride)
            if remaining <= 0:
                return stage
            remaining -= next_step(work.draw_scores, remaining, EFFECTIVE_SHARE, work.weights)
        return 0

    sample.__qualname__ += f".{move.__qualname__}"
    return reproducible_kernel(sample)
