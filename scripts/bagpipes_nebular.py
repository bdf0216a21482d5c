"""Write tests/data/bagpipes-nebular.csv. It needs Bagpipes 1.3.6 beside dbviz."""

import tempfile
from pathlib import Path

import bagpipes
import numpy as np
from astropy.table import Table

from engine.catalog.bands.filters import load_filter

BANDS = (
    *("jwst_f090w", "jwst_f115w", "jwst_f150w", "jwst_f182m", "jwst_f200w", "jwst_f210m"),
    *("jwst_f277w", "jwst_f335m", "jwst_f356w", "jwst_f410m", "jwst_f444w"),
)
# The rate of star formation is exp(−lookback time / τ), and forms 10⁹ M☉. Stars under 10 Myr old
# and their gas have `birth_cloud` times Av more.
NAMES = ("z", "tau_gyr", "metallicity", "log_u", "av", "birth_cloud")
MODELS = (
    (1.0, 0.3, 0.02, -3.0, 0.8, 1.0),
    (1.8, 0.1, 0.008, -2.5, 0.4, 2.0),
    (2.2, 0.03, 0.004, -2.41, 0.0, 0.0),
    (3.2, 0.1, 0.02, -3.5, 1.0, 0.5),
    (4.1, 0.02, 0.004, -2.41, 0.0, 0.0),
    (5.2, 0.05, 0.008, -2.0, 0.2, 1.0),
)
SOLAR_METALLICITY = 0.02


def components(model: tuple[float, ...]) -> dict[str, object]:
    """Describe one of `MODELS` as Bagpipes wants it."""
    redshift, tau_gyr, metallicity, log_u, av_mag, birth_cloud = model
    lookback_gyr = np.linspace(0, 20 * tau_gyr, 4001)
    return {
        "redshift": redshift,
        "t_bc": 0.01,
        "custom": {
            "history": np.column_stack([lookback_gyr * 1e9, np.exp(-lookback_gyr / tau_gyr)]),
            "massformed": 9,
            "metallicity": metallicity / SOLAR_METALLICITY,
        },
        "nebular": {"logU": log_u},
        "dust": {"type": "Calzetti", "Av": av_mag, "eta": 1 + birth_cloud},
    }


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{name}.txt" for name in BANDS]
        for path, band in zip(paths, map(load_filter, BANDS), strict=True):
            np.savetxt(path, np.column_stack([band.wavelength_aa, band.transmission]))
        for model in MODELS:
            galaxy = bagpipes.model_galaxy(components(model), filt_list=paths, phot_units="mujy")
            rows.append([*model, *(float(f"{ujy:.5g}") for ujy in galaxy.photometry)])
    output = Path(__file__).resolve().parent.parent / "tests" / "data" / "bagpipes-nebular.csv"
    Table(rows=rows, names=NAMES + BANDS).write(output, overwrite=True)


if __name__ == "__main__":
    main()
