"""The uploads that one visitor may see: opening, keeping, sharing and removing them."""

import logging
import weakref
from collections.abc import Callable
from dataclasses import replace

import param

from dbviz.jobs.threads import DISK, FILES, LatestRequest
from dbviz.resources.entries import CatalogEntry, unused_key
from dbviz.state.context import VisitContext
from dbviz.state.loading.dropped import DroppedFiles
from dbviz.state.page_state import PageState
from dbviz.team import uploads
from dbviz.team.store import UPLOADS
from dbviz.team.uploads import OPEN_UPLOADS, Upload, opened_upload
from engine.errors import InputError

logger = logging.getLogger(__name__)


def _leave() -> None:
    pass


class Catalogs(param.Parameterized):
    uploads: dict[str, Upload] = param.Dict()  # type: ignore[assignment]
    opening: str = param.String()  # type: ignore[assignment]

    def __init__(self, state: PageState, context: VisitContext) -> None:
        super().__init__(uploads={})
        self._state, self._context, self._store = state, context, context.resources.store
        self._opening = LatestRequest(context, self._fail, FILES)
        self.user = context.user
        context.listen(UPLOADS, self._refresh)
        self._refresh()
        if self._store:
            self._store.read_lists_soon()

    @property
    def own_upload(self) -> Upload | None:
        """The open catalog, if it is this visitor's to change."""
        upload = self.uploads.get(self._state.entry.key)
        return upload if upload and self.user in (None, upload.owner) else None

    def choose(self, key: str) -> None:
        def show() -> None:
            if key != self._state.entry.key and self._is_loaded(key):
                self._state.open(self._state.entry_named(key))

        self.with_loaded(key, show)

    def with_loaded(self, key: str, then: Callable[[], None]) -> None:
        """`then` is called at once, unless `key` is an upload that has first to be read."""
        self.close()
        upload, store = self.uploads.get(key), self._store
        if upload is None or store is None or self._is_loaded(key):
            then()
            return

        def add(entry: CatalogEntry) -> None:
            self.opening = ""
            if key in self.uploads:
                self._state.entries = [*self._state.entries, entry]
            then()

        if entry := OPEN_UPLOADS.get((upload.id, upload.mapping)):
            add(entry)
        else:
            self.opening = upload.name
            self._opening.request(lambda: opened_upload(store.database, upload), add)

    def add(self, entry: CatalogEntry, file_name: str, dropped: DroppedFiles) -> None:
        """Open a new upload and, if there is a store, keep it. This disposes of `dropped`."""
        store, most_gb = self._store, self._context.resources.limits.stored_gb
        clear: Callable[[], None] = dropped.clear
        if "spectrum" in dropped.roles.values():  # they are read for as long as it is open
            weakref.finalize(entry.file.folder if entry.file else entry.catalog, dropped.clear)
            clear = _leave
        if store is None:
            DISK.submit(clear)
            self._state.add(replace(entry, key=unused_key(file_name, self._state.entries)))
            return
        upload = Upload.new(self._context.author, file_name, entry.mapping.to_json())
        entry = replace(entry, key=upload.key, identity=upload.key, label=file_name)
        OPEN_UPLOADS[upload.id, upload.mapping] = entry
        self._state.add(entry)

        def keep() -> None:
            try:
                store.check_room(most_gb)
                uploads.store_upload(store.database, upload, dropped.files)
            finally:
                clear()
            logger.info("%r uploaded %r as %s.", upload.owner, upload.name, upload.key)

        self._write(keep, "This catalog was not stored, and will go when the tab closes.")

    def remap(self, entry: CatalogEntry) -> None:
        """Open another reading of a catalog. For one's own upload, that is kept."""
        self._state.add(entry)
        if (upload := self.own_upload) and (store := self._store):
            mapping = entry.mapping.to_json()
            self._write(
                lambda: uploads.remap_upload(store.database, upload, mapping),
                "The new mapping was not stored.",
            )

    def share(self, is_shared: bool) -> None:
        if (upload := self.own_upload) and (store := self._store):
            if not is_shared:
                self._context.resources.runs.cancel_all_of(upload.key, but_of=self._context.owner)
            self._write(
                lambda: uploads.share_upload(store.database, upload, is_shared),
                "The sharing was not changed.",
            )

    def remove(self) -> None:
        if (upload := self.own_upload) and (store := self._store):
            logger.info("%r removed %s.", upload.owner, upload.key)
            self._context.resources.runs.cancel_all_of(upload.key)
            self._write(
                lambda: uploads.remove_upload(store.database, upload), "It was not removed."
            )

    def close(self) -> None:
        self._opening.cancel()
        self.opening = ""

    def _is_loaded(self, key: str) -> bool:
        return any(entry.key == key for entry in self._state.entries)

    def _write(self, action: Callable[[], None], if_it_fails: str) -> None:
        def report(problem: str) -> None:
            if problem:
                self._state.notice = f"{if_it_fails} {problem}"

        self._context.write(UPLOADS, "", action, report)

    def _refresh(self, _: str = "") -> None:
        if self._store is None:
            return
        state = self._state
        visible = {own.key: own for own in self._store.uploads if own.is_visible_to(self.user)}
        gone, was_own = self.uploads.keys() - visible.keys(), self.own_upload is not None
        state.entries = [entry for entry in state.entries if entry.key not in gone]
        if (closed := state.entry).key in gone:
            state.open(state.entries[0])
            state.notice = f"{closed.title} is {'removed' if was_own else 'no longer shared'}."
        self.uploads = visible

    def _fail(self, error: InputError) -> None:
        self.opening, self._state.notice = "", str(error)
