"""What a model galaxy looks like from here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.catalog.filters import Filter
from engine.fit.libraries import physics_of
from engine.fit.result import Fit, Model
from engine.fit.settings import Settings, cosmology_of
from engine.spectra.forward import ForwardModel


@dataclass(frozen=True, eq=False)
class Prediction:
    wavelength_aa: Floats  # observed
    spectrum_ujy: Floats
    flux_ujy: Floats  # in each band
    surviving_msun: float


def predict(
    mass_msun: Floats,
    metallicity: float,
    av_mag: float,
    redshift: float,
    filters: Sequence[Filter],
    settings: Settings,
    distance_mpc: float = math.nan,
) -> Prediction:
    """`mass_msun` is the mass formed in each bin of lookback time of the redshift's epoch."""
    cosmology, physics = cosmology_of(settings), physics_of(settings)
    epoch = cosmology.epoch(redshift)
    forward = ForwardModel(physics, epoch, filters)
    to_ujy = cosmology.ujy_per_luminosity(redshift, distance_mpc)
    return Prediction(
        physics.library.wavelength_aa * (1 + epoch.redshift),
        forward.spectrum(mass_msun, metallicity, av_mag) * to_ujy,
        forward.band_response(metallicity, np.array([av_mag]))[0] @ mass_msun * to_ujy,
        float(mass_msun @ forward.surviving_fraction(metallicity)),
    )


def predict_model(fit: Fit, model: Model) -> Prediction:
    """A model at the redshift and in the bands of a fitted galaxy."""
    return predict(
        model.history.binned_mass_msun,
        model.metallicity,
        model.av_mag,
        fit.galaxy.redshift,
        fit.galaxy.filters,
        fit.settings,
        fit.galaxy.distance_mpc,
    )
