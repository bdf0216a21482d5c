"""Derive the bundled tables of dust emission and of AGN.

    python scripts/derive_infrared.py FOLDER

The folder has dust/DL07_MW3.1_*.dat and agn/Nenkova08_*.dat as FSPS ships them, agn/richards06.txt
from AGNfitter, and the licence of each.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from astropy.io import fits

from engine.bundled import ASSETS
from engine.constants import AA_PER_UM, LIGHT_SPEED_AA_S

# The files' own power is proportional to these, which shows that 10 is not among them.
UMIN = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 0.8, 1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 7, 8, 12, 15, 20, 25)
DUST_OVER_HYDROGEN = (0.0100, 0.0100, 0.0101, 0.0102, 0.0102, 0.0103, 0.0104)  # their table 3
HYDROGEN_ATOM_G, CGS_PER_JY = 1.6735e-24, 1e-23


def write(name: str, credit: str, images: dict[str, tuple[np.ndarray, str]]) -> None:
    extensions = [
        fits.ImageHDU(values, fits.Header({"BUNIT": unit}), name=title)
        for title, (values, unit) in images.items()
    ]
    primary = fits.PrimaryHDU(header=fits.Header({"COMMENT": credit}))
    fits.HDUList([primary, *extensions]).writeto(ASSETS / "spectra" / name, overwrite=True)


def derive_dust(folder: Path) -> None:
    tables = np.array([np.loadtxt(folder / f"DL07_MW3.1_{n}0.dat").T for n in range(7)])
    per_atom = tables[:, 1:].reshape(len(tables), len(UMIN), 2, -1) * 4 * math.pi * CGS_PER_JY
    per_gram = per_atom / HYDROGEN_ATOM_G / np.reshape(DUST_OVER_HYDROGEN, (-1, 1, 1, 1))
    images = {
        "WAVELENGTH": (tables[0, 0] * AA_PER_UM, "Angstrom"),
        "UMIN": (np.array(UMIN), ""),
        "LNU": (per_gram.astype(np.float32), "erg / (s Hz g)"),
    }
    write("dust-emission.fits", "Draine & Li 2007, as FSPS ships it. MIT.", images)


def derive_agn(folder: Path) -> None:
    tori = np.loadtxt(folder / "Nenkova08_y010_torusg_n10_q2.0.dat", skiprows=4).T
    log_hz, disc = np.loadtxt(folder / "richards06.txt")[::-1].T
    images = {
        "TORUS_WAVELENGTH": (tori[0], "Angstrom"),
        "TORUS": (tori[1:], ""),
        "DISC_WAVELENGTH": (LIGHT_SPEED_AA_S / 10**log_hz, "Angstrom"),
        "DISC": (disc / disc.max(), ""),
    }
    write("agn.fits", "Fnu of Nenkova et al. 2008 and Richards et al. 2006. MIT.", images)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    derive_dust(folder / "dust")
    derive_agn(folder / "agn")
    for name in ("fsps", "agnfitter"):
        licence = (folder / "agn" / f"LICENSE-{name}").read_bytes()
        (ASSETS / "licenses" / f"{name}.txt").write_bytes(licence)


if __name__ == "__main__":
    main()
