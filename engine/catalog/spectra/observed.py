"""A spectrum in the form that a fit takes."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats

_ARRAYS = ("wavelength_aa", "edges_aa", "flux_ujy", "error_ujy", "is_good", "resolving_power")


@dataclass(frozen=True, eq=False)
class ObservedSpectrum:
    """Its arrays are read-only copies. Flux and error may be NaN where a pixel is not good."""

    name: str  # of the file, without its folder
    kind: str  # such as "NIRSpec prism (DJA)"
    wavelength_aa: Floats  # in vacuum and the observed frame, strictly rising
    edges_aa: Floats  # [2, pixel]: lower and upper, which need not meet the neighbours'
    flux_ujy: Floats  # Fν
    error_ujy: Floats
    is_good: Bools
    resolving_power: Floats  # λ/FWHM of the instrument, positive at every pixel
    redshift: float = math.nan  # the archive's own, where it can be trusted
    notes: tuple[str, ...] = ()  # what was assumed

    def __post_init__(self) -> None:
        for field in _ARRAYS:
            kind = np.bool_ if field == "is_good" else np.float64
            array: np.ndarray = np.array(getattr(self, field), dtype=kind, order="C")
            array.flags.writeable = False
            object.__setattr__(self, field, array)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the arrays."""
        digest = hashlib.sha256()
        for field in _ARRAYS:
            values = getattr(self, field).astype("<f8")
            values[np.isnan(values)] = np.nan  # processors differ in the sign that they give NaN
            digest.update(values.tobytes())
        return digest.hexdigest()
