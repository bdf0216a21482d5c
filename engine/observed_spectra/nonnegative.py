"""Least squares with amplitudes that cannot be negative, for many more pixels than amplitudes."""

import numpy as np
import scipy  # its submodules load when first used

from engine.arrays import Floats

_RIDGE = 1e-7  # keeps nearly equal templates, and empty ones, from being singular


def best_amplitudes(gram: Floats, along: Floats) -> tuple[Floats, Floats]:
    """The amplitudes, and how much they lower χ², given AᵀA and Aᵀb for each [problem, ...]."""
    norms = np.sqrt(np.maximum(np.diagonal(gram, axis1=1, axis2=2), 1e-200))
    scaled = gram / norms[:, :, None] / norms[:, None, :] + _RIDGE * np.eye(gram.shape[1])
    lower = np.linalg.cholesky(scaled)
    targets = np.linalg.solve(lower, (along / norms)[..., None])[..., 0]
    found = [
        scipy.optimize.nnls(own.T, target, maxiter=2000)
        for own, target in zip(lower, targets, strict=True)
    ]
    amplitudes, misses = (np.array(own) for own in zip(*found, strict=True))
    return amplitudes / norms, np.sum(targets**2, axis=1) - misses**2
