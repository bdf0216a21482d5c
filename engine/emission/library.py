"""Spectra of simple stellar populations (SSPs)."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np
from astropy.io import fits

from engine.arrays import Floats
from engine.bundled import ASSETS
from engine.constants import LYMAN_LIMIT_AA, PLANCK_ERG_S
from engine.emission.remnants import remnant_fraction
from engine.errors import SettingsError

METALLICITIES = (0.0001, 0.0004, 0.004, 0.008, 0.02, 0.05)  # the Padova 1994 set


@dataclass(frozen=True, eq=False)
class StellarLibrary:
    """Simple stellar populations, per solar mass formed. Libraries compare by their contents."""

    name: str
    metallicities: tuple[float, ...]
    age_gyr: Floats
    edges_aa: Floats  # of the wavelength bins
    lnu_erg_s_hz: Floats  # [metallicity, age, wavelength]
    surviving_fraction: Floats  # [metallicity, age]
    remnant_fraction: Floats  # [metallicity, age]
    has_remnants: bool  # whether the surviving mass counts them

    @property
    def description(self) -> str:
        """The library's name, and whether its masses count remnants."""
        return f"{self.name}; surviving mass {'with' if self.has_remnants else 'without'} remnants"

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the library's contents."""
        content = hashlib.sha256(repr(self.metallicities).encode())
        for values in (self.age_gyr, self.edges_aa, self.lnu_erg_s_hz, self.surviving_fraction):
            content.update(np.ascontiguousarray(values).data)
        return content.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StellarLibrary) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def wavelength_aa(self) -> Floats:
        """The geometric centres of the wavelength bins."""
        return np.sqrt(self.edges_aa[:-1] * self.edges_aa[1:])

    @cached_property
    def ionising_photons_s(self) -> Floats:
        """Hydrogen-ionising photons per second, [metallicity, age]."""
        log_width = np.diff(np.log(self.edges_aa)) * (self.wavelength_aa < LYMAN_LIMIT_AA)
        return self.lnu_erg_s_hz @ log_width / PLANCK_ERG_S

    def bin_averages(self, edges_gyr: Floats) -> Floats:
        """Return [bin, age] weights that average an SSP quantity, linear in age, over each bin."""
        return _bin_averages(self, tuple(edges_gyr.tolist()))


@lru_cache(maxsize=2)  # the atlas and the posterior of one epoch ask in turn
def _bin_averages(library: StellarLibrary, edges_gyr: tuple[float, ...]) -> Floats:
    nodes = np.union1d(edges_gyr, library.age_gyr[library.age_gyr < edges_gyr[-1]])
    middles, widths = (nodes[:-1] + nodes[1:]) / 2, np.diff(nodes)
    pieces = interpolation_weights(middles, library.age_gyr) * widths[:, None]
    totals = np.add.reduceat(pieces, np.searchsorted(nodes, edges_gyr[:-1]))
    return totals / np.diff(edges_gyr)[:, None]


@lru_cache(maxsize=8)
def counting_remnants(library: StellarLibrary, counts: bool | None) -> StellarLibrary:
    """Return the library with or without remnants in its mass. None leaves it as it is."""
    if counts is None or counts == library.has_remnants:
        return library
    change = library.remnant_fraction if counts else -library.remnant_fraction
    surviving = library.surviving_fraction + change
    return replace(library, surviving_fraction=surviving, has_remnants=counts)


def library_error(message: str) -> SettingsError:
    """Return the error for a stellar library that cannot be used."""
    return SettingsError("library", message)


def interpolation_weights(targets: Floats, knots: Floats) -> Floats:
    """Return the [target, knot] weights of linear interpolation, constant beyond the ends."""
    position = np.interp(targets, knots, np.arange(len(knots)))
    return np.maximum(0.0, 1 - np.abs(position[:, None] - np.arange(len(knots))))


def read_images(path: Path) -> dict[str, Floats]:
    """Read the image extensions of a FITS file, by name."""
    with fits.open(path) as images:
        return {image.name: np.array(image.data, dtype=float) for image in images[1:]}


@cache
def bundled_library() -> StellarLibrary:
    """Return the BC03 library that comes with dbviz."""
    images = read_images(ASSETS / "spectra" / "bc03.fits")
    return StellarLibrary(
        "BC03 with MILES, Kroupa IMF",
        tuple(images["METALLICITY"].tolist()),
        images["AGE"],
        images["EDGES"],
        images["LNU"],
        images["SURVIVING"],
        remnant_fraction(images["SURVIVING"], "kroupa"),
        has_remnants=False,
    )
