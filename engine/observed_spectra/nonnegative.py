"""Least squares with amplitudes that cannot be negative, for many more pixels than amplitudes."""

import numpy as np
import scipy  # its submodules load when first used

from engine.arrays import Floats

_RIDGE = 1e-7  # keeps nearly equal templates, and empty ones, from being singular


def best_amplitudes(gram: Floats, along: Floats) -> tuple[Floats, Floats]:
    """Return the best amplitudes of several problems, and how much they lower each χ².

    `gram` is AᵀA and `along` is Aᵀb, each with the problems along its first axis.
    """
    norms = np.sqrt(np.maximum(np.diagonal(gram, axis1=1, axis2=2), 1e-200))
    scaled = gram / norms[:, :, None] / norms[:, None, :] + _RIDGE * np.eye(gram.shape[1])
    lower = np.linalg.cholesky(scaled)
    targets = np.linalg.solve(lower, (along / norms)[..., None])[..., 0]
    found = [scipy.optimize.nnls(a.T, b, maxiter=2000) for a, b in zip(lower, targets, strict=True)]
    amplitudes, misses = map(np.array, zip(*found, strict=True))
    return amplitudes / norms, np.sum(targets**2, axis=1) - misses**2
