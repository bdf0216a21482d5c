"""The mass in white dwarfs, neutron stars and black holes, for a library that does not give it."""

import numpy as np

from engine.arrays import Floats, running_integral

_MASS_MSUN = np.geomspace(0.1, 100.0, 2000)  # the range of BC03's IMFs


def _stars_per_msun(imf: str, mass_msun: Floats) -> Floats:
    """dN/dm, not normalised: Salpeter 1955, Kroupa 2001 or Chabrier 2003."""
    if imf == "salpeter":
        return mass_msun**-2.35
    if imf == "kroupa":
        return np.where(mass_msun < 0.5, 2 * mass_msun**-1.3, mass_msun**-2.3)

    def lognormal(mass: Floats | float) -> Floats:
        return np.exp(-0.5 * (np.log10(mass / 0.08) / 0.69) ** 2) / mass

    return np.where(mass_msun < 1, lognormal(mass_msun), lognormal(1.0) * mass_msun**-2.3)


def _remnant_msun(initial_msun: Floats) -> Floats:
    """What a star leaves behind (Renzini & Ciotti 1993)."""
    return np.select(
        [initial_msun < 8.5, initial_msun < 40],
        [0.48 + 0.077 * initial_msun, 1.4],
        initial_msun / 2,
    )


def remnant_fraction(living_fraction: Floats, imf: str) -> Floats:
    """Return the mass in remnants, per mass formed.

    The living stars are those below the turn-off, so their mass tells which stars have died.

    Parameters
    ----------
    living_fraction
        The mass in living stars per mass formed, in an array of any shape.
    imf
        "kroupa", "chabrier" or "salpeter".
    """
    stars = _stars_per_msun(imf, _MASS_MSUN)
    lighter = running_integral(stars * _MASS_MSUN, _MASS_MSUN)
    left = running_integral(stars * _remnant_msun(_MASS_MSUN), _MASS_MSUN)
    return np.interp(living_fraction, lighter / lighter[-1], (left[-1] - left) / lighter[-1])
