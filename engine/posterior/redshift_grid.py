"""The redshifts at which the model is tabulated."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from engine.cosmology import FREE_LATTICE_STEP, MIN_REDSHIFT, Cosmology, Epoch
from engine.posterior.galaxies import CELLS_PER_EPOCH
from engine.settings.photometry import REDDEST_IF_FREE_AA


@dataclass(frozen=True)
class RedshiftGrid:
    """Cells of redshift, grouped into epochs. A fixed redshift is a grid of one cell.

    Each cell has its own tables of light. Histories and priors change more slowly, by epoch.
    """

    # These are compared, but are too long to hash for every galaxy.
    redshifts: tuple[float, ...] = field(hash=False)  # [cell]
    epochs: tuple[Epoch, ...] = field(hash=False)
    # A band is starlight alone up to the first of these observed wavelengths, and never beyond the
    # second. Between them, that depends on a galaxy's exact redshift.
    starlight_ends_aa: tuple[float, float]

    @property
    def is_free(self) -> bool:
        """Whether the redshift is fitted."""
        return len(self.redshifts) > 1

    def cell_at(self, redshift: float) -> int:
        """Return the nearest cell."""
        return _cell_at(redshift) if self.is_free else 0


def _cell_at(redshift: float) -> int:
    return round(math.log1p(redshift) / FREE_LATTICE_STEP)


def epoch_of(cell: int) -> int:
    """Return the number of the epoch that a cell belongs to."""
    return (cell + CELLS_PER_EPOCH // 2) // CELLS_PER_EPOCH


def fixed_grid(epoch: Epoch) -> RedshiftGrid:
    """Return the grid for galaxies in one cell of the atlases' lattice."""
    return RedshiftGrid((epoch.redshift,), (epoch,), epoch.starlight_ends_aa)


@lru_cache(maxsize=8)
def free_grid(cosmology: Cosmology, max_redshift: float) -> RedshiftGrid:
    """Return the grid for a redshift that is fitted."""
    cell_count = _cell_at(max_redshift) + 3  # room to interpolate
    redshifts = np.maximum(np.expm1(np.arange(cell_count) * FREE_LATTICE_STEP), MIN_REDSHIFT)
    step = FREE_LATTICE_STEP * CELLS_PER_EPOCH
    # The age at the far edge of an epoch, so that no galaxy in it predates the Big Bang.
    epochs = tuple(
        Epoch(math.expm1(n * step), cosmology.age_gyr(math.expm1((n + 0.5) * step)))
        for n in range(epoch_of(cell_count - 1) + 1)
    )
    return RedshiftGrid(tuple(redshifts.tolist()), epochs, (REDDEST_IF_FREE_AA,) * 2)
