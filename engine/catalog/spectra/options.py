"""What the user says of a spectrum, which overrules its file."""

from dataclasses import dataclass

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.resolution import RESOLUTION_HINT, resolution_in
from engine.catalog.spectra.units import FLUX_HINT, WAVELENGTH_HINT, aa_per_unit, flux_unit_in


@dataclass(frozen=True)
class SpectrumOptions:
    """Whatever is empty is left to the file."""

    resolution: str = ""  # R, an FWHM as "2.5A", or a NIRSpec curve as "prism" or "1.3*prism"
    flux_unit: str = ""
    wavelength_unit: str = ""
    medium: str = ""  # "air" or "vacuum"

    def check(self) -> None:
        """Raise a SpectrumError if a value cannot be understood. No file is needed."""
        for flag, text, meaning, hint in (
            ("--resolution", self.resolution, resolution_in, RESOLUTION_HINT),
            ("--spectrum-unit", self.flux_unit, flux_unit_in, FLUX_HINT),
            ("--wavelength-unit", self.wavelength_unit, aa_per_unit, WAVELENGTH_HINT),
        ):
            if text and meaning(text) is None:
                raise SpectrumError(f"{flag} cannot be {text[:60]!r}. Give {hint}.")
        if self.medium not in ("", "air", "vacuum"):
            raise SpectrumError(
                f"--wavelength-medium cannot be {self.medium[:60]!r}. Give air or vacuum."
            )
