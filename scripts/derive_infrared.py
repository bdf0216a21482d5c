"""Derive the bundled tables of dust emission and of AGN. The tori take a minute.

python scripts/derive_infrared.py DOWNLOAD_FOLDER
"""

import io
from pathlib import Path

import numpy as np
from clumpy_torus import Grains, torus_lnu
from derive_assets import open_grid, write_images
from sources import BAGPIPES, CERIDWEN, DUST_EXTINCTION, fetch_sources

from engine.arrays import Floats
from engine.bundled import ASSETS
from engine.constants import AA_PER_UM, LIGHT_SPEED_AA_S
from engine.emission.agn import LOG_TORUS_DEPTH
from engine.emission.dust import V_AA

MILKY_WAY_HDUS = (2, 4, 6, 8, 9, 10, 11)  # by rising qPAH; the rest are the Magellanic Clouds'
# The grids' power is proportional to these, which shows that 10 is not among them.
UMIN = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 0.8, 1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 7, 8, 12, 15, 20, 25)
DUST_OVER_HYDROGEN = (0.0100, 0.0100, 0.0101, 0.0102, 0.0102, 0.0103, 0.0104)  # their table 3
HYDROGEN_ATOM_G = 1.6735e-24
FEATURE_AA, FEATURE_FWHM_AA = 33_000, 396

AGN_WAVELENGTH_AA = np.geomspace(91, 1e8, 300)


def with_halved_feature(wavelength_aa: Floats, lnu: Floats) -> Floats:
    """Take half of the feature at 3.3 µm from one spectrum, as FSPS does.

    The feature is a Drude profile, which is fitted together with a smooth continuum.
    """
    detuning = wavelength_aa / FEATURE_AA - FEATURE_AA / wavelength_aa
    drude = 1 / (1 + (detuning * FEATURE_AA / FEATURE_FWHM_AA) ** 2)
    is_near = np.abs(detuning) < 0.3
    terms = np.column_stack([drude[is_near], np.vander(detuning[is_near], 4)]) / lnu[is_near, None]
    height = np.linalg.lstsq(terms, np.ones(len(terms)))[0][0]
    return lnu - height / 2 * drude


def derive_dust(folder: Path) -> None:
    """Write Draine & Li's spectra per gram. Bagpipes has them in erg/s/Å per hydrogen atom."""
    grids = [open_grid(folder, f"dl07_grids_umin_{kind}_no_norm") for kind in ("only", "umax")]
    wavelength_aa = grids[0][1].data[:, 0].astype(float)
    per_atom = np.array([[grid[hdu].data[:, 1:].T for grid in grids] for hdu in MILKY_WAY_HDUS])
    dust_per_atom_g = HYDROGEN_ATOM_G * np.reshape(DUST_OVER_HYDROGEN, (-1, 1, 1, 1))
    lnu = per_atom.swapaxes(1, 2) * wavelength_aa**2 / LIGHT_SPEED_AA_S / dust_per_atom_g
    lnu = np.apply_along_axis(lambda one: with_halved_feature(wavelength_aa, one), -1, lnu)
    write_images(
        ASSETS / "spectra" / "dust-emission.fits",
        "Draine & Li 2007, with the feature at 3.3 um halved.",
        {
            "WAVELENGTH": (wavelength_aa, "Angstrom"),
            "UMIN": (np.array(UMIN), ""),
            "LNU": (lnu.astype(np.float32), "erg / (s Hz g)"),
        },
    )


def power_law_at(wavelength_aa: Floats, known_aa: Floats, values: Floats) -> Floats:
    """Interpolate positive values as a power law between each two known wavelengths."""
    return np.exp(np.interp(np.log(wavelength_aa), np.log(known_aa), np.log(values)))


def milky_way_grains(folder: Path) -> Grains:
    """Read Draine's table of the grains of the diffuse medium, which runs from red to blue."""
    member = "dust_extinction-1.7/dust_extinction/data/kext_albedo_WD_MW_3.1_60_D03.dat"
    rows = DUST_EXTINCTION.read(folder, member).decode().partition("--------\n")[2].splitlines()
    wavelength_um, albedo, mean_cosine, extinction = np.loadtxt(rows[::-1], usecols=range(4)).T
    known_aa = wavelength_um * AA_PER_UM
    extinction /= np.interp(V_AA, known_aa, extinction)
    absorption = power_law_at(AGN_WAVELENGTH_AA, known_aa, extinction * (1 - albedo))
    # Light that is scattered forward counts as not scattered, and the rest as isotropic.
    scattering = np.interp(AGN_WAVELENGTH_AA, known_aa, extinction * albedo * (1 - mean_cosine))
    return Grains(AGN_WAVELENGTH_AA, absorption, scattering)


def derive_agn(folder: Path) -> None:
    """Write the disc, and the torus that it heats for each optical depth of a cloud."""
    table = np.loadtxt(io.BytesIO(CERIDWEN.read(folder, "ceridwen/agn/data/temple21.txt")))
    disc = power_law_at(AGN_WAVELENGTH_AA, table[:, 0], table[:, 1])
    grains = milky_way_grains(folder)
    tori = np.array([torus_lnu(grains, disc, depth) for depth in 10**LOG_TORUS_DEPTH])
    write_images(
        ASSETS / "spectra" / "agn.fits",
        "Lnu of clumpy tori, and of the disc of Temple et al. 2021.",
        {"WAVELENGTH": (AGN_WAVELENGTH_AA, "Angstrom"), "TORUS": (tori, ""), "DISC": (disc, "")},
        origin="Derived from ceridwen 1.0.13 (MIT) and dust-extinction 1.7 (BSD-3-Clause).",
    )


def main() -> None:
    folder = fetch_sources(__doc__, BAGPIPES, CERIDWEN, DUST_EXTINCTION)
    derive_dust(folder)
    derive_agn(folder)


if __name__ == "__main__":
    main()
