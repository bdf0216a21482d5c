"""All that galaxies of unknown redshift share if they have the same bands and settings."""

import hashlib
import math
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from engine import disk_cache
from engine.arrays import Floats, Ints, Singles
from engine.catalog.catalog import Band
from engine.catalog.filters import Filter
from engine.cosmology import MIN_REDSHIFT, Epoch
from engine.fingerprint import engine_digest
from engine.fit.libraries import library_of
from engine.fit.photometry import error_floors
from engine.fit.settings import Settings, cosmology_of
from engine.posterior.emission import Stars, emission_of, seen_through, stars_of
from engine.posterior.fluxes import FluxTable
from engine.posterior.likelihood import model_error
from engine.posterior.priors import (
    CELL_STEP,
    CELLS_PER_EPOCH,
    EPOCH,
    PARAMETER_COUNT,
    Prior,
    joined_priors,
    prior_for,
)
from engine.posterior.redshift_prior import mass_function_terms
from engine.posterior.rest_frame import rest_filters, standard_filters
from engine.posterior.samples import Samples
from engine.posterior.tables import (
    PRIOR_DRAW_COUNT,
    fluxes_at,
    prior_samples_of,
    samples_at,
    typical_table,
)
from engine.posterior.trends import trends_for
from engine.solve.simd import WIDTH, aligned
from engine.solve.smc import frozen_random
from engine.spectra.library import StellarLibrary

Progress = Callable[[float], None]
"""Is told the share that is done, but only if tables have to be built."""
_EPOCH_STEP = CELL_STEP * CELLS_PER_EPOCH
_MOST_BYTES = 300 * 2**20


@dataclass(frozen=True, eq=False)
class RedshiftTables:
    """Bands are in order of wavelength, so that those which are not fitted come last."""

    redshift: Floats  # [cell]
    stars: list[Stars]  # [epoch]
    prior: Prior
    weight_if_young_common: Floats  # [epoch, trend]
    places: Ints  # of the catalog's bands
    observed: FluxTable
    at_rest: FluxTable
    relative_variance: Singles  # [cell × group, 16]: of the floor and the model's own error
    mass_function: Floats  # [term, cell]
    log2_to_ujy: Floats  # [cell]: from erg/s/Hz
    draws: Singles  # from the prior. Those of a block have nearly the same redshift.
    draw_flux: Singles  # [block, band, 16]
    draw_mass: Singles  # [block, 16]
    prior_of: Callable[[int], Prior] = field(repr=False)  # one epoch
    _prior_samples: dict[int, Samples] = field(default_factory=dict)

    @property
    def size_bytes(self) -> int:
        large = (*self.observed[:2], self.prior.main_trends, self.draws, self.draw_flux)
        return sum(array.nbytes for array in large)

    def prior_samples(self, epoch: int) -> Samples:
        if epoch not in self._prior_samples:
            self._prior_samples[epoch] = prior_samples_of(self.prior_of(epoch), self.stars[epoch])
        return self._prior_samples[epoch]


def cell_of(redshift: float) -> int:
    return round(math.log1p(redshift) / CELL_STEP)


def epoch_of(cell: int) -> int:
    return (cell + CELLS_PER_EPOCH // 2) // CELLS_PER_EPOCH


_KEPT: OrderedDict[object, RedshiftTables] = OrderedDict()
_BUILDING = threading.Lock()


def redshift_tables(
    bands: tuple[Band, ...],
    settings: Settings,
    library: StellarLibrary | None = None,
    progress: Progress = lambda _: None,
) -> RedshiftTables:
    """The first call for a set of filters takes seconds. Its work is kept on disk."""
    filters, library = tuple(band.filter for band in bands), library or library_of(settings)
    named = rest_filters(settings.rest_bands, bands)
    key = (filters, named, library, *(getattr(settings, name) for name in _SETTINGS_USED))
    if (tables := _KEPT.get(key)) is None:
        with _BUILDING:
            tables = _KEPT.get(key) or _built(filters, named, settings, library, progress)
            _KEPT[key] = tables
            while len(_KEPT) > 1 and sum(own.size_bytes for own in _KEPT.values()) > _MOST_BYTES:
                _KEPT.popitem(last=False)
    return tables


_SETTINGS_USED = (
    *("families", "av", "metallicity", "max_components", "floor_hst_jwst", "floor_other", "h0"),
    *("burstiness", "weights", "dust_law", "dust_slope", "dust_bump", "nebular", "omega_m"),
    "max_redshift",
)


def _built(
    filters: tuple[Filter, ...],
    named: tuple[Filter, ...],
    settings: Settings,
    library: StellarLibrary,
    progress: Progress,
) -> RedshiftTables:
    cosmology, order = (
        cosmology_of(settings),
        np.argsort([f.pivot_aa for f in filters], kind="stable"),
    )
    ordered = tuple(filters[row] for row in order)
    cell_count = cell_of(settings.max_redshift) + 3  # room to interpolate
    redshift = np.maximum(np.expm1(np.arange(cell_count) * CELL_STEP), MIN_REDSHIFT)
    # The age at the far edge of an epoch, so that no galaxy in it predates the Big Bang.
    epochs = [
        Epoch(math.expm1(n * _EPOCH_STEP), cosmology.age_gyr(math.expm1((n + 0.5) * _EPOCH_STEP)))
        for n in range(epoch_of(cell_count - 1) + 1)
    ]
    stars = [stars_of(settings, library, epoch.universe_age_gyr) for epoch in epochs]
    facts = (ordered, named, settings.dust_law, stars[0].metallicity_range, settings.nebular)
    digests = [own.digest for own in (*ordered, *named, library)]
    key = repr((facts, digests, cosmology, cell_count, engine_digest()))
    light = disk_cache.cached(
        f"redshifts-{hashlib.sha256(key.encode()).hexdigest()[:32]}",
        lambda: _light(ordered, named, redshift, stars, settings.dust_law, progress),
    )
    emission = emission_of(stars[0])
    observed, at_rest = (
        typical_table(seen_through(emission, own, 0.0, settings.dust_law))._replace(
            **{name: aligned(light.pop(f"{kind} {name}")) for name in _LIGHT}  # type: ignore[arg-type]
        )
        for kind, own in (("observed", ordered), ("rest", standard_filters() + named))
    )
    variance = light["error"] ** 2 + error_floors(ordered, settings) ** 2
    variance = np.pad(variance, ((0, 0), (0, -len(ordered) % WIDTH))).reshape(-1, WIDTH)

    def prior_of(epoch: int) -> Prior:
        return prior_for(settings, library.metallicities, epochs[epoch])

    priors, weights = [], []
    for number, epoch in enumerate(epochs):
        priors.append(prior_of(number))
        weights.append(trends_for(settings, epoch.redshift).weight_if_young_common)
    prior, draws = joined_priors(priors, settings.max_redshift), _draws()
    mass = samples_at(prior, draws, stars[0]).spline_mass_msun.sum(axis=0)
    return RedshiftTables(
        redshift,
        stars,
        prior,
        np.array(weights),
        np.argsort(order),
        observed,
        at_rest._replace(picked_by=EPOCH),
        aligned(variance),
        mass_function_terms(cosmology, redshift),
        np.log2(cosmology.ujy_per_luminosities(redshift, np.full(cell_count, np.nan))),
        draws,
        fluxes_at(prior, draws, observed),
        aligned(mass.reshape(-1, WIDTH)),
        prior_of,
    )


_LIGHT = ("old", "young", "dust")


def _light(
    filters: tuple[Filter, ...],
    named: tuple[Filter, ...],
    redshift: Floats,
    stars: list[Stars],
    dust_law: str,
    progress: Progress,
) -> disk_cache.Arrays:
    observed, errors = [], []
    at_rest: list[FluxTable] = []
    for cell, z in enumerate(redshift.tolist()):
        emission = emission_of(stars[epoch_of(cell)])
        if epoch_of(cell) == len(at_rest):
            progress(cell / len(redshift))
            seen = seen_through(emission, standard_filters() + named, 0.0, dust_law)
            at_rest.append(typical_table(seen))
        seen = seen_through(emission, filters, z, dust_law)
        observed.append(typical_table(seen))
        errors.append(model_error(filters, z, seen.igm_transmission))
    progress(1.0)
    return {"error": np.array(errors)} | {
        f"{kind} {name}": np.concatenate([getattr(table, name) for table in tables])
        for kind, tables in (("observed", observed), ("rest", at_rest))
        for name in _LIGHT
    }


def _draws() -> Singles:
    """Their redshifts are spread evenly, and their blocks are in no order."""
    random, blocks = frozen_random(2), PRIOR_DRAW_COUNT // WIDTH
    draws = random.standard_normal((blocks, PARAMETER_COUNT + 1, WIDTH))
    even = special.ndtri((np.arange(PRIOR_DRAW_COUNT) + 0.5) / PRIOR_DRAW_COUNT)
    draws[:, -1] = even.reshape(blocks, WIDTH)[random.permutation(blocks)]
    return aligned(draws)
