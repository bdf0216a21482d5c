"""The light of heated dust (Draine & Li 2007) and of an AGN."""

import numpy as np

from tests.posterior.reference.attenuation import smc
from tests.posterior.reference.tables import C_AA_S, HC_OVER_K_AA_K, SUN_G, interpolated, table

DUST_AA, AGN_AA = table("dust-emission", "WAVELENGTH"), table("agn", "WAVELENGTH")
QPAH_PERCENT = (0.47, 1.12, 1.77, 2.50, 3.19, 3.90, 4.58)
TORUS_DEPTHS = (5, 10, 20, 30, 40, 60, 80, 100, 150)
# Not in the manual: the disc's transmission is linear in log Av between these values.
DISC_AV_MAG = 10 ** np.arange(-1.5, 2.6, 0.25)


def luminosity(wavelength_aa, lnu):
    """Integrate Lν over frequency, along the last axis."""
    return np.trapezoid(lnu * C_AA_S / wavelength_aa, np.log(wavelength_aa))


def resampled(rest_aa, table_aa, lnu):
    """Interpolate a template as a power law between its points. It is zero beyond them."""
    logs = np.log(np.maximum(lnu, 1e-200))
    return np.exp(np.interp(np.log(rest_aa), np.log(table_aa), logs, left=-np.inf, right=-np.inf))


def dust_erg_s_hz_g(model):
    """Return Lν of a gram of the cold dust and of the warm, each times its share of the mass."""
    log_umins = np.log(table("dust-emission", "UMIN"))
    by_umin = interpolated(model["qpah"], QPAH_PERCENT, table("dust-emission", "LNU"))
    per_umin = by_umin / np.exp(log_umins)[:, None, None]  # which varies slowly
    cold, warm = interpolated(np.log(model["umin"]), log_umins, per_umin) * model["umin"]
    return np.array([cold * (1 - model["gamma"]), warm * model["gamma"]])


def dust_mass_msun(model, absorbed_erg_s):
    """Return the mass of the dust that emits this luminosity."""
    return absorbed_erg_s / luminosity(DUST_AA, dust_erg_s_hz_g(model).sum(axis=0)) / SUN_G


def against_the_cmb(lnu, umin, z):
    """Warm the large grains, and subtract the CMB (da Cunha et al. 2013, equations 12 and 18).

    Not in the manual: the large grains are a grey body of β = 2 at 18 K × Umin^(1/6), which gives
    all the light beyond 350 µm.
    """

    def grey_body(wavelength_aa, kelvin):
        exponent = np.minimum(HC_OVER_K_AA_K / (wavelength_aa * kelvin), 500)
        return wavelength_aa**-5 / np.expm1(exponent)

    today_k, cmb_k = 18 * umin ** (1 / 6), 2.725 * (1 + z)
    warmed_k = (today_k**6 + cmb_k**6 - 2.725**6) ** (1 / 6)
    unwarmed = grey_body(DUST_AA, today_k)
    fitted = unwarmed * resampled(350e4, DUST_AA, lnu) / grey_body(350e4, today_k)
    large_grains = np.where(DUST_AA > 350e4, lnu, np.minimum(fitted, lnu))
    contrast = (grey_body(DUST_AA, warmed_k) - grey_body(DUST_AA, cmb_k)) / unwarmed
    return lnu + large_grains * (contrast - 1)


def dust_per_hz(model, rest_aa, z):
    """Return Lν of dust that absorbs 1 erg/s of starlight, as it is seen against the CMB."""
    lnu = sum(against_the_cmb(part, model["umin"], z) for part in dust_erg_s_hz_g(model))
    return resampled(rest_aa, DUST_AA, lnu / luminosity(DUST_AA, lnu))


def agn_per_hz(model, rest_aa):
    """Return Lν of a torus of 1 erg/s, and of what is seen of a disc that is 2.5 times that."""
    tori, disc = table("agn", "TORUS"), table("agn", "DISC")
    tori = tori / luminosity(AGN_AA, tori)[:, None]
    torus = interpolated(np.log(model["torus_depth"]), np.log(TORUS_DEPTHS), tori)
    by_av = 10 ** (-0.4 * np.outer(DISC_AV_MAG, smc(rest_aa)))
    passed = interpolated(np.log(model["av_disc"]), np.log(DISC_AV_MAG), by_av)
    disc = resampled(rest_aa, AGN_AA, 2.5 * disc / luminosity(AGN_AA, disc))
    return resampled(rest_aa, AGN_AA, torus) + disc * passed
