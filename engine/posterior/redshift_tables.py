"""All that galaxies of unknown redshift share if they have the same bands and settings."""

import hashlib
import math
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from engine.arrays import Floats, Ints, Singles
from engine.catalog.bands.filters import Filter
from engine.catalog.catalog import Band
from engine.cosmology import MIN_REDSHIFT, Epoch
from engine.emission.library import StellarLibrary
from engine.emission.model_error import model_error
from engine.jit.simd import WIDTH, aligned
from engine.posterior.emission import (
    Emission,
    Stars,
    emission_of,
    energy_bands,
    infrared_light,
    seen_through,
    stars_of,
)
from engine.posterior.fluxes import FluxTable
from engine.posterior.priors import (
    CELL_STEP,
    CELLS_PER_EPOCH,
    EPOCH,
    PARAMETER_COUNT,
    Prior,
    joined_priors,
    prior_for,
)
from engine.posterior.rest_frame import rest_filters, standard_filters
from engine.posterior.samples import Samples
from engine.posterior.tables import (
    PRIOR_DRAW_COUNT,
    PriorFluxes,
    draws_with_infrared,
    fluxes_at,
    prior_samples_of,
    prior_with_infrared,
    samples_at,
    typical_table,
)
from engine.posterior.trends import trends_for
from engine.settings.libraries import library_of
from engine.settings.photometry import REDDEST_IF_FREE_AA, error_floors
from engine.settings.redshift_prior import mass_function_terms
from engine.settings.settings import Settings, cosmology_of, without_av_step
from engine.smc.sampler import frozen_random
from engine.storage import disk_cache
from engine.storage.fingerprint import engine_digest

Progress = Callable[[float], None]
"""Is told the share that is done, but only if tables have to be built."""
_EPOCH_STEP = CELL_STEP * CELLS_PER_EPOCH
_MAX_BYTES = 300 * 2**20


@dataclass(frozen=True, eq=False)
class RedshiftTables:
    """Bands are in order of wavelength, so that those which are not fitted come last."""

    redshift: Floats  # [cell]
    stars: list[Stars]  # [epoch]
    prior: Prior
    weight_if_young_common: Floats  # [epoch, trend]
    places: Ints  # of the catalog's bands
    observed: FluxTable  # with the bands of energy last, if it has the infrared
    at_rest: FluxTable  # with the bands of energy last
    has_agn: bool
    # [without or with dust emission, cell × group, 16]: of the floor and the model's own error
    relative_variance: Singles
    mass_function: Floats  # [term, cell]
    log2_to_ujy: Floats  # [cell]: from erg/s/Hz
    draws: Singles  # from the prior. Those of a block have nearly the same redshift.
    draw_mass: Singles  # [block, 16]
    prior_of: Callable[[int], Prior] = field(repr=False)  # one epoch
    _prior_samples: dict[int, Samples] = field(default_factory=dict)

    @property
    def size_bytes(self) -> int:
        large = (*self.observed[:4], self.prior.main_trends, self.draws)
        return sum(array.nbytes for array in large) + 8 * PRIOR_DRAW_COUNT * len(self.places)

    @cached_property
    def in_starlight(self) -> PriorFluxes:
        table = self.observed._replace(band_count=len(self.places), infrared_count=0)
        return PriorFluxes(
            self.prior, self.draws, self.places, fluxes_at(self.prior, self.draws, table)
        )

    @cached_property
    def with_infrared(self) -> PriorFluxes:
        prior = prior_with_infrared(self.prior, self.has_agn)
        draws = draws_with_infrared(self.draws, self.has_agn)
        flux = fluxes_at(prior, draws, self.observed, len(self.places))
        return PriorFluxes(prior, draws, self.places, flux)

    def ujy_per_luminosities(self, redshift: Floats) -> Floats:
        """Times z², it is smooth enough to interpolate."""
        smooth = self.log2_to_ujy + 2 * np.log2(self.redshift)
        return np.exp2(np.interp(redshift, self.redshift, smooth)) / redshift**2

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
    settings = without_av_step(settings)
    named = rest_filters(settings.rest_bands, bands)
    key = (filters, named, library, *(getattr(settings, name) for name in _SETTINGS_USED))
    if (tables := _KEPT.get(key)) is None:
        with _BUILDING:
            tables = _KEPT.get(key) or _built(filters, named, settings, library, progress)
            _KEPT[key] = tables
            while len(_KEPT) > 1 and sum(own.size_bytes for own in _KEPT.values()) > _MAX_BYTES:
                _KEPT.popitem(last=False)
    return tables


_SETTINGS_USED = (
    *("families", "av", "metallicity", "max_components", "floor_hst_jwst", "floor_other", "h0"),
    *("burstiness", "weights", "dust_law", "dust_slope", "dust_bump", "nebular", "omega_m"),
    *("max_redshift", "dust_emission", "agn"),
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
    is_red = ordered[-1].pivot_aa > REDDEST_IF_FREE_AA
    choice = _Light(
        ordered,
        named,
        settings.dust_law,
        settings.agn or (is_red and settings.dust_emission),
        settings.agn,
    )
    facts = (choice, settings.metallicity, settings.nebular)
    digests = [own.digest for own in (*ordered, *named, library)]
    key = repr((facts, digests, cosmology, cell_count, engine_digest()))
    light = disk_cache.cached(
        f"redshifts-{hashlib.sha256(key.encode()).hexdigest()[:32]}",
        lambda: choice.at_every(redshift, stars, progress),
    )
    emission = emission_of(stars[0])
    observed, at_rest = (
        table._replace(**{name: aligned(light.pop(f"{kind} {name}")) for name in _ARRAYS})  # type: ignore[arg-type]
        for kind, table in (
            ("observed", choice.observed(emission, 0.0)[0]),
            ("rest", choice.at_rest(emission)),
        )
    )
    variance = np.zeros((2, cell_count, observed.group_count * WIDTH))
    variance[..., : len(ordered)] = light["error"] ** 2 + error_floors(ordered, settings) ** 2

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
        settings.agn,
        aligned(variance.reshape(2, -1, WIDTH)),
        mass_function_terms(cosmology, redshift),
        np.log2(cosmology.ujy_per_luminosities(redshift, np.full(cell_count, np.nan))),
        draws,
        aligned(mass.reshape(-1, WIDTH)),
        prior_of,
    )


_ARRAYS = ("old", "young", "dust", "infrared")


@dataclass(frozen=True)
class _Light:
    """What is tabulated."""

    filters: tuple[Filter, ...]
    named: tuple[Filter, ...]
    dust_law: str
    has_infrared: bool
    has_agn: bool

    def at_rest(self, emission: Emission) -> FluxTable:
        seen = seen_through(emission, standard_filters() + self.named, 0.0, self.dust_law)
        return typical_table(seen.joined(energy_bands(emission, self.dust_law)))

    def observed(self, emission: Emission, redshift: float) -> tuple[FluxTable, list[Floats]]:
        """With the model's error, without dust emission and with it."""
        seen = seen_through(emission, self.filters, redshift, self.dust_law)
        errors = [
            model_error(self.filters, redshift, seen.igm_transmission, own) for own in (False, True)
        ]
        if not self.has_infrared:
            return typical_table(seen), errors
        infrared = infrared_light(self.filters, redshift, self.has_agn)
        return typical_table(seen.joined(energy_bands(emission, self.dust_law)), infrared), errors

    def at_every(
        self, redshift: Floats, stars: list[Stars], progress: Progress
    ) -> disk_cache.Arrays:
        cells = []
        at_rest: list[FluxTable] = []
        for cell, z in enumerate(redshift.tolist()):
            emission = emission_of(stars[epoch_of(cell)])
            if epoch_of(cell) == len(at_rest):
                progress(cell / len(redshift))
                at_rest.append(self.at_rest(emission))
            cells.append(self.observed(emission, z))
        progress(1.0)
        observed, errors = zip(*cells, strict=True)
        return {"error": np.swapaxes(errors, 0, 1)} | {
            f"{kind} {name}": np.concatenate([getattr(table, name) for table in tables])
            for kind, tables in (("observed", observed), ("rest", at_rest))
            for name in _ARRAYS
        }


def _draws() -> Singles:
    """Their redshifts are spread evenly, and their blocks are in no order."""
    random, blocks = frozen_random(2), PRIOR_DRAW_COUNT // WIDTH
    draws = random.standard_normal((blocks, PARAMETER_COUNT + 1, WIDTH))
    even = special.ndtri((np.arange(PRIOR_DRAW_COUNT) + 0.5) / PRIOR_DRAW_COUNT)
    draws[:, -1] = even.reshape(blocks, WIDTH)[random.permutation(blocks)]
    return aligned(draws)
