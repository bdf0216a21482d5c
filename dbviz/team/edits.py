"""People's edits of galaxies. Each change is a row, so that the last can be undone."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from dbviz.team.database import Database
from engine.catalog.catalog import Catalog
from engine.catalog.edit import Edit


@dataclass(frozen=True)
class StoredEdit:
    galaxy: str  # as a link names it
    author: str
    time: str
    edit: Edit  # whole, and not what has changed since the one before


@dataclass(frozen=True)
class EditLog:
    """What one person may see of a catalog's edits: their own, and those that others share."""

    edits: tuple[StoredEdit, ...] = ()  # the earliest first
    is_shared: bool = False  # their own

    def with_added(self, edits: list[StoredEdit]) -> "EditLog":
        return replace(self, edits=(*self.edits, *edits))

    def without_last(self, galaxy: str, author: str) -> "EditLog":
        places = [n for n, e in enumerate(self.edits) if (e.galaxy, e.author) == (galaxy, author)]
        return replace(
            self, edits=tuple(e for n, e in enumerate(self.edits) if n not in places[-1:])
        )

    def latest(self, catalog: Catalog) -> dict[str, dict[int, StoredEdit]]:
        """By author and row, without the galaxies and bands that the catalog no longer has."""
        rows = catalog.rows_of({own.galaxy for own in self.edits})
        names, found = {band.name for band in catalog.bands}, dict[str, dict[int, StoredEdit]]()
        for own in (own for own in self.edits if own.galaxy in rows):
            edit = replace(own.edit, left_out=tuple(n for n in own.edit.left_out if n in names))
            found.setdefault(own.author, {})[rows[own.galaxy]] = replace(own, edit=edit)
        return found


def add_edits(database: Database, identity: str, edits: list[StoredEdit]) -> None:
    database.run_many(
        "INSERT INTO edits (catalog, galaxy, author, time, edit) VALUES (?, ?, ?, ?, ?)",
        [(identity, e.galaxy, e.author, e.time, json.dumps(asdict(e.edit))) for e in edits],
    )


def undo_edit(database: Database, identity: str, galaxy: str, author: str) -> None:
    database.run(
        "DELETE FROM edits WHERE id = "
        "(SELECT max(id) FROM edits WHERE catalog = ? AND galaxy = ? AND author = ?)",
        identity,
        galaxy,
        author,
    )


def share_edits(database: Database, identity: str, author: str, is_shared: bool) -> None:
    add = "INSERT OR IGNORE INTO shared_edits (catalog, author) VALUES (?, ?)"
    remove = "DELETE FROM shared_edits WHERE catalog = ? AND author = ?"
    database.run(add if is_shared else remove, identity, author)


def edits_seen_by(database: Database, identity: str, author: str) -> EditLog:
    sharers = "SELECT author FROM shared_edits WHERE catalog = ?"
    rows = database.run(
        "SELECT galaxy, author, time, edit FROM edits "
        f"WHERE catalog = ? AND (author = ? OR author IN ({sharers})) ORDER BY id",
        identity,
        author,
        identity,
    )
    edits = []
    for galaxy, own_author, time, written in rows:
        with suppress(TypeError):  # a later dbviz may share a user's own store
            values = {name: _as_tuples(value) for name, value in json.loads(written).items()}
            edits.append(StoredEdit(galaxy, own_author, time, Edit(**values)))
    return EditLog(tuple(edits), (author,) in database.run(sharers, identity))


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
