"""One visitor: their own state and page, tied to their browser tab."""

import threading
from collections.abc import Callable
from urllib.parse import urlencode

import panel as pn
import param
from bokeh.document import Document

from dbviz.shelf import Entry
from dbviz.state.importer import Importer
from dbviz.state.store import Store
from dbviz.views.page import build_page
from engine.fit.settings import Settings


class _PageLoop:
    """Runs actions on the document's own loop, and sends all that each changes as one message."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._lock = threading.Lock()
        # Panel drops whatever changes between sending the page and hearing that it has loaded.
        self._waiting: list[Callable[[], None]] | None = []
        pn.state.onload(self._release)

    def _release(self) -> None:
        with self._lock:
            waiting, self._waiting = self._waiting or [], None
        for action in waiting:
            self.dispatch(action)

    def dispatch(self, action: Callable[[], None]) -> None:
        def held() -> None:
            with pn.io.hold(self._document):
                action()

        with self._lock:
            if self._waiting is not None:
                self._waiting.append(action)
            elif self._document.session_context is not None:
                self._document.add_next_tick_callback(held)


def open_page(entries: list[Entry], settings: Settings | None = None) -> pn.Template:
    pn.extension("tabulator", "filedropper")
    assert pn.state.curdoc is not None
    dispatch = _PageLoop(pn.state.curdoc).dispatch
    store = Store(entries, settings or Settings(), dispatch)
    importer = Importer(store, dispatch)
    # Raw bytes: `location.sync` would turn the ID 007 into the number 7.
    asked = {
        name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items()
    }
    store.follow_link(asked.get("catalog"), asked.get("galaxy"))
    page = build_page(store, importer)

    location = pn.state.location
    if location is not None:

        def update_link(*_: object) -> None:
            location.search = "?" + urlencode(store.link, safe=":~")

        store.param.watch(update_link, ["entry", "row"])

    def close(_: object) -> None:
        # The page is gone, and must not be told.
        with param.discard_events(store), param.discard_events(importer):
            store.close()
            importer.close()

    pn.state.on_session_destroyed(close)
    return page
