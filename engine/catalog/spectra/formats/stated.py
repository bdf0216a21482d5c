"""A spectrum as its file states it, and the choice of one among several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from engine.arrays import Bools, Floats
from engine.catalog.spectra.errors import SpectrumError, listed


@dataclass(frozen=True, eq=False)
class Stated:
    """In the file's own units and order. What the file does not say is empty or None."""

    kind: str
    wavelength: Floats
    flux: Floats
    error: Floats
    is_masked: Bools
    wavelength_unit: str = ""
    flux_unit: str = ""
    medium: str = ""
    edges: Floats | None = None
    resolving_power: Floats | None = None  # of each pixel, and not positive where it is unknown
    resolution: str = ""  # or else in the words of --resolution
    is_binned: bool = False  # so that, failing both, a pixel's width may stand for the FWHM
    redshift: float = math.nan
    notes: tuple[str, ...] = ()


def chosen(name: str, labels: Sequence[Sequence[str]], target: str) -> int:
    """Which spectrum of the file `name` has `target` among its `labels`. A lone one always does."""
    if len(labels) == 1:
        return 0
    if not labels:
        raise SpectrumError(f"{name} has a table of spectra with no rows. Download it again.")
    wanted = _plain(target)
    matches = [index for index, own in enumerate(labels) if wanted and wanted in map(_plain, own)]
    if len(matches) == 1:
        return matches[0]
    distinct = list(dict.fromkeys(own[0] for own in labels))
    if matches or len(distinct) == 1:
        source = target if matches else distinct[0]
        raise SpectrumError(
            f"{name} holds {len(matches or labels):,} spectra of {source}, such as exposures or "
            "orders. Give the archive's combined spectrum."
        )
    problem = f"none is of {target[:40]!r}" if wanted else "nothing says which to take"
    raise SpectrumError(
        f"{name} holds {len(labels):,} spectra, and {problem}. "
        f"Give the galaxy one of these IDs: {listed(distinct)}."
    )


def _plain(label: str) -> str:
    label = label.strip().casefold()
    return (label.lstrip("0") or "0") if label.isdigit() else label
