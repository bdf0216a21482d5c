"""The uploads that one visitor may see: opening, keeping, sharing and removing them."""

import logging
import weakref
from collections.abc import Callable
from dataclasses import replace

import param

from dbviz.entries import Entry, unused_key
from dbviz.jobs.threads import DISK, FILES, Latest
from dbviz.state.dropped import DroppedFiles
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from dbviz.team import uploads
from dbviz.team.keeper import UPLOADS
from dbviz.team.uploads import OPEN_UPLOADS, Upload, opened_upload
from engine.errors import InputError

logger = logging.getLogger(__name__)


def _leave() -> None:
    pass


class Catalogs(param.Parameterized):
    uploads: dict[str, Upload] = param.Dict()  # type: ignore[assignment]
    opening: str = param.String()  # type: ignore[assignment]

    def __init__(self, store: Store, seat: Seat) -> None:
        super().__init__(uploads={})
        self._store, self._seat, self._keeper = store, seat, seat.shelf.keeper
        self._opening = Latest(seat, self._fail, FILES)
        self.user = seat.user
        seat.listen(UPLOADS, self._refresh)
        self._refresh()
        if self._keeper:
            self._keeper.read_lists_soon()

    @property
    def own_upload(self) -> Upload | None:
        """The open catalog, if it is this visitor's to change."""
        upload = self.uploads.get(self._store.entry.key)
        return upload if upload and self.user in (None, upload.owner) else None

    def choose(self, key: str) -> None:
        def show() -> None:
            if key != self._store.entry.key and self._is_loaded(key):
                self._store.open(self._store.entry_named(key))

        self.with_loaded(key, show)

    def with_loaded(self, key: str, then: Callable[[], None]) -> None:
        """`then` is called at once, unless `key` is an upload that has first to be read."""
        self.close()
        upload, keeper = self.uploads.get(key), self._keeper
        if upload is None or keeper is None or self._is_loaded(key):
            then()
            return

        def add(entry: Entry) -> None:
            self.opening = ""
            if key in self.uploads:
                self._store.entries = [*self._store.entries, entry]
            then()

        if entry := OPEN_UPLOADS.get((upload.id, upload.mapping)):
            add(entry)
        else:
            self.opening = upload.name
            self._opening.request(lambda: opened_upload(keeper.database, upload), add)

    def add(self, entry: Entry, file_name: str, dropped: DroppedFiles) -> None:
        """Open a new upload and, if there is a store, keep it. This disposes of `dropped`."""
        keeper, most_gb = self._keeper, self._seat.shelf.limits.stored_gb
        clear: Callable[[], None] = dropped.clear
        if "spectrum" in dropped.roles.values():  # they are read for as long as it is open
            weakref.finalize(entry.file.folder if entry.file else entry.catalog, dropped.clear)
            clear = _leave
        if keeper is None:
            DISK.submit(clear)
            self._store.add(replace(entry, key=unused_key(file_name, self._store.entries)))
            return
        upload = Upload.new(self._seat.author, file_name, entry.mapping.to_json())
        entry = replace(entry, key=upload.key, identity=upload.key, label=file_name)
        OPEN_UPLOADS[upload.id, upload.mapping] = entry
        self._store.add(entry)

        def keep() -> None:
            try:
                keeper.check_room(most_gb)
                uploads.keep_upload(keeper.database, upload, dropped.files)
            finally:
                clear()
            logger.info("%r uploaded %r as %s.", upload.owner, upload.name, upload.key)

        self._write(keep, "This catalog was not stored, and will go when the tab closes.")

    def remap(self, entry: Entry) -> None:
        """Open another reading of a catalog. For one's own upload, that is kept."""
        self._store.add(entry)
        if (upload := self.own_upload) and (keeper := self._keeper):
            mapping = entry.mapping.to_json()
            self._write(
                lambda: uploads.remap_upload(keeper.database, upload, mapping),
                "The new mapping was not stored.",
            )

    def share(self, is_shared: bool) -> None:
        if (upload := self.own_upload) and (keeper := self._keeper):
            if not is_shared:
                self._seat.shelf.runs.cancel_all_of(upload.key, but_of=self._seat.owner)
            self._write(
                lambda: uploads.share_upload(keeper.database, upload, is_shared),
                "The sharing was not changed.",
            )

    def remove(self) -> None:
        if (upload := self.own_upload) and (keeper := self._keeper):
            logger.info("%r removed %s.", upload.owner, upload.key)
            self._seat.shelf.runs.cancel_all_of(upload.key)
            self._write(
                lambda: uploads.remove_upload(keeper.database, upload), "It was not removed."
            )

    def close(self) -> None:
        self._opening.cancel()
        self.opening = ""

    def _is_loaded(self, key: str) -> bool:
        return any(entry.key == key for entry in self._store.entries)

    def _write(self, action: Callable[[], None], if_it_fails: str) -> None:
        def report(problem: str) -> None:
            if problem:
                self._store.notice = f"{if_it_fails} {problem}"

        self._seat.write(UPLOADS, "", action, report)

    def _refresh(self, _: str = "") -> None:
        if self._keeper is None:
            return
        store = self._store
        visible = {own.key: own for own in self._keeper.uploads if own.is_visible_to(self.user)}
        gone, was_own = self.uploads.keys() - visible.keys(), self.own_upload is not None
        store.entries = [entry for entry in store.entries if entry.key not in gone]
        if (closed := store.entry).key in gone:
            store.open(store.entries[0])
            store.notice = f"{closed.title} is {'removed' if was_own else 'no longer shared'}."
        self.uploads = visible

    def _fail(self, error: InputError) -> None:
        self.opening, self._store.notice = "", str(error)
