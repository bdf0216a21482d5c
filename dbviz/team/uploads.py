"""Catalogs that people have loaded in the page. Each is its owner's alone until it is shared."""

import json
import logging
import shutil
import uuid
import weakref
from dataclasses import dataclass, replace
from pathlib import Path

from dbviz.resources.entries import CatalogEntry, entry_of, entry_of_reading
from dbviz.team.database import Database, timestamp
from dbviz.team.runs import drop_runs
from dbviz.team.unfinished_runs import drop_stopped_runs
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile, holds_results
from engine.catalog.stored.decisions import Decisions
from engine.catalog.stored.reopen import reopen, reopen_unrecorded
from engine.catalog.stored.version_1 import is_from_version_1, version_1_id_column
from engine.errors import InputError
from engine.storage.files import replacing

logger = logging.getLogger(__name__)

PREFIX = "upload:"
# By ID and mapping: one copy in memory, for as long as any page or run has it.
OPEN_UPLOADS: weakref.WeakValueDictionary[tuple[str, str], CatalogEntry] = (
    weakref.WeakValueDictionary()
)


@dataclass(frozen=True)
class Upload:
    id: str
    owner: str
    name: str  # of the catalog among its files
    mapping: str  # JSON: what its owner said about it
    is_shared: bool
    time: str
    changes: tuple[str, ...] = ()  # how it is read differently since it was uploaded
    is_owner_told: bool = True  # of those changes

    @classmethod
    def new(cls, owner: str, name: str, mapping: str) -> "Upload":
        return cls(uuid.uuid4().hex[:12], owner, name, mapping, False, timestamp())

    @property
    def key(self) -> str:
        return PREFIX + self.id

    def is_visible_to(self, user: str | None) -> bool:
        """None is a lone user, who sees all."""
        return user in (None, self.owner) or bool(self.is_shared)

    def as_entry(self, entry: CatalogEntry) -> CatalogEntry:
        """Give a reading of its file this upload's names."""
        return replace(
            entry, key=self.key, identity=self.key, label=self.name, revision=self.mapping
        )

    def folder(self, database: Database) -> Path:
        return database.folder / "uploads" / self.id


def upload_key_in(identity: str) -> str:
    """Return the key of the upload that a catalog is or was made from, or empty text."""
    return identity.partition(" ")[0] if identity.startswith(PREFIX) else ""


def opened_upload(database: Database, upload: Upload) -> CatalogEntry:
    """Read an upload as it was read before. The store is told of any difference."""
    entry = OPEN_UPLOADS.get((upload.id, upload.mapping))
    if entry is None:
        entry = upload.as_entry(_read(database, upload))
    return OPEN_UPLOADS.setdefault((upload.id, upload.mapping), entry)


def _read(database: Database, upload: Upload) -> CatalogEntry:
    rows = database.run(
        "SELECT mapping, decisions, old_id_columns, changes FROM uploads WHERE id = ?", upload.id
    )
    if not rows:
        raise InputError(f"{upload.name} has been removed.")
    said_json, decisions_json, id_columns_json, changes_json = rows[0]
    path = upload.folder(database) / upload.name
    said = Mapping.from_json(said_json, f"The mapping of {upload.name}")
    file = CatalogFile.open(path, mapping=said)
    if holds_results(file.table):
        return entry_of(file, said, "")
    if decisions_json is None:
        opened = reopen_unrecorded(path, file, said)
        old_id_columns = [opened.decisions.id_column]
        if is_from_version_1(said):
            old_id_columns.append(version_1_id_column(file, said))
    else:
        opened = reopen(path, file, said, Decisions.from_json(decisions_json))
        old_id_columns = json.loads(id_columns_json)
    if decisions_json is None or opened.changes:
        for change in opened.changes:
            logger.warning("%s is read differently from before: %r", upload.key, change)
        database.run(
            "UPDATE uploads SET decisions = ?, old_id_columns = ?, changes = ?, is_owner_told = ? "
            "WHERE id = ? AND decisions IS ?",  # unless its owner has just corrected it
            *(opened.decisions.to_json(), json.dumps(old_id_columns)),
            *(json.dumps(json.loads(changes_json) + opened.changes), not opened.changes),
            *(upload.id, decisions_json),
        )
    entry = entry_of_reading(opened.file, opened.reading)
    return replace(entry, old_id_columns=tuple(old_id_columns))


def listed_uploads(database: Database) -> list[Upload]:
    """The newest first."""
    rows = database.run(
        "SELECT id, owner, name, mapping, is_shared, time, changes, is_owner_told FROM uploads "
        "ORDER BY rowid DESC"
    )
    return [
        replace(Upload(*row), changes=tuple(json.loads(changes)), is_owner_told=bool(is_told))
        for *row, changes, is_told in rows
    ]


def _decisions_json(entry: CatalogEntry) -> str | None:
    """A file of results has none, since it records how its own catalog was read."""
    return Decisions.of(entry.reading).to_json() if entry.reading else None


def store_upload(
    database: Database, upload: Upload, entry: CatalogEntry, files: list[Path]
) -> None:
    """Keep an upload's files, with all that was decided in reading them as `entry`."""
    folder = upload.folder(database)
    folder.mkdir(parents=True)
    try:
        # The files are whole before they are listed.
        for file in files:
            with replacing(folder / file.name) as partial:
                shutil.copyfile(file, partial)
        database.run(
            "INSERT INTO uploads (id, owner, name, mapping, is_shared, time, decisions) "
            "VALUES (?, ?, ?, ?, 0, ?, ?)",
            upload.id,
            upload.owner,
            upload.name,
            upload.mapping,
            upload.time,
            _decisions_json(entry),
        )
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def share_upload(database: Database, upload: Upload, is_shared: bool) -> None:
    database.run("UPDATE uploads SET is_shared = ? WHERE id = ?", is_shared, upload.id)


def remap_upload(database: Database, entry: CatalogEntry) -> None:
    """Store the owner's new reading, which settles any earlier changes as well."""
    database.run(
        "UPDATE uploads SET mapping = ?, decisions = ?, changes = '[]', is_owner_told = 1 "
        "WHERE id = ?",
        entry.revision,
        _decisions_json(entry),
        entry.key.removeprefix(PREFIX),
    )


def note_owner_is_told(database: Database, upload: Upload) -> None:
    """Record that the owner has seen how the upload's reading changed."""
    database.run("UPDATE uploads SET is_owner_told = 1 WHERE id = ?", upload.id)


def remove_upload(database: Database, upload: Upload) -> None:
    """With its runs. Its marks, edits and corrections stay in the database."""
    database.run("DELETE FROM uploads WHERE id = ?", upload.id)
    drop_runs(database, upload.key)
    drop_stopped_runs(database, upload.key)
    shutil.rmtree(upload.folder(database), ignore_errors=True)
