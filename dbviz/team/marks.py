"""What people have said about galaxies. Nothing is overwritten: a change of mind is a new mark."""

import hashlib
from dataclasses import astuple, dataclass

import numpy as np

from dbviz.team.database import Database, timestamp
from engine.catalog.catalog import Catalog
from engine.errors import InputError

VERDICTS = ("good", "doubtful", "bad")  # from best to worst
WITHDRAWN = "withdrawn"
MAX_NOTE_CHARACTERS = 500


@dataclass(frozen=True)
class Mark:
    galaxy: str  # as a link names it
    author: str
    time: str
    verdict: str  # empty for a note alone
    note: str
    photometry: str  # tells when the catalog has changed under a mark

    @classmethod
    def new(cls, catalog: Catalog, row: int, author: str, verdict: str, note: str) -> "Mark":
        note = " ".join("".join(c if c.isprintable() else " " for c in note).split())
        if len(note) > MAX_NOTE_CHARACTERS:
            raise InputError(
                f"That note has {len(note):,} characters, and the limit is {MAX_NOTE_CHARACTERS}."
            )
        return cls(catalog.key_of(row), author, timestamp(), verdict, note, _digest(catalog, row))

    def is_of_other_photometry(self, catalog: Catalog, row: int) -> bool:
        return self.photometry != _digest(catalog, row)


def _digest(catalog: Catalog, row: int) -> str:
    """To five figures, so that the last bits of a unit's conversion do not count."""
    numbers = np.append(np.sort(catalog.flux_ujy[row]), catalog.redshift[row])
    return hashlib.sha256(" ".join(f"{n:.5g}" for n in numbers).encode()).hexdigest()[:12]


def add_mark(database: Database, identity: str, mark: Mark) -> None:
    database.run(
        "INSERT INTO marks (catalog, galaxy, author, time, verdict, note, photometry) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        identity,
        *astuple(mark),
    )


def marks_of(database: Database, identity: str) -> list[Mark]:
    """The earliest first."""
    rows = database.run(
        "SELECT galaxy, author, time, verdict, note, photometry FROM marks WHERE catalog = ? "
        "ORDER BY id",
        identity,
    )
    return [Mark(*row) for row in rows]


def verdicts_by_author(marks: list[Mark]) -> dict[str, str]:
    latest = {mark.author: mark.verdict for mark in marks if mark.verdict}
    return {author: verdict for author, verdict in latest.items() if verdict != WITHDRAWN}


def joint_verdict(marks: list[Mark]) -> str:
    """Where people disagree, the worst."""
    return max(verdicts_by_author(marks).values(), key=VERDICTS.index, default="")
