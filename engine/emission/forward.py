"""From the mass formed in each bin of lookback time to a spectrum and its photometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.filters import Filter
from engine.constants import LIGHT_SPEED_AA_S, LYMAN_LIMIT_AA
from engine.cosmology import Epoch
from engine.emission.dust import STELLAR_OVER_GAS_AV, Dust
from engine.emission.igm import igm_transmission
from engine.emission.library import StellarLibrary
from engine.emission.nebular import Nebula, line_wavelengths_aa, nebula
from engine.sfh.timegrid import lookback_edges_gyr

_HALF_LINE_WIDTH = 1e-4  # in Δλ/λ


@dataclass(frozen=True)
class Physics:
    """The stars, gas and dust that turn a history into light."""

    library: StellarLibrary
    nebular: bool
    dust: Dust


@lru_cache(maxsize=12)
def _emission(
    library: StellarLibrary, metallicity: float, nebular: bool
) -> tuple[Floats, Nebula | None]:
    stars = library.lnu_erg_s_hz[library.metallicities.index(metallicity)]
    if not nebular:
        return stars, None
    gas = nebula(library, metallicity)
    absorbed = np.outer(gas.surrounds, library.wavelength_aa < LYMAN_LIMIT_AA)
    return np.where(absorbed, 0.0, stars), gas


@lru_cache(maxsize=32)
def _transmissions(
    dust: Dust, library: StellarLibrary, av_mag: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """For the stars and for the gas, [Av, wavelength]."""
    stars = dust.transmission(library.wavelength_aa, np.array(av_mag))
    return stars, dust.transmission(library.wavelength_aa, np.array(av_mag) / STELLAR_OVER_GAS_AV)


def line_seconds(redshift: float) -> Floats:
    """Return ∫ Lν dlnλ of each line at unit luminosity, after the IGM."""
    # Lyα sits on the edge of the forest: only its blue half is absorbed.
    sides_aa = np.outer([1 - _HALF_LINE_WIDTH, 1 + _HALF_LINE_WIDTH], line_wavelengths_aa())
    passed = igm_transmission(sides_aa, redshift).mean(axis=0)
    return passed * line_wavelengths_aa() / LIGHT_SPEED_AA_S


class ForwardModel:
    """The light of one epoch's galaxies. Results are rest-frame Lν in erg/s/Hz: no distance yet."""

    def __init__(self, physics: Physics, epoch: Epoch, filters: Sequence[Filter]) -> None:
        self._library = library = physics.library
        self._redshift = epoch.redshift
        self._filters = filters
        self._nebular = physics.nebular
        self._dust = physics.dust
        self._ages_in_bins = library.bin_averages(lookback_edges_gyr(epoch.universe_age_gyr))
        self._igm = igm_transmission(library.wavelength_aa, epoch.redshift)
        observed_edges_aa = library.edges_aa * (1 + epoch.redshift)
        self._band_weights = self._igm * np.array(
            [band.bin_weights(observed_edges_aa) for band in filters]
        )

    def surviving_fraction(self, metallicity: float) -> Floats:
        """Return the fraction of the mass formed in each time bin that survives."""
        row = self._library.metallicities.index(metallicity)
        return self._ages_in_bins @ self._library.surviving_fraction[row]

    def band_response(self, metallicity: float, av_mag: Floats) -> Floats:
        """Return the photon-weighted mean Lν per solar mass formed, [Av, band, time bin]."""
        stars, gas = _emission(self._library, metallicity, self._nebular)
        stellar_dust, gas_dust = _transmissions(self._dust, self._library, tuple(av_mag))
        used = slice(np.flatnonzero(self._ages_in_bins.any(axis=0))[-1] + 1)
        by_age = self._through_bands(stars[used], stellar_dust)
        if gas is not None:
            young = slice(min(np.count_nonzero(gas.surrounds), used.stop))
            by_age[:, :, young] += self._through_bands(gas.continuum_erg_s_hz[young], gas_dust)
            line_dust = self._dust.transmission(line_wavelengths_aa(), av_mag / STELLAR_OVER_GAS_AV)
            lines = line_dust[:, None, :] * self._line_weights
            by_age[:, :, young] += lines @ gas.line_erg_s[young].T
        response = by_age.reshape(-1, used.stop) @ self._ages_in_bins[:, used].T
        return response.reshape(len(av_mag), len(self._filters), -1)

    def spectrum(self, mass_msun: Floats, metallicity: float, av_mag: float) -> Floats:
        """Return Lν in the library's wavelength bins, with each line spread over its bin."""
        stars, gas = _emission(self._library, metallicity, self._nebular)
        wavelength_aa = self._library.wavelength_aa
        mass_by_age = mass_msun @ self._ages_in_bins
        avs_mag = np.array([av_mag, av_mag / STELLAR_OVER_GAS_AV])
        stellar_dust, gas_dust = self._dust.transmission(wavelength_aa, avs_mag)
        lnu = (mass_by_age @ stars) * stellar_dust * self._igm
        if gas is not None:
            lnu += (mass_by_age @ gas.continuum_erg_s_hz) * gas_dust * self._igm
            line_dust = self._dust.transmission(line_wavelengths_aa(), avs_mag)[1]
            lines = (mass_by_age @ gas.line_erg_s) * line_dust * self._line_seconds
            edges_aa = self._library.edges_aa
            in_bins = np.histogram(line_wavelengths_aa(), edges_aa, weights=lines)[0]
            lnu += np.maximum(in_bins, 0) / np.diff(np.log(edges_aa))
        return lnu

    def energies_erg_s(self, mass_msun: Floats, metallicity: float, av_mag: float) -> Floats:
        """Return the luminosity of the stars and gas, and the part of it that dust absorbs."""
        stars, gas = _emission(self._library, metallicity, self._nebular)
        mass_by_age, wavelength_aa = mass_msun @ self._ages_in_bins, self._library.wavelength_aa
        widths_hz = -np.diff(LIGHT_SPEED_AA_S / self._library.edges_aa)
        parts = [(wavelength_aa, mass_by_age @ stars * widths_hz, av_mag)]
        if gas is not None:
            gas_mag = av_mag / STELLAR_OVER_GAS_AV
            parts.append((wavelength_aa, mass_by_age @ gas.continuum_erg_s_hz * widths_hz, gas_mag))
            parts.append((line_wavelengths_aa(), mass_by_age @ gas.line_erg_s, gas_mag))
        whole, passed = sum(
            self._dust.transmission(at_aa, np.array([0, mag])) @ erg_s
            for at_aa, erg_s, mag in parts
        )  # type: ignore[misc]
        return np.array([whole, whole - passed])

    @cached_property
    def _line_seconds(self) -> Floats:
        return line_seconds(self._redshift)

    @cached_property
    def _line_weights(self) -> Floats:
        """[band, line]."""
        observed_aa = line_wavelengths_aa() * (1 + self._redshift)
        return self._line_seconds * np.array([band.density(observed_aa) for band in self._filters])

    def _through_bands(self, light: Floats, transmission: Floats) -> Floats:
        """[source, wavelength] through [Av, wavelength] of dust, to [Av, band, source]."""
        seen = np.zeros((len(transmission), len(self._filters), len(light)))
        for band, weights in enumerate(self._band_weights):
            inside = np.flatnonzero(weights)
            if len(inside):
                span = slice(inside[0], inside[-1] + 1)
                seen[:, band] = (transmission[:, span] * weights[span]) @ light[:, span].T
        return seen
