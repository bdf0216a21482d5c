"""What a model galaxy looks like from here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.best_fit.result import GridModel
from engine.catalog.bands.filters import Filter
from engine.emission.forward import ForwardModel
from engine.fit.result import Fit
from engine.settings.libraries import physics_of
from engine.settings.settings import Settings, cosmology_of


@dataclass(frozen=True, eq=False)
class Prediction:
    """The light and the surviving mass of one model galaxy."""

    wavelength_aa: Floats  # observed
    spectrum_ujy: Floats
    flux_ujy: Floats  # in each band
    surviving_msun: float
    surviving_fraction: Floats  # of the mass formed in each bin of time


class Observer:
    """Predicts the light of model galaxies at one redshift and in one set of bands."""

    def __init__(
        self,
        redshift: float,
        filters: Sequence[Filter],
        settings: Settings,
        distance_mpc: float = math.nan,
    ) -> None:
        cosmology, physics = cosmology_of(settings), physics_of(settings)
        self.epoch = cosmology.epoch(redshift)
        self._wavelength_aa = physics.library.wavelength_aa * (1 + self.epoch.redshift)
        self.forward = ForwardModel(physics, self.epoch, filters)
        self.to_ujy = cosmology.ujy_per_luminosity(redshift, distance_mpc)

    def predict(self, mass_msun: Floats, metallicity: float, av_mag: float) -> Prediction:
        """Predict the spectrum and photometry of one model galaxy.

        Parameters
        ----------
        mass_msun
            The mass formed in each bin of lookback time of the observer's epoch.
        metallicity
            One of the library's metallicities.
        av_mag
            The attenuation of starlight.
        """
        forward, surviving = self.forward, self.forward.surviving_fraction(metallicity)
        return Prediction(
            self._wavelength_aa,
            forward.spectrum(mass_msun, metallicity, av_mag) * self.to_ujy,
            forward.band_response(metallicity, np.array([av_mag]))[0] @ mass_msun * self.to_ujy,
            float(mass_msun @ surviving),
            surviving,
        )


def predict_models(fit: Fit, models: Sequence[GridModel]) -> list[Prediction]:
    """Predict the light of models at a fitted galaxy's redshift, in its bands and with its AGN."""
    galaxy = fit.galaxy
    observer = Observer(galaxy.redshift, galaxy.filters, fit.settings, galaxy.distance_mpc)
    lights = [observer.predict(m.history.binned_mass_msun, m.metallicity, m.av_mag) for m in models]
    if not (fit.posterior and fit.settings.agn):
        return lights
    agn_ujy = fit.posterior.parts[1]["agn"]
    return [
        replace(
            light,
            spectrum_ujy=light.spectrum_ujy + agn_ujy[: len(light.spectrum_ujy)],
            flux_ujy=light.flux_ujy + fit.photometry.agn_ujy,
        )
        for light in lights
    ]
