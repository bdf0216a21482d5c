"""The atlas: the photometry of every history at every metallicity and Av, at one epoch."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.best_fit.prior import GridPrior, build_prior
from engine.best_fit.spare_memory import reused_empty
from engine.catalog.bands.filters import Filter
from engine.catalog.catalog import Galaxy
from engine.cosmology import Epoch
from engine.emission.forward import ForwardModel, Physics
from engine.emission.library import StellarLibrary
from engine.settings.libraries import physics_of
from engine.settings.settings import Settings, av_values_mag, cosmology_of
from engine.sfh.basis import Basis, build_basis

# Thirty orders of magnitude below any star: a band that the IGM has blacked out.
_DARK_ERG_S_HZ = 1e-15


@dataclass(frozen=True)
class AtlasKey:
    """All that an atlas depends on."""

    epoch: Epoch
    filters: tuple[Filter, ...]
    families: tuple[str, ...]
    metallicities: tuple[float, ...]
    av_mag: tuple[float, ...]
    physics: Physics

    @classmethod
    def of(
        cls, galaxy: Galaxy, settings: Settings, library: StellarLibrary | None = None
    ) -> "AtlasKey":
        return cls(
            cosmology_of(settings).epoch(galaxy.redshift),
            galaxy.filters,
            settings.families,
            settings.metallicity,
            av_values_mag(settings),
            physics_of(settings, library),
        )


@dataclass(frozen=True, eq=False)
class Atlas:
    """Luminosities are erg/s/Hz per solar mass formed. A slice is one metallicity and one Av."""

    key: AtlasKey
    basis: Basis
    forward: ForwardModel
    response: Floats  # [slice, band, time bin]
    luminosity: Floats  # [slice, band, history]
    slice_metallicity: Floats
    slice_av_mag: Floats
    _priors: dict[tuple[bool, bool], GridPrior] = field(default_factory=dict)

    def prior(self, settings: Settings) -> GridPrior:
        choice = (settings.weights == "trained", settings.max_components > 1)
        if choice not in self._priors:
            self._priors[choice] = build_prior(self.basis, *choice)
        return self._priors[choice]

    @cached_property
    def surviving_fraction(self) -> Floats:
        """[slice, time bin]."""
        fractions = [self.forward.surviving_fraction(z) for z in self.key.metallicities]
        return np.repeat(fractions, len(self.key.av_mag), axis=0)

    @property
    def size_bytes(self) -> int:
        return self.luminosity.nbytes + self.response.nbytes + self.basis.mass_fraction.nbytes


def build_atlas(key: AtlasKey) -> Atlas:
    basis = build_basis(key.families, key.epoch.universe_age_gyr)
    forward = ForwardModel(key.physics, key.epoch, key.filters)
    av_mag = np.array(key.av_mag)
    response = np.concatenate([forward.band_response(z, av_mag) for z in key.metallicities])
    response[response < _DARK_ERG_S_HZ] = 0
    slice_count, band_count, bin_count = response.shape
    row_count = slice_count * band_count
    luminosity = reused_empty(row_count * len(basis.mass_fraction)).reshape(row_count, -1)
    np.matmul(response.reshape(-1, bin_count), basis.mass_fraction.T, out=luminosity)
    return Atlas(
        key,
        basis,
        forward,
        response,
        luminosity.reshape(slice_count, band_count, -1),
        slice_metallicity=np.repeat(key.metallicities, len(av_mag)),
        slice_av_mag=np.tile(av_mag, len(key.metallicities)),
    )
