"""Lines and continuum of the gas that young stars ionise."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.arrays import Bools, Floats
from engine.bundled import ASSETS
from engine.emission.library import StellarLibrary, interpolation_weights, read_images


@dataclass(frozen=True, eq=False)
class Nebula:
    """Emission per solar mass formed, at each age of a library."""

    surrounds: Bools  # [age]: stars young enough to lie in the gas they ionise
    continuum_erg_s_hz: Floats  # [age, wavelength]
    line_erg_s: Floats  # [age, line]


@dataclass(frozen=True, eq=False)
class IonisedGas:
    """Emission at each ionisation parameter: `photons_s @ energy_erg` is that of each age."""

    surrounds: Bools
    log_u: Floats
    photons_s: Floats  # [age of the library, age of the table]
    energy_erg: Floats  # [log U, age of the table, wavelength and then line]; erg/Hz and then erg


@cache
def _tables(name: str = "nebular") -> dict[str, Floats]:
    return read_images(ASSETS / "spectra" / f"{name}.fits")


def line_wavelengths_aa() -> Floats:
    """Return the rest wavelengths of the tabulated emission lines."""
    return _tables()["LINE_WAVELENGTH"]


def nebula(library: StellarLibrary, metallicity: float) -> Nebula:
    """Return the gas's emission at the ionisation parameter that the paper gives a metallicity."""
    tables = _tables()
    row, surrounds, photons_s = _ionising(library, metallicity, tables)
    continuum, lines = photons_s @ tables["CONTINUUM"][row], photons_s @ tables["LINE_ENERGY"][row]
    return Nebula(surrounds, continuum, lines)


def ionised_gas(library: StellarLibrary, metallicity: float) -> IonisedGas:
    """Return the gas's emission at every ionisation parameter of the tables."""
    tables = _tables("nebular-by-ionisation")
    row, surrounds, photons_s = _ionising(library, metallicity, tables)
    energy_erg = np.concatenate([tables["CONTINUUM"][row], tables["LINE_ENERGY"][row]], axis=-1)
    return IonisedGas(surrounds, tables["LOG_U"], photons_s, energy_erg)


def _ionising(
    library: StellarLibrary, metallicity: float, tables: dict[str, Floats]
) -> tuple[int, Bools, Floats]:
    """The tables are per ionising photon, so the library's own photon rate sets their scale."""
    row = int(np.argmin(np.abs(np.log(tables["METALLICITY"] / metallicity))))
    surrounds = library.age_gyr <= tables["AGE"][-1]
    photons_s = library.ionising_photons_s[library.metallicities.index(metallicity)] * surrounds
    weights = interpolation_weights(library.age_gyr, tables["AGE"])
    return row, surrounds, weights * photons_s[:, None]
