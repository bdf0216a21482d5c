"""The file in which `dbviz calibrate` saves a factor for each band's fluxes."""

import json
from pathlib import Path
from typing import Any

from engine.errors import CatalogError

FORMAT, FORMAT_VERSION = "dbviz-zero-points", 1
_LEAST, _MOST = 0.1, 10.0


def zero_points_json(factors: dict[str, float], about: dict[str, Any]) -> str:
    document = {"format": FORMAT, "version": FORMAT_VERSION, "factors": factors, **about}
    return json.dumps(document, indent=2) + "\n"


def checked_factors(factors: Any, origin: str) -> dict[str, float]:
    is_whole = isinstance(factors, dict) and all(
        type(own) in (int, float) and _LEAST <= own <= _MOST for own in factors.values()
    )
    if not is_whole:
        raise CatalogError(
            f"{origin} must give each band a factor from {_LEAST:g} to {_MOST:g}. Mend it, or make "
            "it again with dbviz calibrate."
        )
    return {name: float(factor) for name, factor in factors.items()}


def load_zero_points(path: Path) -> dict[str, float]:
    """The factors, by the name of each band's column."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise CatalogError(f"The zero points {path} cannot be opened: {error.strerror}.") from error
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise CatalogError(
            f"{path.name} is not a file of dbviz's zero points. Make one with dbviz calibrate. "
            "EAZY's .zeropoint is a side file."
        )
    if (version := document.get("version")) != FORMAT_VERSION:
        raise CatalogError(
            f"{path.name} has format version {str(version)[:20]}, and this dbviz reads up to "
            f"version {FORMAT_VERSION}. Upgrade dbviz."
        )
    return checked_factors(document.get("factors"), path.name)
