"""The atlas: the photometry of every history at every metallicity and Av, at one epoch."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats
from engine.best_fit.prior import GridPrior, build_prior
from engine.best_fit.spare_memory import reused_empty
from engine.catalog.bands.filters import Filter
from engine.catalog.catalog import Galaxy
from engine.cosmology import Epoch
from engine.emission.forward import ForwardModel
from engine.emission.library import StellarLibrary
from engine.settings.libraries import library_of, physics_of
from engine.settings.settings import Part, Settings, av_values_mag, cosmology_of, settings_used_by
from engine.sfh.basis import Basis, build_basis

# Thirty orders of magnitude below any star: a band that the IGM has blacked out.
_DARK_ERG_S_HZ = 1e-15


@dataclass(frozen=True)
class AtlasKey:
    """An atlas's key in the cache, which is also all that its builder sees."""

    epoch: Epoch
    filters: tuple[Filter, ...]
    library: StellarLibrary
    settings: Settings  # only those that are declared as used by the atlas

    @classmethod
    def of(
        cls, galaxy: Galaxy, settings: Settings, library: StellarLibrary | None = None
    ) -> "AtlasKey":
        """Return the key of a galaxy's atlas. `library` stands in for that of the settings."""
        epoch = cosmology_of(settings).epoch(galaxy.redshift)
        library = library or library_of(settings)
        return cls(epoch, galaxy.filters, library, settings_used_by(Part.ATLAS, settings))


@dataclass(frozen=True, eq=False)
class Atlas:
    """The luminosity of every model in every band, in erg/s/Hz per solar mass formed.

    A slice is one metallicity and one Av. To save time, `luminosity` ends at the last band that is
    blue enough to be fitted as starlight.
    """

    key: AtlasKey
    basis: Basis
    response: Floats  # [slice, band, time bin]
    luminosity: Floats  # [slice, band, history]
    surviving_fraction: Floats  # [slice, time bin]
    slice_metallicity: Floats
    slice_av_mag: Floats
    _priors: dict[tuple[bool, bool], GridPrior] = field(default_factory=dict)

    def prior(self, settings: Settings) -> GridPrior:
        """Return the grid estimator's prior over this atlas's histories."""
        choice = (settings.weights == "trained", settings.max_components > 1)
        if choice not in self._priors:
            self._priors[choice] = build_prior(self.basis, *choice)
        return self._priors[choice]

    @property
    def size_bytes(self) -> int:
        """The memory that the large arrays take."""
        return self.luminosity.nbytes + self.response.nbytes + self.basis.mass_fraction.nbytes


def build_atlas(key: AtlasKey) -> Atlas:
    """Compute the atlas that a key describes."""
    settings, metallicities = key.settings, key.settings.metallicity
    basis = build_basis(settings.families, key.epoch.universe_age_gyr)
    forward = ForwardModel(physics_of(settings, key.library), key.epoch, key.filters)
    av_mag = np.array(av_values_mag(settings))
    response = np.concatenate([forward.band_response(z, av_mag) for z in metallicities])
    response[response < _DARK_ERG_S_HZ] = 0
    reddest_aa = key.epoch.starlight_ends_aa[1]
    last = max((n for n, band in enumerate(key.filters) if band.pivot_aa <= reddest_aa), default=0)
    searched = np.concatenate(response[:, : last + 1])
    luminosity = reused_empty(len(searched) * len(basis.mass_fraction)).reshape(len(searched), -1)
    np.matmul(searched, basis.mass_fraction.T, out=luminosity)
    return Atlas(
        key,
        basis,
        response,
        luminosity.reshape(len(response), last + 1, -1),
        np.repeat([forward.surviving_fraction(z) for z in metallicities], len(av_mag), axis=0),
        slice_metallicity=np.repeat(metallicities, len(av_mag)),
        slice_av_mag=np.tile(av_mag, len(metallicities)),
    )
