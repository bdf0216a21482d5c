"""The stellar library that some settings name."""

from pathlib import Path

from engine.emission import ised
from engine.emission.dust import Dust
from engine.emission.forward import Physics
from engine.emission.fsps_library import fsps_library
from engine.emission.library import (
    METALLICITIES,
    StellarLibrary,
    bundled_library,
    counting_remnants,
)
from engine.errors import SettingsError
from engine.settings.settings import Settings

BUNDLED, FSPS = "bc03", "fsps"


def _imf(settings: Settings) -> str | None:
    return None if settings.imf == "auto" else settings.imf


def _files(settings: Settings) -> ised.FileSet:
    return ised.find_files(Path(settings.library).expanduser(), _imf(settings))


def available_metallicities(settings: Settings) -> tuple[float, ...]:
    """Return the metallicities of the settings' library, without loading it."""
    return METALLICITIES if settings.library in (BUNDLED, FSPS) else _files(settings).metallicities


def narrowed_to_library(settings: Settings) -> Settings:
    """Return the settings without the metallicities that their library lacks."""
    return narrowed_to(settings, available_metallicities(settings))


def narrowed_to(settings: Settings, available: tuple[float, ...]) -> Settings:
    """Return the settings with only available metallicities, or with all of those if none is."""
    kept = [metallicity for metallicity in settings.metallicity if metallicity in available]
    return settings.replace(metallicity=kept or available)


def library_of(settings: Settings) -> StellarLibrary:
    """Load the settings' library, or raise `SettingsError`. FSPS can take minutes at first."""
    return counting_remnants(_library_as_stored(settings), settings.remnants)


def _library_as_stored(settings: Settings) -> StellarLibrary:
    if settings.library == BUNDLED:
        if _imf(settings) not in (None, "kroupa"):
            raise SettingsError(
                "imf",
                f"The bundled library has only a Kroupa IMF. For {settings.imf.title()}'s, use "
                "FSPS or a folder of BC03 .ised files as the library.",
            )
        return bundled_library()
    if settings.library == FSPS:
        return fsps_library(_imf(settings) or "kroupa")
    library = ised.load_files(_files(settings))
    lacking = [z for z in settings.metallicity if z not in library.metallicities]
    if lacking:
        raise SettingsError(
            "metallicity",
            f"{library.name} has no file for Z = {lacking[0]:g}. Set the metallicity to "
            f"{', '.join(map(str, library.metallicities))}, or add the file.",
        )
    return library


def physics_of(settings: Settings, library: StellarLibrary | None = None) -> Physics:
    """Return the stars, gas and dust of some settings. `library` stands in for theirs."""
    dust = Dust(settings.dust_law, settings.dust_slope, settings.dust_bump)
    return Physics(library or library_of(settings), settings.nebular, dust)
