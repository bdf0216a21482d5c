"""Write tests/data/bagpipes-infrared.csv. It needs Bagpipes 1.3.6 beside dbviz."""

import tempfile
from pathlib import Path

import bagpipes
import numpy as np
from astropy.table import Table

from engine.catalog.bands.filters import load_filter

BANDS = (
    *("spitzer_irac_ch1", "spitzer_irac_ch4", "wise_w3", "jwst_f1800w", "spitzer_mips_24"),
    *("herschel_pacs_70", "herschel_pacs_160", "herschel_spire_250", "herschel_spire_500"),
    "alma_band7",
)
NAMES = ("z", "age_gyr", "av", "qpah", "umin", "gamma")
MODELS = (
    (0.05, 8.0, 0.3, 4.58, 1.0, 0.01),
    (0.3, 0.3, 2.0, 3.19, 7.0, 0.2),
    (1.0, 2.0, 1.0, 3.9, 3.0, 0.05),
    (2.0, 1.0, 0.6, 1.12, 5.0, 0.02),
)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{name}.txt" for name in BANDS]
        for path, band in zip(paths, map(load_filter, BANDS), strict=True):
            np.savetxt(path, np.column_stack([band.wavelength_aa, band.transmission]))
        for model in MODELS:
            redshift, age_gyr, av_mag, qpah, umin, gamma = model
            parts = {
                "redshift": redshift,
                "constant": {"age_min": 0, "age_max": age_gyr, "massformed": 10, "metallicity": 1},
                "dust": {
                    "type": "Calzetti",
                    "Av": av_mag,
                    "qpah": qpah,
                    "umin": umin,
                    "gamma": gamma,
                },
            }
            galaxy = bagpipes.model_galaxy(parts, filt_list=paths, phot_units="mujy")
            rows.append([*model, *(float(f"{ujy:.5g}") for ujy in galaxy.photometry)])
    output = Path(__file__).resolve().parent.parent / "tests" / "data" / "bagpipes-infrared.csv"
    Table(rows=rows, names=NAMES + BANDS).write(output, overwrite=True)


if __name__ == "__main__":
    main()
