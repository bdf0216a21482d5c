"""Mock galaxies, observed as those of CANDELS GOODS-S were."""

from dataclasses import dataclass

import numpy as np
from astropy import units
from astropy.table import Table

from engine.arrays import Floats
from engine.catalog.build import TRUE_SFR_COLUMN, TRUE_SPAN_COLUMN
from engine.catalog.filters import load_filter
from engine.constants import YEARS_PER_GYR
from engine.fit.photometry import error_floors
from engine.fit.prediction import predict
from engine.fit.settings import Settings, cosmology_of
from engine.sfh.history import assembly_time_gyr
from engine.sfh.timegrid import RECENT_GYR, lookback_edges_gyr
from engine.validation.stochastic import stochastic_history

HISTORY_STEPS = 200


@dataclass(frozen=True)
class SurveyBand:
    column: str
    filter_name: str
    error_ujy: float


# The median errors of the CANDELS catalog (Guo et al. 2013).
GOODS_SOUTH = (
    SurveyBand("CTIO_U", "ctio_mosaic_U", 0.018),
    SurveyBand("VIMOS_U", "vlt_vimos_U", 0.008),
    SurveyBand("ACS_F435W", "acs_wfc_f435w", 0.025),
    SurveyBand("ACS_F606W", "acs_wfc_f606w", 0.016),
    SurveyBand("ACS_F775W", "acs_wfc_f775w", 0.031),
    SurveyBand("ACS_F814W", "acs_wfc_f814w", 0.033),
    SurveyBand("ACS_F850LP", "acs_wfc_f850lp", 0.039),
    SurveyBand("WFC3_F098M", "wfc3_ir_f098m", 0.039),
    SurveyBand("WFC3_F105W", "wfc3_ir_f105w", 0.027),
    SurveyBand("WFC3_F125W", "wfc3_ir_f125w", 0.025),
    SurveyBand("WFC3_F160W", "wfc3_ir_f160w", 0.030),
    SurveyBand("ISAAC_KS", "vlt_isaac_Ks", 0.13),
    SurveyBand("HAWKI_KS", "vlt_hawki_Ks", 0.030),
    SurveyBand("IRAC_CH1", "spitzer_irac_ch1", 0.108),
    SurveyBand("IRAC_CH2", "spitzer_irac_ch2", 0.082),
)


def mock_table(
    count: int,
    random: np.random.Generator,
    redshift_range: tuple[float, float] = (1.0, 1.5),
    metallicities: tuple[float, ...] = (0.004, 0.008, 0.02),
) -> Table:
    """A catalog that `read_catalog` reads as it stands, with the truth in its `true_` columns."""
    rows = [
        {"id": f"mock-{number:03d}"}
        | _mock_galaxy(
            round(random.uniform(*redshift_range), 4), float(random.choice(metallicities)), random
        )
        for number in range(1, count + 1)
    ]
    table = Table(rows)
    for band in GOODS_SOUTH:
        table[band.column].unit = table[f"{band.column}_err"].unit = units.uJy
    table[TRUE_SFR_COLUMN].unit = table["true_sfr100"].unit = units.solMass / units.yr
    table[TRUE_SPAN_COLUMN].unit = table["true_t50"].unit = units.Gyr
    return table


def _mock_galaxy(
    redshift: float, metallicity: float, random: np.random.Generator
) -> dict[str, object]:
    settings = Settings()
    span_gyr = cosmology_of(settings).epoch(redshift).universe_age_gyr
    step_edges_gyr = np.linspace(0, span_gyr, HISTORY_STEPS + 1)
    # Small galaxies outnumber large ones, and most have little dust.
    formed_msun = 10 ** random.triangular(9.2, 9.2, 11.3)
    av_mag = min(random.exponential(0.4), 2.5)
    step_msun = formed_msun * stochastic_history(HISTORY_STEPS, random)

    def rebinned(edges_gyr: Floats) -> Floats:
        return np.diff(np.interp(edges_gyr, step_edges_gyr, np.cumsum([0, *step_msun])))

    filters = [load_filter(band.filter_name) for band in GOODS_SOUTH]
    seen = predict(
        rebinned(lookback_edges_gyr(span_gyr)), metallicity, av_mag, redshift, filters, settings
    )
    error_ujy = np.array([band.error_ujy for band in GOODS_SOUTH])
    # The paper's noise. As in a real catalog, the stated errors leave out the zero point's share.
    scatter_ujy = np.hypot(error_ujy, error_floors(filters, settings) * seen.flux_ujy)
    row: dict[str, object] = {"redshift": redshift}
    for band, flux_ujy in zip(GOODS_SOUTH, random.normal(seen.flux_ujy, scatter_ujy), strict=True):
        row |= {band.column: flux_ujy, f"{band.column}_err": band.error_ujy}
    return row | {
        "true_logmass": np.log10(seen.surviving_msun),
        "true_sfr100": rebinned(np.array([0, RECENT_GYR]))[0] / (RECENT_GYR * YEARS_PER_GYR),
        "true_t50": assembly_time_gyr(step_edges_gyr, step_msun[None], 0.5)[0],
        "true_av": av_mag,
        "true_metallicity": metallicity,
        TRUE_SPAN_COLUMN: span_gyr,
        TRUE_SFR_COLUMN: (step_msun / np.diff(step_edges_gyr) / YEARS_PER_GYR).astype(np.float32),
    }
