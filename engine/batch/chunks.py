"""A chunk is some galaxies that share an atlas. A worker is sent one at a time."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError

import numpy as np
import pyarrow as pa

from engine.arrays import Ints
from engine.catalog.catalog import Catalog
from engine.cosmology import lattice_cells
from engine.fit.atlas_cache import AtlasCache
from engine.fit.galaxy import BLOCK_SIZE, fit_block
from engine.fit.result import Fit
from engine.fit.settings import Settings, fits_spectra, has_medians
from engine.posterior.redshift_prior import fitted_redshifts
from engine.results.table import results_of
from engine.spectra.library import StellarLibrary

_SLOWER_IF_FREE = 4  # each best fit then needs an atlas of its own
_SLOWER_WITH_SPECTRA = 64


def chunk_size(settings: Settings) -> int:
    """A few seconds of work: long beside building its atlas, and short enough to lose."""
    if settings.max_components == 1 and not has_medians(settings):
        return BLOCK_SIZE * (8 if settings.intervals else 32)
    return max(8, BLOCK_SIZE // (1 + settings.noise_trials // 4))


def chunk_rows(catalog: Catalog, settings: Settings, shorter_by: int = 1) -> list[Ints]:
    """The rows of each chunk: with spectra, with a fitted redshift, and then by redshift."""
    cells = np.where(fitted_redshifts(catalog, settings), -1, lattice_cells(catalog.redshift))
    cells[catalog.has_spectrum & fits_spectra(settings)] = -2
    order, chunks = np.argsort(cells, kind="stable"), []
    for group in np.split(order, np.flatnonzero(np.diff(cells[order])) + 1):
        slower_by = {-1: _SLOWER_IF_FREE, -2: _SLOWER_WITH_SPECTRA}.get(int(cells[group[0]]), 1)
        size = max(1, chunk_size(settings) // (shorter_by * slower_by))
        chunks += np.array_split(group, -(-len(group) // size))
    return chunks


def fit_chunk(
    chunk: Catalog,
    settings: Settings,
    library: StellarLibrary | None = None,
    stopped: threading.Event | None = None,
) -> pa.Table:
    """`library` is for a worker that cannot read the one which the settings name."""
    return results_of(chunk, _fits(chunk, settings, AtlasCache(0, library), stopped))


def fit_any_rows(catalog: Catalog, settings: Settings) -> pa.Table:
    """In this thread, for a few galaxies that need not share an atlas."""
    atlases = AtlasCache(0)
    fits = (next(fit_block([own], settings, atlases, with_envelope=False)) for own in catalog)
    return results_of(catalog, fits)


def _fits(
    chunk: Catalog, settings: Settings, atlases: AtlasCache, stopped: threading.Event | None
) -> Iterator[Fit]:
    for start in range(0, len(chunk), BLOCK_SIZE):
        block = [chunk[row] for row in range(start, min(start + BLOCK_SIZE, len(chunk)))]
        for fit in fit_block(block, settings, atlases, with_envelope=False):
            if stopped and stopped.is_set():
                raise CancelledError
            yield fit
