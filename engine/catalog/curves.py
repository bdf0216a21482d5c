"""Users' own filter curves: two-column files, folders of them, and EAZY's FILTER.RES."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.band_names import match_band
from engine.catalog.bands.filters import Filter, load_filter, per_photon
from engine.catalog.parse.binary import first_table, reading
from engine.catalog.parse.cells import is_number
from engine.catalog.parse.lines import lines_of
from engine.errors import CatalogError

AA_PER_UNIT = {"Å": 1.0, "nm": 10.0, "µm": 1e4}
CURVE_SUFFIXES = {
    ".dat",
    ".txt",
    ".par",
    ".csv",
    ".tsv",
    ".res",
    ".pb",
    ".filt",
    ".ecsv",
    ".asc",
    ".xml",
}
MAX_CURVE_BYTES = 2**25
_UNIT_WORDS = {
    "Å": r"å|aa|ang|angstroms?|ångströms?",
    "nm": r"nm|nanomet(er|re)s?",
    "µm": r"[uµμ]m|microns?|micromet(er|re)s?",
}
_FAR_INFRARED = re.compile(
    r"scuba|jcmt|alma|aztec|laboca|saboca|nika|noema|mambo|toltec|bolocam|planck|iras|akari|fis"
    r"|herschel|pacs|spire|mips|hawc|sofia|sub_?mm|fir(?![a-z])|\d_?(um|mu|micron|mm|ghz)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Curve:
    filter: Filter
    note: str  # how it was read


def checked_filter(name: str, wavelength_aa: Floats, transmission: Floats) -> Filter:
    """Ascending, with no negative values and a peak of at most 1."""
    problem = _fault(wavelength_aa, transmission)
    if problem:
        raise CatalogError(
            f"The filter curve {name} {problem}. A curve has two columns: wavelength, in rising or "
            "falling order, and then transmission."
        )
    order = np.argsort(wavelength_aa, kind="stable")
    clipped = np.maximum(transmission[order], 0)
    return Filter(name, wavelength_aa[order], clipped / (100 if clipped.max() > 1.5 else 1))


def _fault(wavelength: Floats, transmission: Floats) -> str:
    if len(wavelength) < 2 or len(wavelength) != len(transmission):
        return "has fewer than two points"
    if not (np.isfinite(wavelength).all() and np.isfinite(transmission).all()):
        return "has values that are not finite"
    steps = np.diff(wavelength)
    if wavelength.min() <= 0 or not ((steps >= 0).all() or (steps <= 0).all()) or not steps.any():
        return "has a first column that is no ordered list of wavelengths"
    if transmission.max() <= 0 or np.trapezoid(np.maximum(transmission, 0), wavelength) == 0:
        return "transmits nothing"
    if transmission.min() < -0.05 * transmission.max():
        return "has strongly negative transmission"
    return ""


def read_curve(path: Path, band_name: str = "") -> Curve:
    """`band_name`, like the file's name, can settle the unit of wavelength."""
    words, points, lines = [], [], _lines(path)
    if lines and lines[0][1].lstrip().lower().startswith(("<?xml", "<votable")):
        return _svo_curve(path, "\n".join(line for _, line in lines), band_name)
    for number, line in lines:
        cells = re.split(
            r"[\s;]+" if re.search(r";|\d,\d+\s+-?\d", line) else r"[\s,]+", line.strip()
        )
        if len(cells) >= 2 and all(map(is_number, cells[:2])) and cells[0][0] not in "<>":
            points.append([_float(cell) for cell in cells[:2]])
        elif points and not line.lstrip().startswith("#"):
            raise CatalogError(
                f"{path.name}, line {number}, is not a wavelength and a transmission."
            )
        else:
            words.append(line)
    wavelength, transmission = np.reshape(points, (-1, 2)).T
    unscaled = checked_filter(path.stem, wavelength, transmission)
    unit, reason = _wavelength_unit(path, " ".join(words), unscaled.pivot_aa, band_name)
    per_cent = ", in per cent" if transmission.max() > 1.5 else ""
    return Curve(
        Filter(path.stem, unscaled.wavelength_aa * AA_PER_UNIT[unit], unscaled.transmission),
        f"{path.name}: wavelengths in {unit} ({reason}){per_cent}",
    )


def _svo_curve(path: Path, text: str, band_name: str) -> Curve:
    """A VOTable of the SVO Filter Profile Service. Its DetectorType is 0 if it counts energy."""
    with reading(path.name, "VOTable"):
        found = first_table(text, path.name)
        table, said = found.to_table(), {own.name: str(own.value) for own in found.params}
        wavelength, transmission = (
            np.ma.filled(c, np.nan).astype(float).data for c in table.columns[:2].values()
        )
    unscaled = checked_filter(path.stem, np.array(wavelength), np.array(transmission))
    header = f"{table.columns[0].unit or ''} {said.get('WavelengthUnit', '')}"
    unit, reason = _wavelength_unit(path, header, unscaled.pivot_aa, band_name)
    curve = Filter(path.stem, unscaled.wavelength_aa * AA_PER_UNIT[unit], unscaled.transmission)
    counts_energy = said.get("DetectorType", "").strip().lower() in (
        "0",
        "energy",
        "energy counter",
    )
    note = f"{path.name}: wavelengths in {unit} ({reason})" + ", counting energy" * counts_energy
    return Curve(per_photon(curve) if counts_energy else curve, note)


def _float(cell: str) -> float:
    return float(cell.lower().lstrip("<>").replace(",", ".").replace("d", "e").replace("−", "-"))


def _lines(path: Path) -> list[tuple[int, str]]:
    try:
        if path.stat().st_size > MAX_CURVE_BYTES:
            raise CatalogError(f"{path.name} is too large to be a filter curve. Choose another.")
        return list(lines_of(path))
    except OSError as error:
        raise CatalogError(f"The filter file {path} cannot be opened: {error.strerror}.") from error


def _wavelength_unit(path: Path, header: str, pivot: float, band_name: str) -> tuple[str, str]:
    stated = [
        unit
        for unit, words in _UNIT_WORDS.items()
        if re.search(rf"(?<![^\W_])(?<!\d\s)({words})(?![^\W_])", header, re.IGNORECASE)
    ]
    if len(stated) == 1 and 800 < pivot * AA_PER_UNIT[stated[0]] < 3e7:
        return stated[0], "from its header"
    for name in (path.stem, band_name):
        for known in match_band(name).filters:
            for unit, scale in AA_PER_UNIT.items():
                if 0.6 < pivot * scale / load_filter(known).pivot_aa < 1.6:
                    return unit, "from its name"
    if 0.08 < pivot < 100:
        return "µm", "from their size"
    if 100 <= pivot < 1300 and _FAR_INFRARED.search(f"{path.stem} {band_name}"):
        return "µm", "from its name"
    if 100 <= pivot < 1300:
        return "nm", "from their size; for µm, say so in a first line"
    if 1300 <= pivot < 4000 and _FAR_INFRARED.search(f"{path.stem} {band_name}"):
        return "µm", "from its name"
    if 2600 < pivot < 3e7:
        return "Å", "from their size"
    raise CatalogError(
        f"{path.name} is centred on {pivot:.4g}, which does not tell Å from nm or µm. "
        "Put its unit in a first line, such as: # wavelength in nm"
    )


def is_filter_res(path: Path) -> bool:
    name = path.name.upper()
    return bool(re.search(r"FILTER.*\.RES", name)) and not name.endswith(".INFO")


class EazyCurves:
    """EAZY's FILTER.RES: curves known by their place in the list, from 1."""

    def __init__(self, path: Path, counts_energy: bool = False) -> None:
        self.name, self._counts_energy = path.name, counts_energy
        self._lines = _lines(path)
        self._starts: list[int] = []
        position = 0
        while position < len(self._lines):
            self._starts.append(position)
            count = self._lines[position][1].split()[0]
            is_count = count.isdecimal() and len(count) < 10  # int() refuses thousands of digits
            if not is_count or position + int(count) >= len(self._lines):
                raise self._damaged(len(self._starts))
            position += 1 + int(count)

    def get(self, number: int) -> Filter | None:
        if not 1 <= number <= len(self._starts):
            return None
        start = self._starts[number - 1]
        count, *title = self._lines[start][1].split()
        rows = [line.split() for _, line in self._lines[start + 1 : start + 1 + int(count)]]
        try:
            _, wavelength_aa, transmission = np.array(rows, dtype=float).T
        except ValueError as error:
            raise self._damaged(number) from error
        order = np.argsort(wavelength_aa, kind="stable")
        name = " ".join([f"F{number}", *title[:1]])
        curve = checked_filter(name, wavelength_aa[order], transmission[order])
        return per_photon(curve) if self._counts_energy else curve

    def _damaged(self, number: int) -> CatalogError:
        line_number = self._lines[self._starts[number - 1]][0]
        return CatalogError(
            f"{self.name} is cut short or damaged in filter {number}, from line {line_number}. "
            "Copy it again from EAZY."
        )


def curve_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and the curve files in the folders named."""
    files = []
    for path in paths:
        if path.is_dir():
            inside = sorted(p for p in path.iterdir() if p.is_file() and not p.name.startswith("."))
            found = [p for p in inside if p.suffix.lower() in CURVE_SUFFIXES or is_filter_res(p)]
            if not found:
                suffixes = ", ".join(sorted(CURVE_SUFFIXES))
                raise CatalogError(f"{path} holds no filter curves. Their names end in {suffixes}.")
            files += found
        elif path.is_file():
            files.append(path)
        else:
            raise CatalogError(f"{path} is not there. Give --filters a curve file or a folder.")
    return files
