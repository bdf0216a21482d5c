"""Array type aliases, and the integrals and statistics of arrays that many layers need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[Any]  # of variable-width strings


def running_integral(values: Floats, nodes: Floats) -> Floats:
    """By trapezoids along the last axis, from 0. SciPy's takes a fifth of a second to import."""
    areas = np.diff(nodes) * (values[..., 1:] + values[..., :-1]) / 2
    return np.concatenate([np.zeros_like(values[..., :1]), np.cumsum(areas, axis=-1)], axis=-1)


def nmad(values: Floats) -> float:
    """Return the σ of a Gaussian that has the same median absolute deviation as the values."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def bias_and_nmad(differences: Floats) -> tuple[float, float]:
    """Return the median and the NMAD of the finite differences, or NaN if there are none."""
    known = differences[np.isfinite(differences)]
    return (float(np.median(known)), nmad(known)) if len(known) else (np.nan, np.nan)
