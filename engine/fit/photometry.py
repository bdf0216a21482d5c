"""Which bands enter a fit, and with what errors."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from engine.arrays import Floats, Ints
from engine.catalog.catalog import Galaxy
from engine.fit.settings import Settings

# The models have no dust emission.
MAX_REST_PIVOT_AA = 2.5e4


class BandUse(StrEnum):
    FITTED = "fitted"
    MISSING = "not measured"
    TOO_RED = "beyond 2.5 µm in the rest frame, where dust emits"


@dataclass(frozen=True, eq=False)
class Photometry:
    uses: tuple[BandUse, ...]
    flux_ujy: Floats
    error_ujy: Floats  # with the floor

    @property
    def fitted_rows(self) -> Ints:
        return np.flatnonzero([use is BandUse.FITTED for use in self.uses])


def error_floors(galaxy: Galaxy, settings: Settings) -> Floats:
    is_hst_or_jwst = [band.filter.is_hst_or_jwst for band in galaxy.bands]
    return np.where(is_hst_or_jwst, settings.floor_hst_jwst, settings.floor_other)


def select_photometry(galaxy: Galaxy, settings: Settings) -> Photometry:
    measured = np.isfinite(galaxy.flux_ujy) & np.isfinite(galaxy.error_ujy) & (galaxy.error_ujy > 0)
    uses = []
    for band, is_measured in zip(galaxy.bands, measured, strict=True):
        if not is_measured:
            uses.append(BandUse.MISSING)
        elif galaxy.redshift > 0 and band.filter.pivot_aa > MAX_REST_PIVOT_AA * (
            1 + galaxy.redshift
        ):
            uses.append(BandUse.TOO_RED)
        else:
            uses.append(BandUse.FITTED)
    flux_ujy = np.where(measured, galaxy.flux_ujy, np.nan)
    error_ujy = np.hypot(galaxy.error_ujy, error_floors(galaxy, settings) * flux_ujy)
    return Photometry(tuple(uses), flux_ujy, error_ujy)
