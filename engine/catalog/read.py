"""Read a catalog in three steps: find its files, parse them, and interpret the columns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from engine.catalog import questions
from engine.catalog.build import build_catalog
from engine.catalog.catalog import Catalog
from engine.catalog.curves import curve_files
from engine.catalog.interpret import id_column_of, interpret
from engine.catalog.mapping import Mapping
from engine.catalog.parse import parse_table
from engine.catalog.parse.table import RawTable
from engine.catalog.plan import Plan
from engine.catalog.redshifts import redshifts_and_distances
from engine.catalog.side_files import Folder, SideFiles, with_zout
from engine.errors import CatalogError


@dataclass(frozen=True, eq=False)
class Reading:
    """How a file was understood. There is a catalog unless there are questions."""

    table: RawTable
    plan: Plan
    catalog: Catalog | None = None
    questions: tuple[str, ...] = ()
    rows_by_z_column: tuple[int, ...] = ()

    def finished(self) -> Catalog:
        if self.catalog is None:
            raise CatalogError(f"{self.table.name}: " + "\n".join(self.questions))
        return self.catalog


@dataclass(frozen=True, eq=False)
class CatalogFile:
    """A parsed file, which can be interpreted again and again as the user changes the mapping."""

    table: RawTable
    side: SideFiles
    filter_files: tuple[Path, ...]

    @classmethod
    def open(cls, path: Path, filters: Iterable[Path] = ()) -> "CatalogFile":
        folder, filter_files = Folder(path), tuple(curve_files(filters))
        table = parse_table(path, folder.readme)
        return cls(table, folder.side_files(table, filter_files), filter_files)

    def with_filters(self, filter_files: Iterable[Path]) -> "CatalogFile":
        return replace(self, filter_files=tuple(filter_files))

    def read(self, mapping: Mapping) -> Reading:
        id_column = id_column_of(self.table, mapping, self.side.translations)
        table = with_zout(self.table, id_column, self.side)
        plan = interpret(table, mapping, self.side, self.filter_files)
        try:
            asked = questions.about_columns(table, plan)
            redshift, distance_mpc, counts = redshifts_and_distances(table, plan)
            asked += questions.about_units(table, plan, redshift, distance_mpc)
            catalog = None if asked else build_catalog(table, plan, redshift, distance_mpc)
        except CatalogError as error:
            # The plan is still worth showing: choosing another column may be the mend.
            message = str(error).removeprefix(table.name).lstrip(":, ")
            return Reading(table, plan, questions=(message,))
        return Reading(table, plan, catalog, tuple(asked), tuple(counts))
