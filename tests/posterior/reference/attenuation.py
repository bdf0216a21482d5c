"""The curves of dust attenuation, as A(λ)/Av."""

import numpy as np

# Pei 1992, table 4: a, λ in µm, b and n of each term for the SMC.
PEI_SMC = (
    (185, 0.042, 90, 2),
    (27, 0.08, 5.5, 4),
    (0.005, 0.22, -1.95, 2),
    (0.010, 9.7, -1.95, 2),
    (0.012, 18, -1.8, 2),
    (0.030, 25, 0, 2),
)


def calzetti_k(wavelength_aa):
    """Return equation 4 of Calzetti et al. 2000, along its tangent below 1200 Å, and at least 0."""

    def blue(um):
        return 2.659 * (-2.156 + 1.509 / um - 0.198 / um**2 + 0.011 / um**3) + 4.05

    um = wavelength_aa / 1e4
    red = 2.659 * (-1.857 + 1.040 / um) + 4.05
    tangent = blue(0.12) + (um - 0.12) * (blue(0.12001) - blue(0.11999)) / 0.00002
    return np.select([um < 0.12, um < 0.63], [tangent, blue(um)], np.maximum(red, 0))


def noll(wavelength_aa, slope, bump):
    """Return Calzetti's curve with the tilt and the 2175 Å bump of Noll et al. 2009."""
    squared_width = (wavelength_aa * 350) ** 2
    drude = bump * squared_width / ((wavelength_aa**2 - 2175**2) ** 2 + squared_width)
    return (calzetti_k(wavelength_aa) + drude) / 4.05 * (wavelength_aa / 5500) ** slope


def smc(wavelength_aa):
    """Return equation 20 of Pei 1992. Not in the manual: below 1000 Å it rises as 1/λ."""

    def extinction(um):
        return sum(a / ((um / peak) ** n + (peak / um) ** n + b) for a, peak, b, n in PEI_SMC)

    fitted_aa = np.maximum(wavelength_aa, 1000)
    return extinction(fitted_aa / 1e4) / extinction(0.55) * fitted_aa / wavelength_aa


def behind_dust(model, wavelength_aa, old, young):
    """Add up the light that dust leaves of old stars, and of young ones in their birth clouds."""
    if model["dust_law"] == "smc":
        diffuse_mag = model["av"] * smc(wavelength_aa)
    else:
        diffuse_mag = model["av"] * noll(wavelength_aa, model["dust_slope"], model["dust_bump"])
    young_mag = diffuse_mag * (1 + model["birth_cloud"])
    return old * 10 ** (-0.4 * diffuse_mag) + young * 10 ** (-0.4 * young_mag)
