"""Run as a program: write FSPS's populations to a file.

    python fsps_worker.py OUTPUT IMF_TYPE METALLICITY...

FSPS holds global state, and ends its process with status 0 when a data file is missing.
"""

import sys
from pathlib import Path

import numpy as np


def main() -> None:
    """Compute the populations that the command line names, and save them."""
    import fsps

    output, imf_type, *wanted = sys.argv[1:]
    # Gas and dust are ours to add, and the mass is to be that of living stars.
    stars = fsps.StellarPopulation(
        zcontinuous=1,
        imf_type=int(imf_type),
        add_agb_dust_model=False,
        add_dust_emission=False,
        add_stellar_remnants=False,
    )
    metallicities = np.clip(np.array(wanted, dtype=float), min(stars.zlegend), max(stars.zlegend))
    spectra, surviving = [], []
    for metallicity in metallicities:
        stars.params["logzsol"] = np.log10(metallicity / stars.solar_metallicity)
        wavelength_aa, solar_per_hz = stars.get_spectrum(tage=0, peraa=False)
        spectra.append(solar_per_hz)
        surviving.append(stars.stellar_mass)
    with Path(output).open("wb") as stream:
        np.savez(
            stream,
            ingredients=", ".join(name.decode().strip() for name in stars.libraries[:2]),
            metallicity=metallicities,
            age_gyr=10 ** (np.array(stars.ssp_ages) - 9),
            wavelength_aa=wavelength_aa,
            solar_per_hz=spectra,
            surviving=surviving,
        )


if __name__ == "__main__":
    main()
