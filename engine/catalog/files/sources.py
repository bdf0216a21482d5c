"""Put one table together from a catalog's file and whatever is joined to it."""

import re
from collections.abc import Iterator
from pathlib import Path

from engine.catalog.column_names import ID_NAMES, first_named, is_redshift_name
from engine.catalog.files.folder import Folder
from engine.catalog.files.joins import joined
from engine.catalog.files.long_form import one_row_a_galaxy
from engine.catalog.mapping import NONE, Mapping
from engine.catalog.parse import parse_table
from engine.catalog.parse.parts import Choice
from engine.catalog.parse.spool import Spool
from engine.catalog.parse.table import RawTable
from engine.errors import CatalogError

_WITH_EXTENSION = re.compile(r"(.+)\[([^\[\]]+)\]")
_ERROR_MARK = "+err"


def split_extension(name: str) -> tuple[str, str]:
    """`cat.fits[2]` is the file and one of its tables."""
    found = _WITH_EXTENSION.fullmatch(name)
    return (found[1], found[2]) if found else (name, "")


def _in_ascii(names: tuple[str, ...]) -> Iterator[str]:
    for number, name in enumerate(names, 1):
        yield name.removesuffix(_ERROR_MARK) if name not in ("", "-") else f"col{number}"
        if name.endswith(_ERROR_MARK):
            yield f"{name.removesuffix(_ERROR_MARK)}_err"


def table_of(folder: Folder, readme: Path | None, spool: Spool, mapping: Mapping) -> RawTable:
    choice = Choice(mapping.extension, tuple(_in_ascii(mapping.names)))
    main = one_row_a_galaxy(parse_table(folder.catalog, readme, spool, choice))
    table, parts = main, {key.casefold() for p in main.parts for key in (p.name, str(p.number))}
    for name in (own for own in mapping.joins if own != NONE):
        is_same_file = name.casefold() in parts
        file_name, extension = (name, "") if folder.named(name) else split_extension(name)
        path = folder.catalog if is_same_file else folder.needed(file_name)
        other = parse_table(path, None, spool, Choice(name if is_same_file else extension))
        table = joined(table, other, mapping, is_same_file)
    return table if mapping.joins else _with_redshifts(table, folder, spool, mapping)


def _with_redshifts(table: RawTable, folder: Folder, spool: Spool, mapping: Mapping) -> RawTable:
    """From another table of the same file, if they are only there."""

    def has_them(names: tuple[str, ...] | list[str]) -> bool:
        wanted = {name.casefold() for name in mapping.z_columns}
        return any(
            name.casefold() in wanted if wanted else is_redshift_name(name) for name in names
        )

    others = [part for part in table.parts if part.name != table.part and has_them(part.columns)]
    if has_them(table.names) or not others:
        return table
    # One with IDs is the surer match.
    part = max(others, key=lambda own: bool(first_named(list(own.columns), ID_NAMES)))
    other = parse_table(folder.catalog, None, spool, Choice(part.name))
    try:
        return joined(table, other, mapping, is_same_file=True)
    except CatalogError as error:
        return table.with_columns([], f"The redshifts of {part.name} were not joined. {error}")
