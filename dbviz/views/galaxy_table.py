"""Pick a galaxy: a table, a search box, and previous and next."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from dbviz.state.listing import EXTRA, ID, Listing
from dbviz.state.store import Store
from dbviz.views.parts import column, message, row, styles, text_pane, widget_options, write

_LINES_SENT = 70
_LINES_ABOVE = 30


class WindowedList(JSComponent):
    """Tabulator pages on the server too, but always opens on page 1 and not on the chosen row."""

    view = param.Dict()

    _esm = styles("list.js")
    _stylesheets: ClassVar = [styles("list.css")]

    def __init__(self, on_message: Callable[[Any], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_message = on_message

    def _handle_msg(self, data: Any) -> None:
        self._on_message(data)


class GalaxyTable(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._search = pn.widgets.TextInput(placeholder="Search IDs", **widget_options("search"))
        self._previous, self._next = (
            pn.widgets.Button(label=sign, **widget_options(name, width=30))
            for name, sign in (("previous", "‹"), ("next", "›"))
        )
        self._extra = pn.widgets.Select(**widget_options("extra-column"))
        self._problem = text_pane()
        self._list = WindowedList(
            self._act, css_classes=["galaxies"], sizing_mode="stretch_width", margin=0
        )
        self._change_catalog()
        self._search.param.watch(self._filter, "value_input")
        self._search.param.watch(lambda _: self._pick(self._listing.best_match()), "enter_pressed")
        self._extra.param.watch(self._show_extra, "value")
        self._previous.on_click(lambda _: self._pick(self._listing.neighbour(store.row, -1)))
        self._next.on_click(lambda _: self._pick(self._listing.neighbour(store.row, +1)))
        store.param.watch(self._follow, ["entry", "row"])

    def _follow(self, *events: Any) -> None:
        if any(event.name == "entry" for event in events):
            self._change_catalog()
        else:
            self._reveal(self._listing.place_of(self._store.row))

    def _change_catalog(self) -> None:
        catalog = self._store.entry.catalog
        self._listing = Listing(catalog)
        options = {"Third column: measured bands": ""}
        options |= {f"Third column: {name}": name for name in catalog.other_columns}
        self._extra.param.update(options=options, value="", visible=len(options) > 1)
        self._search.param.update(value="", value_input="")
        self._reveal(self._store.row)

    def _filter(self, *_: object) -> None:
        self._listing.search(self._search.value_input or "")
        self._reveal(self._listing.place_of(self._store.row) or 0)

    def _show_extra(self, *_: object) -> None:
        self._listing.show_extra(self._extra.value or None)
        self._reveal(self._listing.place_of(self._store.row) or 0)

    def _act(self, request: Any) -> None:
        match request:
            case {"pick": int(row)} if 0 <= row < len(self._listing.catalog):
                self._pick(row)
            case {"sort": int(by)} if ID <= by <= EXTRA:
                self._listing.sort(by)
                self._reveal(0)
            case {"top": int(place)}:
                self._send(place, reveal=None)

    def _pick(self, row: int | None) -> None:
        if row is not None:
            self._store.pick(row)

    def _reveal(self, place: int | None) -> None:
        listing, row = self._listing, self._store.row
        self._send(place or 0, reveal=place or 0)
        self._previous.disabled = listing.neighbour(row, -1) is None
        self._next.disabled = listing.neighbour(row, +1) is None
        write(self._problem, message("" if len(listing.order) else "No ID has that text.", "hint"))

    def _send(self, place: int, reveal: int | None) -> None:
        listing, first = self._listing, max(place - _LINES_ABOVE, 0)
        self._list.view = {
            "headings": ["ID", "z", listing.extra_name],
            "sorted_by": listing.sorted_by,
            "is_descending": listing.is_descending,
            "count": len(listing.order),
            "first": first,
            "rows": [list(line) for line in listing.lines(first, _LINES_SENT)],
            "selected": self._store.row,
            "reveal": reveal,
        }

    def __panel__(self) -> pn.Column:
        controls = row(self._search, self._previous, self._next, gap_px=4)
        return column(controls, self._list, self._problem, self._extra)
