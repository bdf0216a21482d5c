"""The light of each spline of a history, before dust, and the same seen through some bands.

Light is given in spectral elements: the library's wavelength bins as Lν in erg/s/Hz, and then the
emission lines in erg/s. All is per solar mass formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.filters import Filter
from engine.catalog.bands.quoted_fluxes import as_quoted
from engine.constants import LIGHT_SPEED_AA_S, LYMAN_LIMIT_AA
from engine.emission import templates
from engine.emission.agn import agn_templates
from engine.emission.dust import V_AA, Dust
from engine.emission.dust_emission import dust_templates
from engine.emission.library import StellarLibrary
from engine.emission.lyman_alpha import escaping_line_seconds, transmission_of
from engine.emission.nebular import IonisedGas, ionised_gas, line_wavelengths_aa
from engine.posterior.splines import BIRTH_CLOUD_GYR, YOUNG_SPLINE_COUNT, Splines, splines_for
from engine.settings.settings import Settings

# Compiled into kernels.
_ENERGY_EDGES_AA = np.array([0, LYMAN_LIMIT_AA, 1300, 1950, 2450, 3700, 6300, 12e3, 22e3, 3e5])
ENERGY_BAND_COUNT = len(_ENERGY_EDGES_AA)

ENERGY_UNIT_HZ = 1e15  # a luminosity over this is of the size of an Lν
_USUAL_LOG_U = -3.0  # for the faint gas around stars that have left their birth clouds


@dataclass(frozen=True, eq=False)
class Emission:
    library: StellarLibrary
    log_metallicity: Floats
    log_u: Floats
    old: Floats  # [metallicity, spline, element]
    young: Floats  # [metallicity, log U, young spline, element]: still in the birth clouds


@dataclass(frozen=True, eq=False)
class BandEmission:
    """Dust varies across a broad band, so each has a blue and a red side, whose fluxes add up.

    That is exact if the transmission is linear in log wavelength across the band.
    """

    emission: Emission
    old: Floats  # [metallicity, spline, side, band]
    young: Floats  # [metallicity, log U, young spline, side, band]
    dust: Floats  # [term, side, band]: A/Av, the same for a bump of 1, and log₂(λ/5500 Å)
    igm_transmission: Floats  # [band]

    def joined(self, other: "BandEmission") -> "BandEmission":
        """With the other's bands after its own."""
        names = ("old", "young", "dust", "igm_transmission")
        pairs = ((getattr(self, name), getattr(other, name)) for name in names)
        return BandEmission(self.emission, *(np.concatenate(pair, axis=-1) for pair in pairs))


@dataclass(frozen=True)
class Stars:
    """A library's, at the ticked metallicities, in a universe of one age."""

    library: StellarLibrary
    nebular: bool
    metallicities: tuple[float, ...]
    universe_age_gyr: float

    @property
    def rows(self) -> list[int]:
        return np.flatnonzero(np.isin(self.library.metallicities, self.metallicities)).tolist()

    @cached_property
    def log_metallicity(self) -> Floats:
        return np.log10(self.library.metallicities)[self.rows]

    @cached_property
    def splines(self) -> Splines:
        return splines_for(self.universe_age_gyr)

    @cached_property
    def mass_by_age(self) -> tuple[Floats, Floats]:
        """[spline, age of the library]: of the stars that have left their birth clouds, and not."""
        shares, edges_gyr = self.splines.mass_fraction, self.splines.edges_gyr
        ages_in_bins, in_clouds = (
            self.library.bin_averages(edges_gyr),
            edges_gyr[1:] < BIRTH_CLOUD_GYR * 1.001,
        )
        young = shares[:YOUNG_SPLINE_COUNT, in_clouds] @ ages_in_bins[in_clouds]
        return shares[:, ~in_clouds] @ ages_in_bins[~in_clouds], young

    @cached_property
    def surviving_fraction(self) -> Floats:
        """[metallicity, spline]."""
        by_age = self.splines.mass_fraction @ self.library.bin_averages(self.splines.edges_gyr)
        return self.library.surviving_fraction[self.rows] @ by_age.T


def stars_of(settings: Settings, library: StellarLibrary, universe_age_gyr: float) -> Stars:
    return Stars(library, settings.nebular, settings.metallicity, universe_age_gyr)


@lru_cache(maxsize=12)
def _gas(library: StellarLibrary, metallicity: float) -> IonisedGas:
    return ionised_gas(library, metallicity)


@lru_cache(maxsize=16)
def emission_of(population: Stars) -> Emission:
    library, nebular = population.library, population.nebular
    old_by_age, young_by_age = population.mass_by_age
    is_ionising, bin_count = library.wavelength_aa < LYMAN_LIMIT_AA, len(library.wavelength_aa)
    old, young = [], []
    for row in population.rows:
        gas, stars = _gas(library, library.metallicities[row]), library.lnu_erg_s_hz[row]
        usual_erg = gas.energy_erg[np.searchsorted(gas.log_u, _USUAL_LOG_U)]
        old.append(old_by_age @ gas.photons_s @ usual_erg * nebular)
        young.append(young_by_age @ gas.photons_s @ gas.energy_erg * nebular)
        for light, weights in ((old[-1], old_by_age), (young[-1], young_by_age)):
            lnu = weights @ stars
            lnu[:, is_ionising] = (weights * ~(gas.surrounds & nebular)) @ stars[:, is_ionising]
            light[..., :bin_count] += lnu
    return Emission(
        library,
        population.log_metallicity,
        gas.log_u,
        np.array(old),
        np.array(young),
    )


def dust_terms(law: str, wavelength_aa: Floats) -> Floats:
    """[term, wavelength]: A/Av is (first + bump × second) × 2^(slope × third)."""
    plain = Dust(law).over_av(wavelength_aa)
    bump = Dust(law, bump=1.0).over_av(wavelength_aa) - plain
    return np.array([plain, bump, np.log2(wavelength_aa / V_AA)])


@lru_cache(maxsize=8)
def element_dust_terms(law: str, library: StellarLibrary) -> Floats:
    return dust_terms(law, np.concatenate([library.wavelength_aa, line_wavelengths_aa()]))


def seen_through(
    emission: Emission, filters: Sequence[Filter], redshift: float, dust_law: str
) -> BandEmission:
    """Lν in each band, after the IGM, and as its observatory quotes it."""
    library, stretch = emission.library, 1 + redshift
    curves = list(map(as_quoted, filters))
    in_bins = np.array([f.bin_weights(library.edges_aa * stretch) * k for f, k in curves])
    passed = in_bins * transmission_of(library, redshift)
    at_lines = np.array([f.density(line_wavelengths_aa() * stretch) * k for f, k in curves])
    # Further out, a narrow band is one that was tuned to miss the lines.
    at_lines *= escaping_line_seconds(redshift) * (line_wavelengths_aa() < library.edges_aa[-1])
    in_reach = in_bins.sum(axis=1)
    transmission = np.where(in_reach > 0, passed.sum(axis=1) / np.maximum(in_reach, 1e-30), 1)
    typical = passed * np.where(library.wavelength_aa < LYMAN_LIMIT_AA, 0.01, 1)
    typical = np.pad(typical + 1e-30, ((0, 0), (0, at_lines.shape[1])))  # a band may get no light
    arrays = _by_side(emission, np.hstack([passed, at_lines]), typical, dust_law)
    return BandEmission(emission, *arrays, transmission)


def infrared_light(filters: Sequence[Filter], redshift: float, has_agn: bool) -> Floats:
    """[template, band]: Lν of each template of dust and of an AGN, for `ENERGY_UNIT_HZ` erg/s."""
    weights = templates.band_weights(filters, redshift) * ENERGY_UNIT_HZ
    parts = (dust_templates, agn_templates) if has_agn else (dust_templates,)
    return np.vstack([part(redshift) @ weights for part in parts])


@lru_cache(maxsize=4)
def energy_bands(emission: Emission, dust_law: str) -> BandEmission:
    """Luminosities over `ENERGY_UNIT_HZ`: in ranges of wavelength, and last of all without dust."""
    library, ranges = emission.library, np.arange(1, ENERGY_BAND_COUNT)[:, None]
    in_bins, at_lines = (
        np.searchsorted(_ENERGY_EDGES_AA, own) == ranges
        for own in (library.wavelength_aa, line_wavelengths_aa())
    )
    in_bins = in_bins * -np.diff(LIGHT_SPEED_AA_S / library.edges_aa)
    weights = np.hstack([in_bins, at_lines]) / ENERGY_UNIT_HZ
    weights = np.vstack([weights, weights.sum(axis=0)])
    # Each spline has the same mass, so the young stars outshine the old.
    typical = emission.old.mean(axis=0).sum(axis=0) + 0.1 * emission.young.mean(axis=(0, 1, 2))
    old, young, dust = _by_side(emission, weights, weights * typical, dust_law)
    dust[..., -1] = 0
    return BandEmission(emission, old, young, dust, np.ones(ENERGY_BAND_COUNT))


def _by_side(
    emission: Emission, weights: Floats, typical: Floats, dust_law: str
) -> tuple[Floats, Floats, Floats]:
    """The arrays of a `BandEmission`. `typical` is where in each band a galaxy's light falls."""
    typical = typical / typical.sum(axis=1, keepdims=True)
    terms = element_dust_terms(dust_law, emission.library)
    offset = terms[2] - (typical @ terms[2])[:, None]
    offset /= np.sqrt(np.sum(typical * offset**2, axis=1, keepdims=True)) + 1e-3
    sides = np.stack([1 - offset, 1 + offset])
    by_side = (sides * weights / 2).reshape(-1, weights.shape[1]).T

    def through(light: Floats) -> Floats:
        return (light.reshape(-1, len(by_side)) @ by_side).reshape(*light.shape[:-1], 2, -1)

    dust = np.moveaxis((sides * typical) @ terms.T, -1, 0)
    dust[:2] = np.maximum(dust[:2], 0)
    return through(emission.old), through(emission.young), dust
