"""The likelihood of photometry, and the priors of mass and redshift. Logarithms are natural."""

import numpy as np
from scipy import stats

from tests.posterior.reference import hydrogen
from tests.posterior.reference.bands import COSMOLOGY
from tests.posterior.reference.tables import LYMAN_ALPHA_AA

# The model's error against the rest wavelength in µm.
STARLIGHT = {0.0912: 0.15, 0.13: 0.06, 0.2: 0.04, 0.35: 0.02, 0.8: 0.02, 1.5: 0.04, 2.5: 0.06}
WITH_DUST = STARLIGHT | {3.3: 0.12, 6: 0.15, 40: 0.15, 100: 0.10, 1000: 0.10, 3000: 0.30}
WITHOUT_DUST = STARLIGHT | {3.3: 0.25, 5: 0.60}  # Not in the manual: the value at 3.3 µm.
T_SCALE = 0.876  # over σ, so that 68% of Student's t with 4 degrees of freedom lies within σ
# The table in docs/redshifts.md.
SCHECHTER_Z = (0, 1, 2, 3, 4, 6, 8, 10, 20)
LOG_PHI = (-1.9, -2.0, -2.2, -2.4, -2.7, -3.4, -4.4, -5.4, -10.4)
FAINT_SLOPE = (-1.35, -1.4, -1.45, -1.55, -1.7, -1.85, -2, -2, -2)
LOG_KNEE_MSUN = (11, 11, 11, 10.9, 10.8, 10.6, 10.3, 10, 9)


def relative_errors(bands, z, model_errors):
    """Return the floor and the model's error in each band, as a share of the model's flux."""
    transmission = hydrogen.continuum_transmission(z)
    log_um, shares = np.log(list(model_errors)), list(model_errors.values())
    errors = []
    for band in bands:
        floor = 0.03 if band.name.startswith(("jwst", "acs", "wfc3")) else 0.10
        of_model = np.interp(np.log(band.pivot_aa / 1e4 / (1 + z)), log_um, shares)
        passed = 1 - band.of_bins(1 - transmission, z)
        # Not in the manual: the least transmissions that these two terms count.
        of_igm = 0.3 * -np.log(max(passed, 0.1))
        width = np.interp(z, [6, 8], [20, 10]) / LYMAN_ALPHA_AA
        of_line = width * band.weight_per_ln(LYMAN_ALPHA_AA * (1 + z)) / max(passed, 0.3)
        errors.append(np.linalg.norm([floor, of_model, of_igm, of_line]))
    return np.array(errors)


def log_likelihood(galaxy, model_ujy, relative_error):
    """Score the measured bands by Student's t, and each limit by the chance to lie below it."""
    scale_ujy = T_SCALE * np.hypot(galaxy.error_ujy, relative_error * model_ujy)
    measured = stats.t.logpdf(galaxy.flux_ujy, 4, model_ujy, scale_ujy)
    below = stats.t.logcdf(galaxy.flux_ujy, 4, model_ujy, scale_ujy)
    return np.nansum(np.where(galaxy.is_limit, below, measured))


def signal_to_noise(galaxy, model_ujy, relative_error):
    """Return that of the model, in all the measured bands together."""
    noise_ujy = np.hypot(galaxy.error_ujy, relative_error * galaxy.flux_ujy)
    return np.sqrt(np.nansum((model_ujy / noise_ujy)[~galaxy.is_limit] ** 2))


def log_mass_prior(signal):
    """Return the density in log mass: level well above a signal-to-noise of 1, and ∝ M below."""
    return np.log(signal / (1 + signal))


def log_galaxies_per_redshift(z, formed_msun, signal):
    """Return the volume at a redshift times the mass function, per dex of mass.

    Not in the manual: the stellar mass is taken as 0.6 of the mass formed, to which is added the
    mass that would have a signal-to-noise ratio of 1.
    """
    log_phi, slope, log_knee = (
        np.interp(z, SCHECHTER_Z, row) for row in (LOG_PHI, FAINT_SLOPE, LOG_KNEE_MSUN)
    )
    mass_msun = 0.6 * formed_msun * (1 + 1 / signal)
    over_knee = mass_msun / 10**log_knee
    log_cutoff = -over_knee if over_knee < 4 else -4 - 4 * np.log(over_knee / 4)
    log_power_law = np.log(10**log_phi) + (slope + 1) * np.log(mass_msun / 1e9)
    return np.log(COSMOLOGY.differential_comoving_volume(z).value) + log_power_law + log_cutoff


def log_catalog_prior(z, centre, low, high):
    """Return Student's t about a photometric redshift, with a width for each side."""
    width = np.where(z < centre, centre - low, high - centre)
    return stats.t.logpdf((z - centre) / (T_SCALE * width), 4)
