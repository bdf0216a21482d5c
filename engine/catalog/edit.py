"""What a user changes about one galaxy before it is fitted."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.catalog.catalog import Galaxy
from engine.catalog.parse.table import suggestions
from engine.cosmology import FARTHEST_REDSHIFT, MIN_REDSHIFT
from engine.errors import InputError

_MIN_RANGE, _MAX_MASKS = 0.01, 40
Ranges = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Edit:
    left_out: tuple[str, ...] = ()  # names of bands
    redshift: float | tuple[float, float] | None = None  # to fix it at, or to seek it within
    masked_aa: Ranges = ()  # of the spectrum, as observed

    def __bool__(self) -> bool:
        return bool(self.left_out or self.masked_aa) or self.redshift is not None

    def applied_to(self, galaxy: Galaxy) -> Galaxy:
        names = [band.name for band in galaxy.bands]
        for name in self.left_out:
            if name not in names:
                hint = suggestions(name[:80], names, "The bands")
                raise InputError(f"There is no band named {name[:80]!r}. {hint}")
        galaxy = replace(galaxy, left_out=tuple(name for name in names if name in self.left_out))
        galaxy = replace(galaxy, masked_aa=self.masked_aa)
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
    if len(ends) > 2 or high < low + _MIN_RANGE * (1 + low):
        raise InputError(
            f"A range of redshift is two numbers, the lower first, at least {_MIN_RANGE:g} "
            "(1 + z) apart. To fix the redshift, give one."
        )
    return low, high


def checked_ranges(ranges: Iterable[Any]) -> Ranges:
    """From pairs of Å, or texts LOW:HIGH. They come back in order, with overlaps joined."""
    try:
        pairs = [own.split(":") if isinstance(own, str) else own for own in ranges]
        ordered = sorted((round(float(low), 1), round(float(high), 1)) for low, high in pairs)
    except (TypeError, ValueError, OverflowError):
        ordered = [(math.nan, math.nan)]
    if len(ordered) > _MAX_MASKS or not all(100 < low < high < 1e7 for low, high in ordered):
        raise InputError(
            f"A mask is up to {_MAX_MASKS} ranges of observed wavelength in Å, each with its "
            "lower end first, such as 7590:7680."
        )
    joined: list[tuple[float, float]] = []
    for low, high in ordered:
        if joined and low <= joined[-1][1]:
            low, high = joined[-1][0], max(high, joined.pop()[1])
        joined.append((low, high))
    return tuple(joined)


def range_texts(ranges: Ranges) -> list[str]:
    return [f"{low:.8g}:{high:.8g}" for low, high in ranges]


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
