"""A model galaxy's light in the pixels of an observed spectrum, and the χ² of that spectrum.

The prepared spectrum supplies the pixels, their errors, and how light is blurred into them.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from tests.posterior.reference import hydrogen
from tests.posterior.reference.attenuation import behind_dust
from tests.posterior.reference.bands import ujy_per_erg_s_hz
from tests.posterior.reference.history import AGES_GYR, mass_by_age_msun
from tests.posterior.reference.stars import metallicity_shares
from tests.posterior.reference.tables import (
    C_AA_S,
    EDGES_AA,
    LINES_AA,
    interpolated,
    table,
)

# The fine table splits each bin from 912 to 3540 Å in 8, and from there to 8750 Å in 20.
SPLITS = np.select([EDGES_AA[:-1] < 911, EDGES_AA[:-1] < 3540, EDGES_AA[:-1] < 8750], [1, 8, 20], 1)


@cache
def fine_library(row):
    """Return Lν of one solar mass at one metallicity, as [age, fine pixel]."""
    ratios, ages_gyr = table("bc03-fine", "RATIO")[row] / 8192, table("bc03-fine", "AGE")
    by_age = np.array([interpolated(age_gyr, ages_gyr, ratios) for age_gyr in AGES_GYR])
    return by_age * np.repeat(table("bc03", "LNU")[row], SPLITS, axis=1)


def in_vacuum_aa(air_aa):
    """Convert by the index of air in Edlén 1953. Below 2000 Å, lines are listed in vacuum."""
    per_um2 = (1e4 / np.maximum(air_aa, 2000)) ** 2
    index = 1 + 6.4328e-5 + 2.94981e-2 / (146 - per_um2) + 2.554e-4 / (41 - per_um2)
    return np.where(air_aa < 2000, air_aa, air_aa * index)


def pixel_light_ujy(galaxy, spectrum):
    """Return the flux of a `ReferenceGalaxy` in each pixel, with dust at the pixel's wavelength."""
    model, pixels, blur = galaxy.model, spectrum.pixels, spectrum.kinematics.blur
    z, masses_msun = blur.redshift, np.array(mass_by_age_msun(model))
    fine = sum(share * masses_msun @ fine_library(row) for row, share in metallicity_shares(model))
    fine += np.repeat(galaxy.intrinsic.gas_erg_s_hz, SPLITS, axis=1)
    fine *= np.repeat(hydrogen.continuum_transmission(z), SPLITS)
    centres = np.log(in_vacuum_aa(LINES_AA) * (1 + z))
    profiles = pixels.line_profiles(centres, blur.scale, blur.gas_km_s * 1e13 / C_AA_S)
    lines = galaxy.intrinsic.lines_erg_s * hydrogen.line_transmission(z) * LINES_AA / C_AA_S
    old, young = (blur.response(pixels) @ fine.T + profiles @ lines.T).T
    rest_aa = pixels.wavelength_aa / (1 + z)
    return (behind_dust(model, rest_aa, old, young) + galaxy.agn(rest_aa)) * ujy_per_erg_s_hz(z)


def whitening(spectrum, lines_are_free):
    """Return the matrix that turns the residuals of the used pixels into standard normal numbers.

    Beside the noise, each line may stray from the model's by its own share of its measured flux.
    Not in the manual: it may also be shifted by 0.1 of the instrument's σ, and be 10% wider.
    """
    found, pixels, used = spectrum.kinematics, spectrum.pixels, spectrum.is_used
    blur, error_ujy = found.blur, spectrum.error_ujy[used]

    def shapes(**changes):
        return blur._replace(**changes).profiles(found.lines, pixels)[used] / error_ujy[:, None]

    usual, ways = shapes(), []
    for line, shape, flux in zip(found.lines, usual.T, found.line_amplitudes, strict=True):
        if lines_are_free or np.isinf(line.scatter):
            ways.append(shape * 1e4 / max(np.linalg.norm(shape), 1e-30))
        else:
            ways.append(shape * line.scatter * flux)
    shift = 0.1 * np.median(pixels.instrument_sigma) * (1 + blur.redshift)
    shifted = shapes(redshift=blur.redshift + shift) - usual
    wider = 10 * (shapes(scale=1.01 * blur.scale, gas_km_s=1.01 * blur.gas_km_s) - usual)
    ways = np.column_stack([*ways, shifted * found.line_amplitudes, wider * found.line_amplitudes])
    covariance = np.eye(len(ways)) + ways @ ways.T
    return np.linalg.inv(np.linalg.cholesky(covariance)) / error_ujy


def spectrum_chi2(light_ujy, spectrum, whiten):
    """Return the χ² left by the best calibration polynomial, with the χ² of that one's prior.

    Not in the manual: Chebyshev's nth term scatters by 0.5/n of the spectrum's level.
    """
    used, order = spectrum.is_used, spectrum.calibration_order
    log_aa = np.log(spectrum.pixels.wavelength_aa[used])
    terms = chebyshev.chebvander(np.interp(log_aa, log_aa[[0, -1]], [-1, 1]), order)
    design = whiten @ (terms * light_ujy[used, None])
    data = whiten @ spectrum.pixels.flux_ujy[used]
    level = design[:, 0] @ data / (design[:, 0] @ design[:, 0])
    design = np.vstack([design, np.diag(np.arange(order + 1) / (0.5 * level))])
    data = np.append(data, np.zeros(order + 1))
    residuals = data - design @ np.linalg.lstsq(design, data)[0]
    return residuals @ residuals
