"""`dbviz doctor`."""

import os
import platform
import sys
import tempfile
from collections.abc import Callable
from importlib import metadata

import click

from dbviz.cli import USER_MISTAKE, printable
from dbviz.resources.entries import demo_entries
from dbviz.team.database import Database
from dbviz.team.store import own_folder
from engine.catalog.bands.filters import filter_names
from engine.errors import InputError
from engine.fit.galaxy import fit_galaxy
from engine.settings.libraries import BUNDLED, FSPS, library_of, narrowed_to_library
from engine.settings.settings import FIELDS, Settings
from engine.storage.disk_cache import cache_folder

_PACKAGES = ("dense-basis-viz", "numpy", "scipy", "astropy", "numba", "panel", "bokeh")
_REINSTALL = "Install dbviz again, in a fresh environment."


def _versions() -> str:
    packages = ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES)
    return f"Python {platform.python_version()}, {packages}"


def _cache() -> str:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Set DBVIZ_CACHE to a folder of yours."
        ) from error
    return str(folder)


def _dashboard() -> str:
    from dbviz.server import start

    return f"{start.__name__} loads"


def _library(name: str, imf: str) -> str:
    """A real fit, which also tries the compiled code."""
    settings = narrowed_to_library(Settings(library=name, imf=imf))
    library, demo = library_of(settings), demo_entries()[0]
    fit = fit_galaxy(demo.catalog[demo.first_row], settings)
    if fit.reconstruction is None:
        raise InputError(f"The demo galaxy was not fitted ({fit.status}). {_REINSTALL}")
    logmass = fit.reconstruction.estimates["logmass"].value
    metallicities = ", ".join(map(str, library.metallicities))
    return f"{library.description}; Z = {metallicities}; a demo galaxy has log M = {logmass:.2f}"


@click.command("doctor")
@click.option("--library", help="Also check this one: fsps, or a folder of BC03 .ised files.")
@click.option("--imf", default="auto", type=click.Choice(FIELDS["imf"].metadata["bounds"]))
def command(library: str | None, imf: str) -> None:
    """Check the installation, and say how to mend what is wrong."""
    checks: dict[str, Callable[[], str]] = {
        "Packages": _versions,
        "Filters": lambda: f"{len(filter_names())} curves",
        "Cache": _cache,
        "Marks, runs and uploads": lambda: str(Database(own_folder()).folder),
        "Dashboard": _dashboard,
        "Bundled library": lambda: _library(BUNDLED, "auto"),
        "FSPS": lambda: _library(FSPS, imf),
    }
    if library and library.lower() not in (BUNDLED, FSPS):
        checks["Your library"] = lambda: _library(library, imf)
    wants_fsps = bool(os.environ.get("SPS_HOME")) or (library or "").lower() == FSPS
    is_healthy = True
    for name, check in checks.items():
        try:
            mark, words = "ok", check()
        except InputError as error:
            mark, words = "optional" if name == "FSPS" and not wants_fsps else "PROBLEM", str(error)
        except (ImportError, OSError, ValueError, KeyError) as error:
            mark, words = "PROBLEM", f"{error}. {_REINSTALL}"
        is_healthy &= mark != "PROBLEM"
        click.echo(printable(f"{mark:<9}{name}: {words}"))
    sys.exit(0 if is_healthy else USER_MISTAKE)
