"""Runs that are under way or were stopped early, with what they have fitted."""

import hashlib
import json
import shutil
import uuid
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from dbviz.team.database import Database
from dbviz.team.runs import program_for
from engine.batch.checkpoint import Checkpoint
from engine.population.population import Part, Population
from engine.settings.settings import Settings, settings_json, stored_settings
from engine.storage.locks import locked

_ROW = "catalog_row"


@dataclass(frozen=True)
class UnfinishedRun:
    id: str
    catalog: str  # its identity
    digest: str
    owner: str  # empty for a lone user
    author: str
    settings: Settings
    mapping: str = ""  # JSON: how the catalog was read, which may be its author's own way
    is_stopped: bool = False  # it was cancelled or it failed, so it waits to be asked for again

    @property
    def key(self) -> tuple[str, str, Settings]:
        """Runs with the same key fit the same galaxies in the same way."""
        return self.catalog, self.digest, self.settings


def unfinished_runs(database: Database) -> list[UnfinishedRun]:
    """List the runs that are under way and those that were stopped, the earliest first."""
    rows = database.run(
        "SELECT id, catalog, digest, owner, author, settings, mapping, is_stopped "
        "FROM unfinished_runs ORDER BY rowid"
    )
    runs = []
    for run_id, identity, digest, owner, author, written, mapping, is_stopped in rows:
        with suppress(ValueError, TypeError):  # a later dbviz may share a user's own store
            settings = stored_settings(written)
            runs.append(
                UnfinishedRun(
                    run_id, identity, digest, owner, author, settings, mapping, bool(is_stopped)
                )
            )
    return runs


class RunFolder:
    """The fitted rows of one unfinished run. Use it from one thread, and never a page's loop."""

    def __init__(self, database: Database, run: UnfinishedRun) -> None:
        self._database, self._run = database, run
        self._folder, self._lock = database.folder / "unfinished" / run.id, ExitStack()
        self._saved_rows = np.zeros(0, int)

    @cached_property
    def _checkpoint(self) -> Checkpoint:
        """Its key includes the program, so rows that another version fitted are not used."""
        run = self._run
        facts = [run.digest, settings_json(run.settings), program_for(run.settings)]
        return Checkpoint(self._folder, hashlib.sha256(json.dumps(facts).encode()).hexdigest())

    def claim(self) -> None:
        """Raises `LockedError` if another dbviz is doing this run."""
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock.enter_context(locked(self._folder / "lock"))

    def create(self) -> None:
        self.claim()
        run = self._run
        self._database.run(
            "INSERT INTO unfinished_runs (id, catalog, digest, owner, author, settings, mapping) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(run.id, run.catalog, run.digest, run.owner, run.author),
            *(settings_json(run.settings), run.mapping),
        )

    def read(self) -> list[Part]:
        """Return the saved parts. The rows of a damaged one are left to be fitted again."""
        parts = [
            (table[_ROW].to_numpy(), table.drop_columns(_ROW))
            for table in self._checkpoint.load_all()
        ]
        self._saved_rows = np.concatenate([self._saved_rows, *(rows for rows, _ in parts)])
        return parts

    def save(self, population: Population) -> None:
        """Add the rows of `population` that are not saved yet."""
        done = np.flatnonzero(population.is_done)
        rows = np.setdiff1d(done, self._saved_rows)
        if len(rows):
            table = population.rows(rows).append_column(_ROW, pa.array(rows))
            self._checkpoint.save(uuid.uuid4().hex[:12], table)
            self._saved_rows = done

    def mark_stopped(self) -> None:
        """Keep the next start of the server from going on with this run by itself."""
        self._database.run("UPDATE unfinished_runs SET is_stopped = 1 WHERE id = ?", self._run.id)

    def release(self) -> None:
        self._lock.close()

    def remove(self) -> None:
        self._database.run("DELETE FROM unfinished_runs WHERE id = ?", self._run.id)
        self.release()
        shutil.rmtree(self._folder, ignore_errors=True)


def drop_stopped_runs(database: Database, identity: str) -> None:
    """Delete the stopped runs of a catalog that is removed."""
    for run in unfinished_runs(database):
        if run.catalog == identity and run.is_stopped:
            RunFolder(database, run).remove()
