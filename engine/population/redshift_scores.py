"""How well fitted redshifts agree with known ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import nmad

OUTLIER = 0.15  # in Δz/(1 + z)


class RedshiftScore(NamedTuple):
    """Of Δz/(1 + z)."""

    count: int  # type: ignore[assignment]
    bias: float
    nmad: float
    outliers: float
    coverage: float  # how often the 68% interval holds the known redshift

    def __str__(self) -> str:
        words = f"NMAD {self.nmad:.3f}, {self.outliers:.1%} outliers"
        return words + f", {self.coverage:.0%} within their intervals" * (self.coverage >= 0)


def redshift_score(column: Callable[[str], ArrayLike]) -> RedshiftScore | None:
    """Score the rows of a results table whose redshift was fitted though it is known exactly."""
    names = ("z", "z_catalog", "z_lo", "z_hi", "p_second", "z_catalog_lo")
    fitted, known, low, high, p_second, limit = (np.asarray(column(name)) for name in names)
    used = ~np.isnan(fitted + known + p_second) & np.isnan(limit)
    if not used.any():
        return None
    offsets = ((fitted - known) / (1 + known))[used]
    bias, holds = float(np.median(offsets)), ((low <= known) & (known <= high))[used]
    return RedshiftScore(
        len(offsets),
        bias,
        nmad(offsets),
        float(np.mean(np.abs(offsets) > OUTLIER)),
        np.nan if np.isnan(low[used]).all() else float(holds.mean()),
    )
