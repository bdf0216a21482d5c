"""The bands and depths with which mock galaxies are observed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.catalog.bands.filters import Filter, load_filter
from engine.catalog.catalog import Band, Catalog
from engine.constants import AB_MAG_OF_1_UJY

DEPTH_SIGMA = 5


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
# Round figures near the median errors of the CANDELS sample of Pacifici et al. 2023.
FAR_INFRARED = (
    SurveyBand("MIPS_24", "spitzer_mips_24", 5.0),
    SurveyBand("PACS_100", "herschel_pacs_100", 200.0),
    SurveyBand("PACS_160", "herschel_pacs_160", 500.0),
)

# The paper's section 2.6 leaves these out of its mocks, as nearly the same as others.
_NOT_IN_THE_PAPER = ("VIMOS_U", "ACS_F814W", "WFC3_F098M", "ISAAC_KS")


@dataclass(frozen=True)
class Survey:
    bands: tuple[Band, ...]
    error_ujy: tuple[float, ...]

    @property
    def filters(self) -> list[Filter]:
        return [band.filter for band in self.bands]

    def without(self, names: Sequence[str]) -> "Survey":
        kept = [n for n, band in enumerate(self.bands) if band.name not in names]
        return Survey(tuple(self.bands[n] for n in kept), tuple(self.error_ujy[n] for n in kept))

    def deeper_by(self, magnitudes: float) -> "Survey":
        return Survey(
            self.bands, tuple(error / 10 ** (0.4 * magnitudes) for error in self.error_ujy)
        )

    @classmethod
    def of_depths(cls, filters: Sequence[Filter], depths_ab: Sequence[float]) -> "Survey":
        errors_ujy = (10 ** (0.4 * (AB_MAG_OF_1_UJY - depth)) / DEPTH_SIGMA for depth in depths_ab)
        return cls(tuple(Band(own.name, own) for own in filters), tuple(errors_ujy))

    @classmethod
    def like(cls, catalog: Catalog) -> "Survey":
        """With the median error of each band that has any."""
        errors = (own[np.isfinite(own)] for own in catalog.error_ujy.T)
        known = [(band, own) for band, own in zip(catalog.bands, errors, strict=True) if len(own)]
        return cls(tuple(b for b, _ in known), tuple(float(np.median(own)) for _, own in known))


def goods_south(with_far_infrared: bool = False) -> Survey:
    listed = GOODS_SOUTH + FAR_INFRARED * with_far_infrared
    bands = tuple(Band(band.column, load_filter(band.filter_name)) for band in listed)
    return Survey(bands, tuple(band.error_ujy for band in listed))


def papers_survey() -> Survey:
    return goods_south().without(_NOT_IN_THE_PAPER)
