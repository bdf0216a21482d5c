"""A library from a folder of BC03's own .ised files."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from engine.arrays import Floats
from engine.catalog.parse.unpack import unpacked
from engine.constants import YEARS_PER_GYR
from engine.emission.binning import bc03_to_lnu, rebinned, wavelength_edges_aa
from engine.emission.library import METALLICITIES, StellarLibrary, library_error
from engine.emission.remnants import remnant_fraction
from engine.errors import SettingsError

_METALLICITY_OF_CODE = dict(zip(("22", "32", "42", "52", "62", "72"), METALLICITIES, strict=True))
_IMF_OF_WORD = {"chab": "chabrier", "salp": "salpeter", "kroup": "kroupa"}
_NAME = re.compile(r"(.*)_m([2-7]2)_(chab|salp|kroup)_ssp\.ised(\.gz)?")


@dataclass(frozen=True)
class FileSet:
    """The files of one resolution and IMF, by metallicity."""

    title: str
    imf: str
    paths: tuple[tuple[float, Path], ...]

    @property
    def metallicities(self) -> tuple[float, ...]:
        """The metallicities that have a file."""
        return tuple(metallicity for metallicity, _ in self.paths)


def find_files(folder: Path, imf: str | None) -> FileSet:
    """Find the largest set of .ised files of an IMF. If none is named, Chabrier's is preferred."""
    if not folder.is_dir():
        raise library_error(
            f"{folder} is no folder. Use bc03, fsps, or a folder of BC03 .ised files."
        )
    sets: dict[tuple[str, str], dict[float, Path]] = defaultdict(dict)
    for path in sorted(folder.glob("[!.]*.ised*")):
        match = _NAME.fullmatch(path.name)
        if match:
            sets[match[1], _IMF_OF_WORD[match[3]]].setdefault(_METALLICITY_OF_CODE[match[2]], path)
    if not sets:
        raise library_error(
            f"{folder} has no file named like bc2003_lr_m42_chab_ssp.ised. It needs the binary "
            "Padova 1994 SSPs (m22 to m72); BC03's bin_ised makes them from .ised_ASCII files."
        )
    present = [name for name in _IMF_OF_WORD.values() if any(name == key[1] for key in sets)]
    chosen = imf or present[0]
    if chosen not in present:
        raise SettingsError("imf", f"{folder} has no {chosen} files. Use {' or '.join(present)}.")
    title = max(
        (key[0] for key in sets if key[1] == chosen),
        key=lambda t: (len(sets[t, chosen]), "_lr" in t),
    )
    return FileSet(title, chosen, tuple(sorted(sets[title, chosen].items())))


def load_files(files: FileSet) -> StellarLibrary:
    """Return the library of a set of files, reading them again if any has changed."""
    try:
        stamps = tuple((path.stat().st_size, path.stat().st_mtime_ns) for _, path in files.paths)
    except OSError as error:
        raise library_error(f"{error.filename} cannot be opened: {error.strerror}.") from error
    return _load(files, stamps)


@lru_cache(maxsize=4)
def _load(files: FileSet, stamps: tuple[tuple[int, int], ...]) -> StellarLibrary:
    """`stamps` only keys the cache, so that a file that changes is read again."""
    populations = [read_ised(path) for _, path in files.paths]
    first = populations[0]
    for (metallicity, path), found in zip(files.paths, populations, strict=True):
        if found.metallicity not in (None, metallicity):
            raise library_error(
                f"{path.name} holds Z = {found.metallicity:g}. Give it back its own name."
            )
        has_same_ages = np.array_equal(found.age_gyr, first.age_gyr)
        if not has_same_ages or found.has_remnants != first.has_remnants:
            raise library_error(
                f"{path.name} is from another release than the rest. Keep one in a folder."
            )
    return StellarLibrary(
        f"BC03 ({files.title}), {files.imf.title()} IMF",
        files.metallicities,
        first.age_gyr,
        wavelength_edges_aa(),
        np.array([rebinned(found.wavelength_aa, found.lnu_erg_s_hz) for found in populations]),
        np.array([found.surviving_fraction for found in populations]),
        np.array([_remnants(found, files.imf) for found in populations]),
        first.has_remnants,
    )


@dataclass(frozen=True, eq=False)
class Population:
    """The simple stellar population in one .ised file."""

    metallicity: float | None  # where the header states it
    age_gyr: Floats
    wavelength_aa: Floats
    lnu_erg_s_hz: Floats  # [age, wavelength]
    surviving_fraction: Floats
    remnant_fraction: Floats | None  # where the file has them
    has_remnants: bool


def _remnants(population: Population, imf: str) -> Floats:
    if population.remnant_fraction is not None:
        return population.remnant_fraction
    # The surviving mass counts them, so find the living mass that gives it.
    living = np.linspace(0.2, 1, 400)
    remnants = remnant_fraction(living, imf)
    return np.interp(population.surviving_fraction, living + remnants, remnants)


def read_ised(path: Path) -> Population:
    """Read a binary .ised file, which may be compressed."""
    try:
        with unpacked(path) as plain:
            order, records = _fortran_records(plain.read_bytes())

        def numbers(record: bytes) -> Floats:
            count = int(np.frombuffer(record, f"{order}i4", 1)[0])
            return np.frombuffer(record, f"{order}f4", max(count, 1), offset=4).astype(float)

        age_yr, wavelength_aa = numbers(records[0]), numbers(records[1])
        spectra = np.array([numbers(record) for record in records[2 : 2 + len(age_yr)]])
        after = [numbers(record) for record in records[2 + len(age_yr) :]]
        surviving = after[1].reshape(age_yr.shape)
        lnu = bc03_to_lnu(wavelength_aa, spectra)
        if not (np.isfinite(lnu).all() and np.all(surviving > 0) and np.all(np.diff(age_yr) >= 0)):
            raise ValueError("impossible values")
    except (OSError, ValueError, IndexError) as error:
        raise library_error(
            f"{path.name} is cut short, or is no binary .ised file. Copy it again."
        ) from error
    # The 2016 release adds the returned gas, and there living stars, remnants and gas sum to 1.
    is_living_only = len(after) > 12 and np.allclose(surviving + after[9] + after[12], 1, atol=0.02)
    stated = re.search(rb"Z=(\d\.\d+)", records[0])
    return Population(
        float(stated[1]) if stated else None,
        age_yr / YEARS_PER_GYR,
        wavelength_aa,
        lnu,
        surviving,
        after[9] if len(after) > 9 and after[9].shape == surviving.shape else None,
        has_remnants=not is_living_only,
    )


def _fortran_records(content: bytes) -> tuple[str, list[bytes]]:
    """Each record lies between two copies of its length, whose size and byte order vary."""
    for order, size in (("<", 4), ("<", 8), (">", 4), (">", 8)):
        records, position = [], 0
        while position < len(content):
            marker = content[position : position + size]
            end = position + size + int.from_bytes(marker, "little" if order == "<" else "big")
            if end == position + size or content[end : end + size] != marker:
                break
            records.append(content[position + size : end])
            position = end + size
        else:
            return order, records
    raise ValueError("no Fortran records")
