"""Star formation histories from photometry, by the Dense Basis method.

>>> import dbviz
>>> catalog = dbviz.read_catalog("galaxies.fits")
>>> dbviz.fit(catalog["4587"]).as_row()["logmass"]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dbviz.api import InputError, Settings, explore, fit, fit_catalog, read_catalog

__all__ = ["InputError", "Settings", "explore", "fit", "fit_catalog", "read_catalog"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line can answer before the science has loaded.
    if name in __all__:
        return getattr(import_module("dbviz.api"), name)
    raise AttributeError(f"module 'dbviz' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
