"""Write the photometry of Bagpipes's models to tests/data. It needs Bagpipes 1.3.6 beside dbviz."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import bagpipes
import numpy as np
from astropy.table import Table

from engine.catalog.bands.filters import load_filter

FOLDER = Path(__file__).resolve().parent.parent / "tests" / "data"
Model = tuple[float, ...]

INFRARED_BANDS = (
    *("spitzer_irac_ch1", "spitzer_irac_ch4", "wise_w3", "jwst_f1800w", "spitzer_mips_24"),
    *("herschel_pacs_70", "herschel_pacs_160", "herschel_spire_250", "herschel_spire_500"),
    "alma_band7",
)
INFRARED_NAMES = ("z", "age_gyr", "av", "qpah", "umin", "gamma")
INFRARED_MODELS = (
    (0.05, 8.0, 0.3, 4.58, 1.0, 0.01),
    (0.3, 0.3, 2.0, 3.19, 7.0, 0.2),
    (1.0, 2.0, 1.0, 3.9, 3.0, 0.05),
    (2.0, 1.0, 0.6, 1.12, 5.0, 0.02),
)

NEBULAR_BANDS = (
    *("jwst_f090w", "jwst_f115w", "jwst_f150w", "jwst_f182m", "jwst_f200w", "jwst_f210m"),
    *("jwst_f277w", "jwst_f335m", "jwst_f356w", "jwst_f410m", "jwst_f444w"),
)
# The rate of star formation is exp(−lookback time / τ), and forms 10⁹ M☉. Stars under 10 Myr old
# and their gas have `birth_cloud` times Av more.
NEBULAR_NAMES = ("z", "tau_gyr", "metallicity", "log_u", "av", "birth_cloud")
NEBULAR_MODELS = (
    (1.0, 0.3, 0.02, -3.0, 0.8, 1.0),
    (1.8, 0.1, 0.008, -2.5, 0.4, 2.0),
    (2.2, 0.03, 0.004, -2.41, 0.0, 0.0),
    (3.2, 0.1, 0.02, -3.5, 1.0, 0.5),
    (4.1, 0.02, 0.004, -2.41, 0.0, 0.0),
    (5.2, 0.05, 0.008, -2.0, 0.2, 1.0),
)
SOLAR_METALLICITY = 0.02


def nebular_components(model: Model) -> dict[str, object]:
    """Describe one of `NEBULAR_MODELS` as Bagpipes wants it."""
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


def infrared_components(model: Model) -> dict[str, object]:
    """Describe one of `INFRARED_MODELS` as Bagpipes wants it."""
    redshift, age_gyr, av_mag, qpah, umin, gamma = model
    return {
        "redshift": redshift,
        "constant": {"age_min": 0, "age_max": age_gyr, "massformed": 10, "metallicity": 1},
        "dust": {"type": "Calzetti", "Av": av_mag, "qpah": qpah, "umin": umin, "gamma": gamma},
    }


def photometry_rows(
    bands: tuple[str, ...], models: tuple[Model, ...], components: Callable[[Model], object]
) -> list[list[float]]:
    """Return each model's parameters, followed by its fluxes in µJy."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{name}.txt" for name in bands]
        for path, band in zip(paths, map(load_filter, bands), strict=True):
            np.savetxt(path, np.column_stack([band.wavelength_aa, band.transmission]))
        for model in models:
            galaxy = bagpipes.model_galaxy(components(model), filt_list=paths, phot_units="mujy")
            rows.append([*model, *(float(f"{ujy:.5g}") for ujy in galaxy.photometry)])
    return rows


def main() -> None:
    """Write both tables."""
    rows = photometry_rows(INFRARED_BANDS, INFRARED_MODELS, infrared_components)
    table = Table(rows=rows, names=INFRARED_NAMES + INFRARED_BANDS)
    table.write(FOLDER / "bagpipes-infrared.csv", overwrite=True)
    rows = photometry_rows(NEBULAR_BANDS, NEBULAR_MODELS, nebular_components)
    table = Table(rows=rows, names=NEBULAR_NAMES + NEBULAR_BANDS)
    table.write(FOLDER / "bagpipes-nebular.csv", overwrite=True)


if __name__ == "__main__":
    main()
