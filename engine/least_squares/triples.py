"""A good non-negative triple of models. Unlike the best pair, it is not proved to be the best."""

import itertools

import numpy as np
import scipy  # its submodules load when first used

from engine.arrays import Floats
from engine.least_squares import bounds
from engine.least_squares.problem import NnlsProblem, Solution, signal_of

_SLICES_TRIED = 5
_MAX_ROUNDS = 6


def good_triple(problem: NnlsProblem, best_pair: Solution) -> Solution:
    """Return a good triple of models, or `best_pair` if no third model is found that helps."""
    target = bounds.target_of(problem)
    lower_bounds = bounds.slice_bounds(problem, target, np.inf) * signal_of(problem)
    best = best_pair
    promising = np.argsort(lower_bounds)[:_SLICES_TRIED].tolist()
    for index in dict.fromkeys([best_pair.slice_index, *promising]):
        if lower_bounds[index] >= best.chi2:
            continue
        columns = problem.models[index, problem.rows] * problem.weights[:, None]
        lengths = np.linalg.norm(columns[: problem.measured_count], axis=0)
        units = np.divide(columns, lengths, out=np.zeros_like(columns), where=lengths > 0)
        # The best mix of all models seldom has more than four, so three of those are a fine start.
        amounts = _solved(problem, units)[0]
        support = np.argsort(-amounts)[: min(np.count_nonzero(amounts), 5)].tolist()
        trios = [list(trio) for trio in itertools.combinations(support, min(3, len(support)))]
        from_support = min(trios, key=lambda trio: _solved(problem, units[:, trio])[1])
        for start in (list(best_pair.models), from_support):
            models = _refined(problem, units, start)
            amounts, chi2, _ = _solved(problem, units[:, models])
            if len(models) == 3 and amounts.min() > 0 and chi2 < best.chi2 * (1 - 1e-9):
                amplitudes = amounts / lengths[models]
                best = Solution(index, tuple(models), tuple(amplitudes.tolist()), chi2)
    return best


def _solved(problem: NnlsProblem, units: Floats) -> tuple[Floats, float, Floats]:
    """Amounts, χ² and residuals. A free amount in each limit's row makes up any shortfall."""
    matrix = np.hstack([units, np.eye(len(problem.rows))[:, problem.measured_count :]])
    amounts = scipy.optimize.nnls(matrix, problem.data, maxiter=100 * len(problem.rows))[0]
    residual = problem.data - matrix @ amounts
    return amounts[: units.shape[1]], float(residual @ residual), residual


def _refined(problem: NnlsProblem, units: Floats, models: list[int]) -> list[int]:
    """Fill up to three, then replace one member at a time while that helps."""
    while 0 < len(models) < 3:
        models = [*models, _best_addition(problem, units, models)]
    chi2 = _solved(problem, units[:, models])[1]
    for _ in range(_MAX_ROUNDS):
        before = chi2
        for kept in itertools.combinations(models, 2):
            trial = [*kept, _best_addition(problem, units, list(kept))]
            trial_chi2 = _solved(problem, units[:, trial])[1]
            if trial_chi2 < chi2:
                models, chi2 = trial, trial_chi2
        if chi2 >= before * (1 - 1e-6):
            break
    return models


def _best_addition(problem: NnlsProblem, units: Floats, kept: list[int]) -> int:
    """The model that lowers χ² most with all amounts positive and the limits as they are."""
    residual = _solved(problem, units[:, kept])[2]
    is_active = (np.arange(len(residual)) < problem.measured_count) | (residual < -1e-9)
    columns, data = units[is_active], problem.data[is_active]
    inverse = np.linalg.pinv(columns[:, kept])
    shares, amounts = inverse @ columns, inverse @ data
    apart = columns - columns[:, kept] @ shares
    apart2, pull = np.einsum("bm,bm->m", apart, apart), data @ apart
    added = np.divide(pull, apart2, out=np.zeros_like(pull), where=apart2 > 1e-20)
    is_allowed = (added > 0) & np.all(amounts[:, None] > shares * added, axis=0)
    return int(np.argmax(np.where(is_allowed, added * pull, -1)))
