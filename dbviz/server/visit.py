"""One visitor: their own state and page, tied to their browser tab."""

from collections.abc import Callable
from urllib.parse import urlencode

import panel as pn

from dbviz.shelf import Entry
from dbviz.state.importer import Importer
from dbviz.state.store import Store
from dbviz.views.page import build_page
from engine.fit.settings import Settings


def open_page(entries: list[Entry], settings: Settings | None = None) -> pn.Template:
    pn.extension("tabulator", "filedropper")
    document = pn.state.curdoc
    assert document is not None

    def dispatch(action: Callable[[], None]) -> None:
        """Run on the document's own loop, and send all that changes as one message."""

        def held() -> None:
            with pn.io.hold(document):
                action()

        if document.session_context is not None:
            document.add_next_tick_callback(held)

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
        store.close()
        importer.close()

    pn.state.on_session_destroyed(close)
    return page
