"""Read a spectrum. The content tells the format, and never the name of the file."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from engine.catalog.parse.unpack import decompressor_of, unpacked
from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.formats import desi, fits_table, jwst, sdss
from engine.catalog.spectra.formats.build import build_spectrum
from engine.catalog.spectra.formats.fits_file import FITS_START, opened
from engine.catalog.spectra.formats.stated import Stated
from engine.catalog.spectra.formats.text import is_text_spectrum, read_text
from engine.catalog.spectra.observed import ObservedSpectrum
from engine.catalog.spectra.options import SpectrumOptions
from engine.errors import InputError

_ARCHIVES = (
    (jwst.is_x1d, jwst.read_x1d),
    (jwst.is_dja, jwst.read_dja),
    (sdss.is_sdss, sdss.read_sdss),
    (desi.is_desi, desi.read_desi),
    (fits_table.is_eso, fits_table.read_eso),
)
_MAX_BYTES = 2**28  # of text, or of anything unpacked. Plain FITS is read only in part.
_GLANCE_TEXT_BYTES, _GLANCE_FITS_BYTES = 2**18, 2**23
_AS_THE_FILE_SAYS = SpectrumOptions()


def read_spectrum(
    path: Path, options: SpectrumOptions = _AS_THE_FILE_SAYS, target: str = ""
) -> ObservedSpectrum:
    """Read one spectrum, or raise a SpectrumError that names the cause and the mend.

    path: a FITS or text file, which may be compressed.
    options: what the user says of its units, medium and resolution. They overrule the file.
    target: the ID of the spectrum to take from a file of several. A file of one ignores it.
    """
    options.check()
    try:
        if not path.is_file():
            what = "a folder" if path.is_dir() else "not there"
            raise SpectrumError(f"{path} is {what}. Give the path of a spectrum.")
        with _quietly(), unpacked(path, _MAX_BYTES) as plain:
            stated = _stated(plain, path.name, target)
    except SpectrumError:
        raise
    except InputError as error:
        raise SpectrumError(str(error)) from error
    except PermissionError as error:
        raise SpectrumError(f"{path.name} cannot be opened. Check its permissions.") from error
    except Exception as error:  # parsers raise nearly anything on a damaged file
        detail = " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__
        raise SpectrumError(
            f"{path.name} is cut short or damaged ({detail}). Download or export it again."
        ) from error
    with _quietly():
        return build_spectrum(path.name, stated, options)


def is_spectrum(path: Path) -> bool:
    """Whether the file at `path` is a spectrum, by its headers or first lines. It never raises."""
    try:
        with _quietly(), _glance(path) as start:
            if not _is_fits(start):
                return is_text_spectrum(start)
            with opened(start, path.name, must_be_whole=False) as file:
                return any(is_own(file) for is_own, _ in _ARCHIVES) or fits_table.is_table(file)
    except Exception:  # noqa: BLE001 (whichever reader is tried next will say what is wrong)
        return False


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence warnings: masked pixels divide by zero, and archives' headers bend the standard."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def _is_fits(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(FITS_START)) == FITS_START


def _stated(path: Path, name: str, target: str) -> Stated:
    if _is_fits(path):
        with opened(path, name) as file:
            readers = (read for is_own, read in _ARCHIVES if is_own(file))
            return next(readers, fits_table.read_table)(file, target)
    if path.stat().st_size > _MAX_BYTES:
        raise SpectrumError(
            f"{name} is over {_MAX_BYTES // 2**20} MB, far more than a spectrum takes. "
            "Give one spectrum, of at most 100,000 pixels."
        )
    return read_text(path, name, target)


@contextmanager
def _glance(path: Path) -> Iterator[Path]:
    """Yield plain FITS itself, or else a copy of the content's start, since a catalog is large."""
    if _is_fits(path):
        yield path
        return
    opener = decompressor_of(path) or open
    with opener(path, "rb") as stream, tempfile.TemporaryDirectory(prefix="dbviz-") as folder:
        start = stream.read(_GLANCE_TEXT_BYTES)
        if start.startswith(FITS_START):
            start += stream.read(_GLANCE_FITS_BYTES)
        copy = Path(folder) / "start"
        copy.write_bytes(start)
        yield copy
