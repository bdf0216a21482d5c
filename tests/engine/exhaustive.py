"""Every pair tried, by arithmetic that shares nothing with the solver."""

import itertools

import numba
import numpy as np
from scipy.optimize import nnls


def whitened(problem, slice_index):
    return problem.models[slice_index, problem.rows] * problem.weights[:, None]


def nnls_chi2(problem, slice_index, models):
    """A limit is a measurement that a free, non-negative amount may make up the shortfall of."""
    columns = whitened(problem, slice_index)[:, list(models)]
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    slack = np.eye(len(problem.rows))[:, problem.measured_count :]
    matrix = np.hstack([columns, slack])
    amounts = nnls(matrix, problem.data)[0]
    return np.sum((matrix @ amounts - problem.data) ** 2)


def best_by_nnls(problem, size):
    slice_count, _, model_count = problem.models.shape
    choices = itertools.product(
        range(slice_count), itertools.combinations(range(model_count), size)
    )
    return min(nnls_chi2(problem, *choice) for choice in choices)


def best_by_scan(problem):
    """For problems without limits, and fast enough for a whole atlas."""
    slices = (whitened(problem, index).T for index in range(len(problem.models)))
    return min(_scan(np.ascontiguousarray(models), problem.data) for models in slices)


@numba.njit(fastmath={"reassoc", "contract"})
def _scan(models, data):
    count, size = models.shape
    norms, overlaps = (models**2).sum(axis=1), (models * data).sum(axis=1)
    best = (data**2).sum()
    for i in range(count):
        if overlaps[i] > 0:
            best = min(best, ((data - overlaps[i] / norms[i] * models[i]) ** 2).sum())
        for j in range(i):
            cross = 0.0
            for b in range(size):
                cross += models[i, b] * models[j, b]
            determinant = norms[i] * norms[j] - cross * cross
            first = overlaps[i] * norms[j] - overlaps[j] * cross
            second = overlaps[j] * norms[i] - overlaps[i] * cross
            if determinant > 0 and first > 0 and second > 0:
                first, second, chi2 = first / determinant, second / determinant, 0.0
                for b in range(size):
                    chi2 += (data[b] - first * models[i, b] - second * models[j, b]) ** 2
                best = min(best, chi2)
    return best
