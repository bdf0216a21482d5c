"""Derive the table that refines the stellar library for fits of spectra.

python scripts/derive_fine_library.py DOWNLOAD_FOLDER
"""

import numpy as np
from derive_assets import open_grid, write_images
from sources import BAGPIPES, fetch_sources

from engine.emission.binning import bc03_to_lnu, rebinned
from engine.emission.library import METALLICITIES
from engine.observed_spectra.fine_library import (
    RATIO_STEPS,
    TABLE_PATH,
    fine_edges_aa,
    in_fine_pixels,
)

AGES_GYR = np.geomspace(0.001, 14, 64)  # features change slowly with age


def main() -> None:
    folder = fetch_sources(__doc__, BAGPIPES)
    grid = open_grid(folder, "bc03_miles_stellar_grids")
    ages_gyr, wavelength_aa, ratios = grid[9].data / 1e9, grid[10].data, []
    rows = np.unique(np.abs(ages_gyr - AGES_GYR[:, None]).argmin(axis=1))
    for n in range(len(METALLICITIES)):
        lnu = bc03_to_lnu(wavelength_aa, grid[1 + n].data[rows])
        fine, coarse = rebinned(wavelength_aa, lnu, fine_edges_aa()), rebinned(wavelength_aa, lnu)
        ratios.append(
            np.where(in_fine_pixels(coarse) > 0, fine / in_fine_pixels(coarse).clip(1e-30), 1)
        )
    whole = np.rint(np.clip(np.multiply(ratios, RATIO_STEPS), 0, 2**15 - 1)).astype(np.int16)
    credit = "Bruzual & Charlot 2003, MILES spectra: fine pixels over coarse bins."
    write_images(TABLE_PATH, credit, {"AGE": (ages_gyr[rows], "Gyr"), "RATIO": (whole, "")})


if __name__ == "__main__":
    main()
