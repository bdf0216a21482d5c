"""The files that lie beside a catalog and belong to it: those of EAZY and FAST, and a ReadMe."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from engine.catalog import column_names
from engine.catalog.curves import EazyCurves, is_filter_res
from engine.catalog.parse import parse_table
from engine.catalog.parse.lines import lines_of
from engine.catalog.parse.spool import Spool
from engine.catalog.parse.table import Column, RawTable, arrow_texts
from engine.errors import CatalogError

ZOUT_PREFIX = "zout."
_ZERO_POINT_LINE = re.compile(r"(?:PRIOR_ABZP|AB_ZEROPOINT|# AB ZP:)[\s=]*(\d+\.?\d*)")


@dataclass(frozen=True, eq=False)
class SideFiles:
    """What they say. All is read at once, so the files may go afterwards."""

    translations: dict[str, str] = field(default_factory=dict)  # lower-case column to EAZY's name
    zout: RawTable | None = None
    zout_has_own_name: bool = False
    eazy_curves: EazyCurves | None = None
    zero_point: str = ""
    zero_point_file: str = ""


class Folder:
    """Finds the files that go with a catalog."""

    def __init__(self, catalog: Path) -> None:
        try:
            self._files = sorted(
                p
                for p in catalog.parent.iterdir()
                if p != catalog and p.is_file() and p.name[0] != "."
            )
        except OSError:
            self._files = []
        self._stem = Path(re.sub(r"\.(gz|bz2|xz)$", "", catalog.name)).stem.lower()

    @property
    def readme(self) -> Path | None:
        return self._find(".readme", "readme", "readme.txt")

    def side_files(self, table: RawTable, filter_files: Sequence[Path]) -> SideFiles:
        translate = self._find(".translate", "zphot.translate")
        translations = _translations(translate) if translate else {}
        zout = self._find(".zout", "photz.zout") or self._find(".zout.fits")
        codes = [translations.get(name.lower(), name) for name in table.names]
        is_eazy = any(re.fullmatch(r"E[0-9]{1,4}", code, re.IGNORECASE) for code in codes)
        res = next(filter(is_filter_res, [*filter_files, *self._files]), None) if is_eazy else None
        parameters = self._find(".param", "zphot.param", "fast.param") or self._find(".fout")
        lines = _lines(parameters) if parameters and is_eazy else []
        stated = next(
            (m[1] for _, line in lines if (m := _ZERO_POINT_LINE.match(line.strip()))), ""
        )
        return SideFiles(
            translations,
            parse_table(zout, spool=Spool(table.spool.most_unpacked_bytes)) if zout else None,
            zout is not None and zout.name.lower().startswith(f"{self._stem}."),
            EazyCurves(res) if res else None,
            stated,
            parameters.name if parameters and stated else "",
        )

    def _find(self, suffix: str, *usual_names: str) -> Path | None:
        """hdfn.zout serves hdfn.cat and also hdfn_v2.cat. The longest such name wins."""
        by_name = {path.name.lower(): path for path in self._files}
        named = [
            name
            for name in by_name
            if name.endswith(suffix)
            and re.match(rf"{re.escape(name.removesuffix(suffix))}($|[\W_])", self._stem)
        ]
        usual = next((name for name in usual_names if name in by_name), "")
        return by_name.get(max(named, key=len, default=usual))


def _translations(path: Path) -> dict[str, str]:
    pairs = {}
    for number, line in _lines(path):
        words = line.partition("#")[0].split()
        if len(words) == 1:
            raise CatalogError(
                f"{path.name}, line {number}, needs a column and its EAZY name, "
                "such as: f_f160w F205"
            )
        if words:
            pairs[words[0].lower()] = words[1]
    return pairs


def _lines(path: Path) -> Sequence[tuple[int, str]]:
    try:
        return list(itertools.islice(lines_of(path), 20_000))
    except OSError as error:
        raise CatalogError(f"{path.name} cannot be opened: {error.strerror}.") from error


def with_zout(table: RawTable, id_column: str | None, side: SideFiles) -> RawTable:
    """Add the redshifts of an EAZY .zout file as columns, matched by ID."""
    if side.zout is None or id_column is None:
        return table
    zout = side.zout
    zout_id = column_names.first_named(zout.names, column_names.ID_NAMES)
    wanted = (column_names.SPECTROSCOPIC_Z_NAMES, column_names.PHOTOMETRIC_Z_NAMES)
    z_names = [name for names in wanted if (name := column_names.first_named(zout.names, names))]
    if zout_id is None or not z_names:
        raise CatalogError(
            f"{zout.name} has no ID or no redshift column. Mend it, or move it from the folder."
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
    columns = [Column(ZOUT_PREFIX + z, pa.array(zout.numbers(z)).take(rows)) for z in z_names]
    matched = len(rows) - rows.null_count
    return table.with_columns(columns, f"{zout.name} gives redshifts for {matched:,} rows, by ID.")
