"""The units and the frame in which a spectrum is drawn."""

from dataclasses import dataclass

from engine.arrays import Floats
from engine.constants import AA_PER_UM, LIGHT_SPEED_AA_S, UJY_PER_CGS

FLUX_LABELS = {"fnu": "Fν (µJy)", "nufnu": "νFν (erg/s/cm²)", "ab": "AB magnitude"}


@dataclass(frozen=True)
class SedAxes:
    """Magnitudes are Fν on a log axis with other ticks. Fluxes are always the observed ones."""

    flux: str = "fnu"
    is_rest_frame: bool = False

    @property
    def x_label(self) -> str:
        return f"{'Rest-frame' if self.is_rest_frame else 'Observed'} wavelength (µm)"

    @property
    def y_label(self) -> str:
        return FLUX_LABELS[self.flux]

    def x(self, observed_aa: Floats, redshift: float) -> Floats:
        stretch = 1 + redshift if self.is_rest_frame and redshift > -1 else 1
        return observed_aa / AA_PER_UM / stretch

    def y(self, flux_ujy: Floats, observed_aa: Floats) -> Floats:
        if self.flux == "nufnu":
            return flux_ujy / UJY_PER_CGS * LIGHT_SPEED_AA_S / observed_aa
        return flux_ujy
