"""Catalogs that people have loaded in the page. Each is its owner's alone until it is shared."""

import shutil
import uuid
import weakref
from dataclasses import dataclass, replace
from pathlib import Path

from dbviz.resources.entries import CatalogEntry, entry_of
from dbviz.team.database import Database, timestamp
from dbviz.team.runs import drop_runs
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile
from engine.files import replacing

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
    mapping: str  # JSON
    is_shared: bool
    time: str

    @classmethod
    def new(cls, owner: str, name: str, mapping: str) -> "Upload":
        return cls(uuid.uuid4().hex[:12], owner, name, mapping, False, timestamp())

    @property
    def key(self) -> str:
        return PREFIX + self.id

    def is_visible_to(self, user: str | None) -> bool:
        """None is a lone user, who sees all."""
        return user in (None, self.owner) or bool(self.is_shared)

    def folder(self, database: Database) -> Path:
        return database.folder / "uploads" / self.id


def opened_upload(database: Database, upload: Upload) -> CatalogEntry:
    entry = OPEN_UPLOADS.get((upload.id, upload.mapping))
    if entry is None:
        mapping = Mapping.from_json(upload.mapping, f"The mapping of {upload.name}")
        file = CatalogFile.open(upload.folder(database) / upload.name, mapping=mapping)
        entry = replace(entry_of(file, mapping, upload.key, upload.key), label=upload.name)
    return OPEN_UPLOADS.setdefault((upload.id, upload.mapping), entry)


def listed_uploads(database: Database) -> list[Upload]:
    """The newest first."""
    rows = database.run(
        "SELECT id, owner, name, mapping, is_shared, time FROM uploads ORDER BY rowid DESC"
    )
    return [Upload(*row) for row in rows]


def store_upload(database: Database, upload: Upload, files: list[Path]) -> None:
    """The files are whole before they are listed."""
    folder = upload.folder(database)
    folder.mkdir(parents=True)
    try:
        for file in files:
            with replacing(folder / file.name) as partial:
                shutil.copyfile(file, partial)
        database.run(
            "INSERT INTO uploads (id, owner, name, mapping, is_shared, time) "
            "VALUES (?, ?, ?, ?, 0, ?)",
            upload.id,
            upload.owner,
            upload.name,
            upload.mapping,
            upload.time,
        )
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def share_upload(database: Database, upload: Upload, is_shared: bool) -> None:
    database.run("UPDATE uploads SET is_shared = ? WHERE id = ?", is_shared, upload.id)


def remap_upload(database: Database, upload: Upload, mapping: str) -> None:
    database.run("UPDATE uploads SET mapping = ? WHERE id = ?", mapping, upload.id)


def remove_upload(database: Database, upload: Upload) -> None:
    """With its runs. Its marks stay in the database."""
    database.run("DELETE FROM uploads WHERE id = ?", upload.id)
    drop_runs(database, upload.key)
    shutil.rmtree(upload.folder(database), ignore_errors=True)
