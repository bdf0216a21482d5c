"""A catalog that is open, from a file or from the two demos."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from engine.bundled import ASSETS
from engine.catalog.catalog import Catalog
from engine.catalog.files.sources import split_extension
from engine.catalog.mapping import Mapping
from engine.catalog.parse.spool import IN_MEMORY, Spool
from engine.catalog.read import CatalogFile, holds_results
from engine.errors import CatalogError
from engine.results.read import StoredResults, stored_results

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class CatalogEntry:
    key: str  # what a link calls it
    catalog: Catalog
    identity: str = ""  # what its marks and runs are stored under
    label: str = ""
    about: str = ""
    first_row: int = 0
    file: CatalogFile | None = None  # kept so that the mapping can be shown and changed
    mapping: Mapping = field(default_factory=Mapping)
    stored: StoredResults | None = None  # if the file holds results

    @property
    def title(self) -> str:
        return self.label or self.key


# key: (file, label, about, first galaxy)
_DEMOS = {
    "demo:cosmos": (
        "cosmos2020.fits",
        "COSMOS2020 (real galaxies)",
        "Weaver et al. 2022. Aperture fluxes, so aperture masses.",
        "90",
    ),
    "demo:mock": (
        "mock-goods-s.fits",
        "GOODS-S-like (mock galaxies)",
        "Simulated, with their true histories. None is real.",
        "mock-001",
    ),
}


@cache
def _demo(key: str) -> CatalogEntry:
    file_name, label, about, first_id = _DEMOS[key]
    file = CatalogFile.open(ASSETS / "demo" / file_name)
    catalog = file.read(Mapping()).finished()
    return CatalogEntry(key, catalog, key, label, about, catalog.row_of(first_id), file)


def demo_entry(key: str) -> CatalogEntry | None:
    return _demo(key) if key in _DEMOS else None


def demo_entries() -> list[CatalogEntry]:
    return [_demo(key) for key in _DEMOS]


def entry_of(file: CatalogFile, mapping: Mapping, key: str, identity: str = "") -> CatalogEntry:
    """Of a catalog or of results."""
    if holds_results(file.table):
        stored = stored_results(file.table, file.folder)
        about = f"Results for {str(stored.provenance.get('CATALOG', 'a catalog'))[:80]}."
        entry = CatalogEntry(key, stored.catalog, identity, about=about, stored=stored)
    else:
        entry = CatalogEntry(
            key, file.read(mapping).finished(), identity, file=file, mapping=mapping
        )
    _ = entry.catalog.digest  # slow for a large one, so not left to a page's loop
    return entry


def unused_key(wanted: str, entries: list[CatalogEntry]) -> str:
    taken = {entry.key for entry in entries}
    candidates = (wanted if n == 1 else f"{wanted} ({n})" for n in range(1, len(taken) + 2))
    return next(key for key in candidates if key not in taken)


def curve_paths(filter_names: Iterable[str]) -> list[Path]:
    """A filter that the user types may be a file. One from a saved mapping or a page never is."""
    return [Path(name) for name in filter_names if Path(name).suffix and Path(name).is_file()]


def named_files(texts: Iterable[PathLike]) -> tuple[tuple[str, ...], list[Path]]:
    """What a mapping calls the files that a user gave by path, and where they are."""
    names, paths = [], []
    for text in (os.fspath(own) for own in texts):
        file, extension = (text, "") if Path(text).exists() else split_extension(text)
        path = Path(file).expanduser()
        if not path.is_file() and len(path.parts) > 1:
            raise CatalogError(f"{file} is not there. Check its path.")
        names.append(path.name + f"[{extension}]" * bool(extension))
        paths += [path] * path.is_file()
    return tuple(names), paths


def open_file(
    path: PathLike,
    filters: Iterable[Path],
    mapping: Mapping,
    given: Sequence[Path] = (),
    spool: Spool = IN_MEMORY,
) -> CatalogFile:
    """One of the user's own files. `cat.fits[2]` names an extension too."""
    name = os.fspath(path)
    if name in _DEMOS and mapping.sources != Mapping().sources:
        name = str(ASSETS / "demo" / _DEMOS[name][0])
    if (demo := demo_entry(name)) and demo.file:
        return demo.file
    name, extension = (name, "") if Path(name).expanduser().exists() else split_extension(name)
    mapping = mapping.overruled(extension=extension)
    return CatalogFile.open(
        Path(name).expanduser(), filters, spool, mapping, given
    ).with_spectra_anywhere()
