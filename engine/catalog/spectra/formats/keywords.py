"""What the keywords of a table say of its units, medium and resolution."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.catalog.spectra.formats.stated import Stated
from engine.catalog.spectra.resolution import DISPERSERS


def with_keywords(stated: Stated, keywords: Mapping[str, Any]) -> Stated:
    """`stated`, with whatever it lacks and the `keywords` of FITS or ECSV tell."""
    said = {str(key).upper(): str(value).strip() for key, value in keywords.items()}
    medium = (said.get("AIRORVAC") or said.get("MEDIUM", "")).lower()[:3]
    by_flag = {"True": "vacuum", "False": "air"}.get(said.get("VACUUM", ""), "")
    disperser = said.get("GRATING", "").lower()
    # Hubble has a G140M too, and many instruments have a prism.
    is_nirspec = disperser in DISPERSERS and said.get("INSTRUME", "").upper() == "NIRSPEC"
    return replace(
        stated,
        flux_unit=stated.flux_unit or said.get("BUNIT", ""),
        medium=stated.medium or {"air": "air", "vac": "vacuum"}.get(medium, by_flag),
        resolution=stated.resolution or said.get("SPEC_RES") or (disperser if is_nirspec else ""),
    )
