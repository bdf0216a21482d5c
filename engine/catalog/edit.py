"""What a user changes about one galaxy before it is fitted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.catalog.catalog import Galaxy
from engine.catalog.parse.table import suggestions
from engine.cosmology import FARTHEST_REDSHIFT, MIN_REDSHIFT
from engine.errors import InputError

_LEAST_RANGE = 0.01


@dataclass(frozen=True)
class Edit:
    left_out: tuple[str, ...] = ()  # names of bands
    redshift: float | tuple[float, float] | None = None  # to fix it at, or to seek it within

    def __bool__(self) -> bool:
        return bool(self.left_out) or self.redshift is not None

    def applied_to(self, galaxy: Galaxy) -> Galaxy:
        names = [band.name for band in galaxy.bands]
        for name in self.left_out:
            if name not in names:
                hint = suggestions(name[:80], names, "The bands")
                raise InputError(f"There is no band named {name[:80]!r}. {hint}")
        galaxy = replace(galaxy, left_out=tuple(name for name in names if name in self.left_out))
        if self.redshift is None:
            return galaxy
        if isinstance(redshift := checked_redshifts(self.redshift), tuple):
            return replace(galaxy, redshift_range=redshift)
        return replace(
            galaxy,
            redshift=redshift,
            catalog_redshift=galaxy.redshift,
            distance_mpc=math.nan,
        )


def checked_redshifts(value: float | str | Sequence[float]) -> float | tuple[float, float]:
    """One redshift, or a range: a pair, or the text LOW:HIGH."""
    ends = value.split(":") if isinstance(value, str) else np.ravel(value).tolist()
    if len(ends) == 1:
        return _checked_redshift(ends[0])
    low, high = (MIN_REDSHIFT if end in (0, "0") else _checked_redshift(end) for end in ends[:2])
    if len(ends) > 2 or high < low + _LEAST_RANGE * (1 + low):
        raise InputError(
            f"A range of redshift is two numbers, the lower first, at least {_LEAST_RANGE:g} "
            "(1 + z) apart. To fix the redshift, give one."
        )
    return low, high


def redshift_text(redshift: float | tuple[float, float]) -> str:
    """As `checked_redshifts` reads it."""
    return ":".join(map(repr, np.ravel(redshift).tolist()))


def _checked_redshift(value: float | str) -> float:
    try:
        redshift = float(value)
    except ValueError:
        redshift = math.nan
    if not MIN_REDSHIFT <= redshift <= FARTHEST_REDSHIFT:
        raise InputError(
            f"A redshift must be a number from {MIN_REDSHIFT:g} to {FARTHEST_REDSHIFT:g}, "
            f"not {str(value)[:40]!r}."
        )
    return redshift
