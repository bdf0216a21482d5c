"""Runs that were under way when the server stopped, with what they had fitted."""

import shutil
import uuid
from contextlib import ExitStack, suppress
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from dbviz.team.database import Database
from dbviz.team.runs import program_for
from engine.files import replacing
from engine.fit.settings import Settings, settings_json, stored_settings
from engine.locks import locked
from engine.population.population import Part, Population

_ROW = "catalog_row"


@dataclass(frozen=True)
class UnfinishedRun:
    id: str
    catalog: str  # its identity
    digest: str
    owner: str  # empty for a lone user
    author: str
    settings: Settings


def unfinished_runs(database: Database) -> list[UnfinishedRun]:
    runs = []
    for *texts, written in database.run(
        "SELECT id, catalog, digest, owner, author, settings FROM unfinished_runs ORDER BY rowid"
    ):
        with suppress(ValueError, TypeError):  # a later dbviz may share a user's own store
            runs.append(UnfinishedRun(*texts, stored_settings(written)))  # type: ignore[call-arg]
    return runs


class RunFolder:
    """The fitted rows of one unfinished run. Use it from one thread, and never a page's loop."""

    def __init__(self, database: Database, run: UnfinishedRun) -> None:
        self._database, self._run = database, run
        self._folder, self._lock = database.folder / "unfinished" / run.id, ExitStack()
        self._saved_rows = np.zeros(0, int)

    @property
    def _prefix(self) -> str:
        """Rows that another version fitted are not mixed with ours."""
        return program_for(self._run.settings).replace(" ", "-")

    def claim(self) -> None:
        """Raises `LockedError` if another dbviz is doing this run."""
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock.enter_context(locked(self._folder / "lock"))

    def create(self) -> None:
        self.claim()
        self._database.run(
            "INSERT INTO unfinished_runs (id, catalog, digest, owner, author, settings) "
            "VALUES (?, ?, ?, ?, ?, ?)",
            *astuple(self._run)[:-1],
            settings_json(self._run.settings),
        )

    def read(self) -> list[Part]:
        """The rows of a damaged file are left to be fitted again."""
        parts = []
        for path in self._folder.glob(f"{self._prefix}-*.arrow"):
            with suppress(pa.ArrowException, OSError):
                table = pa.ipc.open_file(path.read_bytes()).read_all()
                parts.append((table[_ROW].to_numpy(), table.drop_columns(_ROW)))
        self._saved_rows = np.concatenate([self._saved_rows, *(rows for rows, _ in parts)])
        return parts

    def save(self, population: Population) -> None:
        done = np.flatnonzero(population.is_done)
        if len(rows := np.setdiff1d(done, self._saved_rows)):
            table = population.rows(rows).append_column(_ROW, pa.array(rows))
            _write(table, self._folder / f"{self._prefix}-{uuid.uuid4().hex[:12]}.arrow")
            self._saved_rows = done

    def release(self) -> None:
        self._lock.close()

    def remove(self) -> None:
        self._database.run("DELETE FROM unfinished_runs WHERE id = ?", self._run.id)
        self.release()
        shutil.rmtree(self._folder, ignore_errors=True)


def _write(table: pa.Table, path: Path) -> None:
    with replacing(path) as partial, pa.ipc.new_file(str(partial), table.schema) as writer:
        writer.write_table(table)
