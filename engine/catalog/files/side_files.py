"""What the files of EAZY and FAST that go with a catalog say about it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

import pyarrow as pa
import pyarrow.compute as pc

from engine.catalog import column_names
from engine.catalog.curves import EazyCurves, is_filter_res
from engine.catalog.files.eazy_files import (
    Parameter,
    number_in,
    read_parameters,
    read_translations,
    read_zero_points,
)
from engine.catalog.files.folder import Folder, stem_of
from engine.catalog.parse import parse_table
from engine.catalog.parse.spool import Spool
from engine.catalog.parse.table import RawTable, arrow_texts, shortened
from engine.errors import CatalogError

ZOUT_PREFIX = "zout."
_KINDS = {
    "translate": (".translate", ".translate.csv"),
    "param": (".param", ".fout"),
    "zout": (".zout", ".zout.fits"),
    "zeropoint": (".zeropoint",),
    "readme": ("readme", "readme.txt"),
}


@dataclass(frozen=True, eq=False)
class SideFiles:
    """All is read at once, so the files may go afterwards."""

    translations: dict[str, str] = field(default_factory=dict)  # lower-case column to EAZY's name
    error_scales: dict[str, float] = field(default_factory=dict)
    zero_points: dict[int, float] = field(default_factory=dict)  # by filter number
    parameters: dict[str, Parameter] = field(default_factory=dict)
    is_for_another_catalog: bool = False  # the parameters name one, and were not asked for
    zout: RawTable | None = None
    zout_has_own_name: bool = False
    eazy_curves: EazyCurves | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()  # files beside the catalog that may be meant for it

    def text(self, key: str) -> str:
        return self.parameters[key].value if key in self.parameters else ""

    def is_on(self, key: str) -> bool:
        return self.text(key)[:1].lower() in ("y", "t", "1")

    def number(self, key: str) -> float | None:
        if key not in self.parameters:
            return None
        if not math.isfinite(value := number_in(self.text(key))):
            raise CatalogError(
                f"{self.parameters[key].file} gives {key} as {self.text(key)[:40]!r}, which is no "
                "number. Mend that line."
            )
        return value


def kind_of(path: Path) -> str | None:
    """Of side file, by its name."""
    if is_filter_res(path):
        return "filters"
    return next((kind for kind, ends in _KINDS.items() if path.name.lower().endswith(ends)), None)


def named_side_files(folder: Folder, names: Sequence[str]) -> dict[str, Path]:
    named = {}
    for path in map(folder.needed, names):
        if (kind := kind_of(path)) is None:
            raise CatalogError(
                f"The name {path.name} does not say what kind of side file it is. It must end in "
                ".translate, .param, .fout, .zout, .zeropoint or ReadMe, or hold FILTER.RES."
            )
        named[kind] = path
    return named


def side_files_of(
    table: RawTable, folder: Folder, named: dict[str, Path], filter_files: Sequence[Path]
) -> SideFiles:
    param_files = [named["param"]] if "param" in named else _parameter_files(folder)
    parameters = {k: v for path in param_files[::-1] for k, v in read_parameters(path).items()}
    catalogs = _catalogs_named(parameters)
    # FAST names its catalog without the ending.
    stems = {*catalogs, *map(stem_of, catalogs)}
    is_for_another = bool(catalogs) and folder.stem not in stems
    side = SideFiles(
        parameters=parameters, is_for_another_catalog=is_for_another and "param" not in named
    )

    def found(kind: str, *usual_names: str) -> Path | None:
        """The one named, then one of the run that a parameter file is of, then by the catalog."""
        roots = (path.parent / path.name.rpartition(".")[0] for path in param_files[:1])
        of_the_run = (
            Path(f"{stem}{end}")
            for root in roots
            for stem in (root, str(root).removesuffix(".zphot"))
            for end in _KINDS[kind]
        )
        beside = (folder.find(start + end) for start in ("", ".zphot") for end in _KINDS[kind])
        usual = (folder.find("/", name) for name in usual_names)
        places = (named.get(kind), *beside, *(p for p in of_the_run if p.is_file()), *usual)
        return next(filter(None, places), None)

    translate = found("translate", "zphot.translate", "photz.translate")
    if translate:
        translations, scales = read_translations(translate)
        side = replace(side, translations=translations, error_scales=scales)
    if zout := found("zout", "photz.zout", "photz.zout.fits"):
        spool = Spool(table.spool.most_unpacked_bytes)
        is_its_own = "zout" in named or zout.name.lower().startswith(f"{folder.stem}.")
        side = replace(side, zout=parse_table(zout, spool=spool), zout_has_own_name=is_its_own)
    codes = [side.translations.get(name.lower(), name) for name in table.names]
    if not any(re.fullmatch(r"E[0-9]{1,4}", code, re.IGNORECASE) for code in codes):
        return replace(
            side, unused=tuple(p.name for p in folder.files if kind_of(p) == "translate")
        )
    res = named.get("filters") or next(filter(is_filter_res, filter_files), None)
    side = _with_curves(side, folder, res, param_files)
    side = _with_zero_points(side, found("zeropoint", "zphot.zeropoint"), "zeropoint" in named)
    used = [path.name for path in (translate, *param_files) if path]
    used += [side.eazy_curves.name] if side.eazy_curves else []
    return replace(side, notes=(f"Read with {', '.join(used)}.", *side.notes)) if used else side


def _catalogs_named(parameters: dict[str, Parameter]) -> list[str]:
    """Return the lower-case name of the catalog that EAZY or FAST is told to read, if any."""
    paths = (parameters[key].value for key in ("CATALOG_FILE", "CATALOG") if key in parameters)
    return [PureWindowsPath(path).name.lower() for path in paths]


def _parameter_files(folder: Folder) -> list[Path]:
    """Those that name the catalog come first, then those named like it, then the usual ones."""
    everywhere = [*folder.files, *folder.subfolder("OUTPUT")]

    def names_it(path: Path) -> bool:
        ours = (folder.catalog.name.lower(), folder.stem)
        return any(name in ours for name in _catalogs_named(read_parameters(path)))

    its_own = [path for path in everywhere if path.suffix.lower() == ".param" and names_it(path)]
    by_name = folder.find(".param") or folder.find(".zphot.param")
    usual = folder.find("/", "zphot.param", "fast.param", "photz.param", "photz.zphot.param")
    its_own.sort(key=lambda path: path not in (by_name, usual))
    first = next(filter(None, (*its_own, by_name, usual)), None)
    return [path for path in (first, folder.find(".fout")) if path]


def _with_curves(
    side: SideFiles, folder: Folder, path: Path | None, param_files: list[Path]
) -> SideFiles:
    wanted, warnings = side.text("FILTERS_RES"), []
    if path is None and wanted:
        path = folder.referred_to(wanted, param_files[0])
    if path is None and (beside := [own for own in folder.files if is_filter_res(own)]):
        path = max(beside, key=lambda own: own.stat().st_size)  # a later list only adds to it
        if wanted or len(beside) > 1:
            cause = (
                f"{wanted[:80]} was not found" if wanted else "There are several lists of curves"
            )
            warnings.append(f"{cause}, so {path.name} was used. To choose, add --side-file FILE.")
    counts_energy = side.number("FILTER_FORMAT") == 0
    notes = ("FILTER_FORMAT is 0, so the curves were taken to count energy.",) * counts_energy
    curves = EazyCurves(path, counts_energy) if path else None
    return replace(side, eazy_curves=curves, notes=notes, warnings=tuple(warnings))


def _with_zero_points(side: SideFiles, path: Path | None, is_named: bool) -> SideFiles:
    if path is None or not (factors := read_zero_points(path)):
        return side
    # EAZY needs GET_ZP_OFFSETS. eazy-py, which alone has CAT_HAS_EXTCORR, does not look at it.
    is_off = side.text("GET_ZP_OFFSETS") and not side.is_on("GET_ZP_OFFSETS")
    if is_off and not (is_named or side.text("CAT_HAS_EXTCORR")):
        words = f"{path.name} was not applied, as GET_ZP_OFFSETS is off. To apply it, add "
        return replace(side, warnings=(*side.warnings, f"{words}--side-file {path.name}."))
    words = f"{path.name} multiplies fluxes by {min(factors.values()):.3g} to "
    words += f"{max(factors.values()):.3g}."
    return replace(side, zero_points=factors, warnings=(*side.warnings, words))


def with_zout(table: RawTable, id_column: str | None, side: SideFiles) -> RawTable:
    """Add the redshifts of an EAZY .zout file as columns, matched by ID."""
    if side.zout is None or id_column is None:
        return table
    zout, chosen = side.zout, side.text("NAME_ZPHOT")
    zout_id = column_names.first_named(zout.names, column_names.ID_NAMES)
    z_names = [
        name
        for name in zout.names
        if column_names.is_redshift_name(name)
        or name.lower().startswith(("z", "l68", "u68", chosen.lower() or "z"))
    ]
    if zout_id is None or not z_names:
        raise CatalogError(
            f"{zout.name} has no ID or no redshift column. Mend it, or move it from the folder."
        )
    if chosen and not zout.find(chosen):
        raise CatalogError(
            f"{side.parameters['NAME_ZPHOT'].file} names the column {chosen[:40]!r}, and "
            f"{zout.name} has {shortened(z_names)}. Mend NAME_ZPHOT."
        )
    ours, theirs = (
        arrow_texts(source.column(name).texts())
        for source, name in ((table, id_column), (zout, zout_id))
    )
    if ours.equals(theirs):
        rows = pa.array(range(len(ours)))
    elif not side.zout_has_own_name:
        # Most catalogs count 1, 2, 3, so shared IDs alone do not show that the files are a pair.
        return table.with_columns([], f"{zout.name} lists other galaxies, and was not used.")
    elif len(pc.unique(theirs)) < len(theirs):
        raise CatalogError(f"{zout.name} repeats an ID, so its rows cannot be matched. Mend it.")
    else:
        rows = pc.index_in(ours, theirs)
    columns = [
        replace(column, name=ZOUT_PREFIX + column.name)
        for column in zout.columns_at(z_names, rows, zout.spool)
    ]
    matched = len(rows) - rows.null_count
    return table.with_columns(columns, f"{zout.name} matches {matched:,} rows, by ID.")
