"""Where a galaxy's spectrum is. It is read only when it is needed."""

import hashlib
from dataclasses import astuple, dataclass, field, replace
from functools import lru_cache
from pathlib import Path, PureWindowsPath

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.observed import ObservedSpectrum
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.read import read_spectrum


@dataclass(frozen=True, eq=False)
class SpectrumFolder:
    """The folder of a catalog, from which its paths are counted."""

    path: Path
    is_confined: bool = True  # no path may then lead out of it, not even by a link

    def find(self, written: str) -> Path:
        """An upload has no subfolders, so a file of the same name beside the catalog will do."""
        try:
            folder = self.path.resolve()
            for name in (written, PureWindowsPath(written).name):
                path = (folder / name).resolve()
                if (path.is_relative_to(folder) or not self.is_confined) and path.is_file():
                    return path
        except (OSError, ValueError, RuntimeError):
            pass
        where = "in the catalog's folder" if self.is_confined else "there"
        raise SpectrumError(f"{written[:120]} is not {where}. A path is counted from the catalog.")


@dataclass(frozen=True, eq=False)
class SpectrumFile:
    written: str  # as in the catalog
    folder: SpectrumFolder
    options: SpectrumOptions = field(default_factory=SpectrumOptions)
    target: str = ""  # the galaxy's ID, which picks among the spectra of one file
    # The catalog's corrections, for photometry that is made from the spectrum.
    factor: float = 1.0
    ebv_mag: float = 0.0
    content: ObservedSpectrum | str | None = field(default=None, repr=False)  # or what is wrong

    def read(self) -> ObservedSpectrum:
        if isinstance(self.content, str):
            raise SpectrumError(self.content)
        return self.content or _read(*self._stamp(), self.options, self.target)

    def carried(self) -> "SpectrumFile":
        """With its content, for a machine that does not have the file."""
        try:
            return replace(self, content=self.read())
        except SpectrumError as error:
            return replace(self, content=str(error))

    def signature(self) -> str:
        """It changes whenever a fit of the spectrum could."""
        try:
            content = _digest(*self._stamp())
        except (SpectrumError, OSError):
            content = ""
        return repr((self.written, content, astuple(self.options), self.factor, self.ebv_mag))

    def _stamp(self) -> tuple[Path, tuple[int, ...]]:
        path = self.folder.find(self.written)
        facts = path.stat()
        return path, (facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)


@lru_cache(maxsize=8)
def _read(path: Path, stamp: object, options: SpectrumOptions, target: str) -> ObservedSpectrum:
    return read_spectrum(path, options, target)


@lru_cache(maxsize=4096)
def _digest(path: Path, stamp: object) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
