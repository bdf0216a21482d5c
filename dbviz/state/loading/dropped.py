"""One visitor's dropped files, written to a private folder as they arrive."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from engine.catalog.column_names import is_redshift_name
from engine.catalog.columns.pairing import find_pairs
from engine.catalog.curves import CURVE_SUFFIXES
from engine.catalog.files.side_files import kind_of
from engine.catalog.files.sources import split_extension
from engine.catalog.mapping import Mapping
from engine.catalog.parse.cells import is_number
from engine.catalog.parse.spool import Spool
from engine.catalog.read import CatalogFile, holds_results
from engine.catalog.spectra.read import is_spectrum
from engine.errors import InputError

_TOTAL_OVER_ONE_FILE = 4
MAX_FILES = 250
_SVO_HEADER_BYTES = 2**15
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def safe_name(name: str) -> str:
    """The browser's word for a file's name is never a path."""
    base = re.sub(r'[\x00-\x1f:*?"<>|]', "_", re.split(r"[/\\]", name)[-1])
    base = base.encode(errors="replace")[-200:].decode(errors="ignore").strip(". ") or "unnamed"
    return f"_{base}" if _WINDOWS_DEVICE.match(base) else base


class DroppedFiles:
    def __init__(self, most_file_bytes: int) -> None:
        self._most_file_bytes = most_file_bytes
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._next_chunk: dict[str, int] = {}
        self.roles: dict[Path, str] = {}  # of the complete files, the newest last

    @property
    def files(self) -> list[Path]:
        return list(self.roles)

    @property
    def is_receiving(self) -> bool:
        """Whether a file has begun to arrive and is not whole yet."""
        return bool(self._next_chunk)

    def _path(self, room: str, name: str) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="dbviz-upload-")
        folder = Path(self._folder.name) / room
        folder.mkdir(exist_ok=True)
        return folder / safe_name(name)

    def receive(self, name: str, chunk: int, chunk_count: int, content: bytes) -> Path | None:
        """Chunks count from 1. Returns the file once it is whole."""
        if chunk == 1:
            self._next_chunk[name] = 1
        if name not in self._next_chunk:
            return None  # the rest of a file that was refused
        try:
            arriving = self._path("arriving", name)
        except OSError as error:
            raise InputError(f"No file can be stored: {error.strerror}.") from error
        try:
            self._check(name, chunk, chunk_count, len(content), arriving)
            with arriving.open("wb" if chunk == 1 else "ab") as stream:
                stream.write(content)
        except (InputError, OSError) as error:
            del self._next_chunk[name]
            arriving.unlink(missing_ok=True)
            if isinstance(error, OSError):
                raise InputError(f"{arriving.name} cannot be stored: {error.strerror}.") from error
            raise
        self._next_chunk[name] += 1
        if chunk < chunk_count:
            return None
        del self._next_chunk[name]
        path = arriving.replace(self._path("whole", name))
        self.roles.pop(path, None)
        self.roles[path] = role_of(path)
        return path

    def _check(self, name: str, chunk: int, chunk_count: int, size: int, arriving: Path) -> None:
        if chunk != self._next_chunk[name]:
            raise InputError(f"Part of {arriving.name} was lost on the way. Drop it again.")
        # All chunks but the last are of one size, so the first already tells the least total.
        least = size * (chunk_count - 1) if chunk == 1 else arriving.stat().st_size + size
        if max(least, size) > self._most_file_bytes:
            raise InputError(
                f"{arriving.name} is over the upload limit of {self._most_file_bytes // 2**20} MB. "
                f"Open it from the command line: dbviz {arriving.name}"
            )
        stored = [path.stat().st_size for path in arriving.parents[1].glob("*/*")]
        most_bytes = _TOTAL_OVER_ONE_FILE * self._most_file_bytes
        if len(stored) >= MAX_FILES or sum(stored) + size > most_bytes:
            raise InputError(
                f"The limit is {MAX_FILES} files and {most_bytes // 2**20:,} MB at a time. "
                "Remove some files first."
            )

    def remove(self, name: str) -> None:
        self._next_chunk.pop(name, None)
        for room in ("arriving", "whole"):
            self._path(room, name).unlink(missing_ok=True)
        self.roles = {path: role for path, role in self.roles.items() if path.exists()}

    def clear(self) -> None:
        if self._folder:
            self._folder.cleanup()
        self._folder, self._next_chunk, self.roles = None, {}, {}


def open_dropped(
    tables: list[Path], curves: list[Path], most_bytes: int, mapping_of: Callable[[Path], Mapping]
) -> tuple[CatalogFile, Mapping, Path]:
    """Open the newest table that has photometry. The others may be there to be joined."""
    opened = []
    for path in reversed(tables):
        mapping = mapping_of(path)
        if any(split_extension(name)[0] == path.name for name in mapping.joins) and tables[1:]:
            continue
        file = CatalogFile.open(path, curves, Spool(most_bytes), mapping)
        opened.append((file, mapping, path))
        if holds_results(file.table) or len(find_pairs(file.table, file.side.translations)) > 2:
            return opened[-1]
    if not opened:
        raise InputError("The mapping joins every one of these tables. Drop the catalog too.")
    return max(opened, key=lambda own: len(own[0].table.columns))


def _header(start: bytes) -> str:
    """The first line, if it has just two words."""
    line = start.decode(errors="replace").lstrip("\ufeff# ").partition("\n")[0]
    return line if len(re.findall(r"[^\s,;]+", line)) == 2 else ""


def role_of(path: Path) -> str:
    """One of catalog, curve, mapping, side and spectrum."""
    name = path.name.lower()
    if name.endswith(".json"):
        return "mapping"
    if name.endswith(".info") or kind_of(path):
        return "side"
    if is_spectrum(path):
        return "spectrum"
    with path.open("rb") as stream:
        start = stream.read(_SVO_HEADER_BYTES)
        if b"<VOTABLE" in start and re.search(rb'<FIELD[^>]*name="Transmission"', start):
            return "curve"
        # Two columns can also be IDs and redshifts, to join.
        if any(map(is_redshift_name, re.findall(r"\w+", _header(start)))):
            return "catalog"
        stream.seek(max(0, path.stat().st_size - 300))
        lines = stream.read().replace(b"\0", b"").decode(errors="replace").strip().splitlines()
    # A catalog needs far more than two columns.
    ends = [re.split(r"[\s;]+|,(?=\s|\d*\.)", line.strip()) for line in lines[-2:]]
    is_curve = len(ends) == 2 and all(len(end) == 2 and all(map(is_number, end)) for end in ends)
    return "curve" if is_curve and path.suffix.lower() in CURVE_SUFFIXES else "catalog"
