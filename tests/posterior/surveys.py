"""The bands and the data with which the engine is held to the reference model."""

import numpy as np

from engine.catalog.bands.filters import Filter, load_filter
from engine.catalog.catalog import Band, Galaxy
from engine.settings.settings import Settings
from tests.posterior.reference.bands import Passband

STARLIGHT = Settings(best_fit=False, families="linexp", dust_emission=False)
EVERYTHING = STARLIGHT.replace(dust_emission=True, agn=True)
# Tests share these settings and `ANY_REDSHIFT_BANDS`, so that their tables are built only once.
FREE_REDSHIFT = EVERYTHING.replace(max_redshift=7.2)


def narrow_band(centre_aa, half_width=0.01, instrument="ground"):
    """Make a triangular band, across which dust hardly varies. `half_width` is in ln λ."""
    offsets = np.linspace(-1, 1, 201)
    name = f"{instrument}_{centre_aa:.1f}"
    return Band(name, Filter(name, centre_aa * np.exp(offsets * half_width), 1 - np.abs(offsets)))


def real_bands(*names):
    """Load bands by the names of their curves."""
    return tuple(Band(name, load_filter(name)) for name in names)


def bands_at(redshift):
    """Place narrow bands on each feature of the model, from the Lyman continuum to 2 mm."""
    continuum_aa = (850, 960, 1100, 1260, 1500, 2175, 2800, 3550, 4200, 5500, 8000, 16e3, 23e3)
    lines_aa = (1216, 3727, 4861, 5007, 6563, 18751)
    infrared_um = (3.3, 4.5, 7.7, 12, 24, 60, 100, 250, 500, 2000)
    return (
        *(narrow_band(rest_aa * (1 + redshift), instrument="jwst") for rest_aa in continuum_aa),
        *(narrow_band(rest_aa * (1 + redshift), instrument="jwst") for rest_aa in lines_aa),
        *(narrow_band(rest_um * 1e4 * (1 + redshift), 0.03) for rest_um in infrared_um),
    )


ANY_REDSHIFT_BANDS = (
    *(narrow_band(um * 1e4, 0.03, "jwst") for um in (4.4, 0.45, 0.6, 0.75, 0.85, 0.95, 1.5, 2.7)),
    *(narrow_band(um * 1e4, 0.03) for um in (0.36, 2.2, 18, 100, 1200)),
)


def passbands(bands):
    """Hand the raw curves of some bands to the reference model."""
    filters = [band.filter for band in bands]
    return [Passband(f.name, f.wavelength_aa, f.transmission) for f in filters]


def flat_galaxy(redshift, bands, flux_ujy=1.0, signal_to_noise=20.0):
    """Make a galaxy with the same Fν in every band. A redshift of NaN is to be fitted."""
    fluxes_ujy, is_limit = np.full(len(bands), flux_ujy), np.zeros(len(bands), bool)
    return Galaxy("flat", redshift, bands, fluxes_ujy, fluxes_ujy / signal_to_noise, is_limit)


def unconstrained_galaxy(redshift, bands):
    """Make a galaxy whose data are so poor that its posterior is the prior."""
    return flat_galaxy(redshift, bands, signal_to_noise=1e-3)
