"""A catalog of galaxies, with photometry in µJy."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.catalog.filters import Filter
from engine.errors import CatalogError


@dataclass(frozen=True)
class Band:
    name: str  # as the catalog has it
    filter: Filter


@dataclass(frozen=True, eq=False)
class TrueHistory:
    """What a mock galaxy really did: its rate in equal bins of lookback time, the latest first."""

    span_gyr: float
    sfr_msun_yr: Floats

    @property
    def edges_gyr(self) -> Floats:
        return np.linspace(0, self.span_gyr, len(self.sfr_msun_yr) + 1)


@dataclass(frozen=True, eq=False)
class Galaxy:
    """Fluxes and errors are NaN in a band that is missing."""

    id: str
    redshift: float
    bands: tuple[Band, ...] = field(repr=False)
    flux_ujy: Floats = field(repr=False)
    error_ujy: Floats = field(repr=False)
    truth: TrueHistory | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Catalog:
    """`catalog[3]` is the fourth galaxy, and `catalog["007"]` is the one with that ID."""

    name: str
    bands: tuple[Band, ...] = field(repr=False)
    ids: NDArray[np.str_] = field(repr=False)
    redshift: Floats = field(repr=False)
    flux_ujy: Floats = field(repr=False)  # [galaxy, band]
    error_ujy: Floats = field(repr=False)
    notes: tuple[str, ...] = ()  # how the file was understood
    true_span_gyr: Floats | None = field(default=None, repr=False)
    true_sfr_msun_yr: Floats | None = field(default=None, repr=False)  # [galaxy, time bin]

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Galaxy]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, key: int | str) -> Galaxy:
        row = self.row_of(key) if isinstance(key, str) else key
        truth = None
        if self.true_span_gyr is not None and self.true_sfr_msun_yr is not None:
            truth = TrueHistory(float(self.true_span_gyr[row]), self.true_sfr_msun_yr[row])
        return Galaxy(
            str(self.ids[row]),
            float(self.redshift[row]),
            self.bands,
            self.flux_ujy[row],
            self.error_ujy[row],
            truth,
        )

    def row_of(self, galaxy_id: str) -> int:
        """The first row with this ID."""
        rows = np.flatnonzero(self.ids == galaxy_id)
        if len(rows) == 0:
            raise CatalogError(
                f"{self.name} has no galaxy with ID {galaxy_id!r}. "
                f"IDs are the text in the file, such as {str(self.ids[0])!r}."
            )
        return int(rows[0])

    @property
    def is_mock(self) -> bool:
        return self.true_sfr_msun_yr is not None

    @cached_property
    def digest(self) -> str:
        """Equal for two catalogs exactly when they would give the same fits."""
        content = hashlib.sha256()
        for band in self.bands:
            content.update(f"{band.filter.name} {band.filter.digest}".encode())
        for values in (self.redshift, self.flux_ujy, self.error_ujy):
            content.update(np.ascontiguousarray(values).data)
        return content.hexdigest()
