"""Keeps a visitor's edits of galaxies, so that they can be undone, shared and found again."""

from collections.abc import Callable

import param

from dbviz.jobs.threads import DRAWING, Latest
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from dbviz.team.database import Database, timestamp
from dbviz.team.edits import EditLog, StoredEdit, add_edits, edits_seen_by, share_edits, undo_edit
from dbviz.team.keeper import EDITS
from engine.catalog.edit import Edit
from engine.errors import InputError


class Editing(param.Parameterized):
    """An edit from a link is shown, and kept only once the visitor says so or adds to it."""

    own: dict[int, StoredEdit] = param.Dict()  # type: ignore[assignment]
    of_others: dict[str, dict[int, StoredEdit]] = param.Dict()  # type: ignore[assignment]
    is_shared: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, store: Store, seat: Seat) -> None:
        super().__init__(own={}, of_others={})
        self._store, self._seat, self._keeper = store, seat, seat.shelf.keeper
        self.can_share = seat.user is not None
        self._logs: dict[str, EditLog] = {}  # by a catalog's key. With no store, the only copy.
        self._loading, self._unwritten_count = Latest(seat, self._fail, DRAWING), 0
        store.on_edit = lambda row, edit: self._add({row: edit})
        seat.listen(EDITS, self._load)
        store.param.watch(self._change_catalog, "entry")

    @property
    def is_from_link(self) -> bool:
        return self._store.edit != self._kept(self._store.row)

    @property
    def can_undo(self) -> bool:
        return self.is_from_link or self._store.row in self.own

    def keep(self) -> None:
        """The edit on show."""
        self._add({self._store.row: self._store.edit})

    def undo(self) -> None:
        """The last change to the galaxy on show."""
        store, author = self._store, self._seat.author
        if self.is_from_link:
            store.show_edits({store.row: self._kept(store.row)})
        elif stored := self.own.get(store.row):
            self._write(lambda database, name: undo_edit(database, name, stored.galaxy, author))
            self._take(self._log.without_last(stored.galaxy, author))

    def adopt(self, author: str, row: int | None = None) -> None:
        """Make a colleague's edit one's own. Without a row, those of all galaxies not edited."""
        theirs = self.of_others.get(author, {})
        rows = [n for n in theirs if n == row or (row is None and not self._kept(n))]
        self._add({n: theirs[n].edit for n in rows if theirs[n].edit})

    def share(self, is_shared: bool) -> None:
        if self.can_share:
            author = self._seat.author
            self._write(lambda database, name: share_edits(database, name, author, is_shared))

    def close(self) -> None:
        self._loading.cancel()

    @property
    def _log(self) -> EditLog:
        return self._logs.get(self._store.entry.key, EditLog())

    def _kept(self, row: int) -> Edit:
        """The visitor's own, or else the one that a file of results was made with."""
        if row in self.own:
            return self.own[row].edit
        stored = self._store.entry.stored
        return stored.edits.get(row, Edit()) if stored else Edit()

    def _add(self, edits: dict[int, Edit]) -> None:
        catalog, author = self._store.entry.catalog, self._seat.author
        added = [
            StoredEdit(catalog.key_of(row), author, timestamp(), edit)
            for row, edit in edits.items()
            if edit != self._kept(row)
        ]
        self._store.show_edits(edits)
        if added:
            self._write(lambda database, name: add_edits(database, name, added))
            self._take(self._log.with_added(added))

    def _take(self, log: EditLog) -> None:
        store, shown = self._store, self._store.edits
        self._logs[store.entry.key], by_author = log, log.latest(store.entry.catalog)
        own = by_author.pop(self._seat.author, {})
        rows = [n for n in own.keys() | self.own.keys() if shown.get(n, Edit()) == self._kept(n)]
        self.param.update(own=own, of_others=by_author, is_shared=log.is_shared)
        store.show_edits({row: self._kept(row) for row in rows})

    def _write(self, action: Callable[[Database, str], None]) -> None:
        if (keeper := self._keeper) is None:
            return

        def report(problem: str) -> None:
            self._unwritten_count -= 1
            if problem:
                self._store.notice = f"That was not stored, and will go with this tab. {problem}"

        # What is being read from the store would lack this change.
        self._loading.cancel()
        self._unwritten_count += 1
        identity = self._store.entry.identity
        self._seat.write(EDITS, identity, lambda: action(keeper.database, identity), report)

    def _change_catalog(self, *_: object) -> None:
        self._loading.cancel()
        self.own = {}
        self._take(self._log)
        self._load(self._store.entry.identity)

    def _load(self, _: str) -> None:
        keeper, identity, author = self._keeper, self._store.entry.identity, self._seat.author
        if keeper and not self._unwritten_count:
            self._loading.request(
                lambda: edits_seen_by(keeper.database, identity, author), self._take
            )

    def _fail(self, error: InputError) -> None:
        self._store.notice = f"Your edits could not be read. {error}"
