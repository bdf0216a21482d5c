"""All that belongs to one open page."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from urllib.parse import parse_qs

import param

from dbviz.state.calibrating import Calibrating
from dbviz.state.catalog_results import CatalogResults
from dbviz.state.catalogs import Catalogs
from dbviz.state.counts import Counts
from dbviz.state.downloads import Downloads
from dbviz.state.editing import Editing
from dbviz.state.importer import Importer
from dbviz.state.lab import Lab
from dbviz.state.link import Query, follow_link, go_to_place, link_of
from dbviz.state.marking import Marking
from dbviz.state.samp_link import SampLink
from dbviz.state.sample import Sample
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from dbviz.state.validation import Validation

Order = Callable[[str, Any], None]
"""Has the page carry out a command."""


class Visitor:
    def __init__(self, seat: Seat, order: Order) -> None:
        self.seat, self._order = seat, order
        self.store = store = Store(seat)
        # First to hear of another catalog, so that nothing meets the marks of the one before.
        self.marking = Marking(store, seat)
        self.catalogs = Catalogs(store, seat)
        self.editing = Editing(store, seat)
        self.results = CatalogResults(store, seat)
        self.sample = Sample(store, self.results, self.marking, seat)
        self.counts = Counts(store, self.results, seat)
        self.samp = SampLink(store, self.sample, seat)
        self.importer = Importer(store, self.catalogs, seat)
        self.calibrating = Calibrating(store, self.catalogs, seat)
        self.downloads = Downloads(seat, lambda piece: order("download", piece))
        self.lab = Lab(store, seat)
        self.validation = Validation(store, seat)

    def follow(self, query: Query) -> None:
        def go() -> None:
            follow_link(query, self.store, self.sample, self.lab)
            if self.store.view.tab == "validation":
                self.validation.show_if_done()

        self.catalogs.with_loaded(query.get("catalog", [""])[0], go)

    def go_back_to(self, link: object) -> None:
        query = parse_qs(str(link).removeprefix("?"))
        catalog = query.get("catalog", [""])[0]

        def go() -> None:
            go_to_place(query, self.store)
            self._order("link", link_of(self.store, self.sample, self.lab))
            self._order("went-back", None)

        self.catalogs.with_loaded(catalog, go)

    def keep_link_current(self) -> None:
        def update(*_: object) -> None:
            if self.lab.is_moving:  # browsers limit how often an address may change
                return
            self._order("link", link_of(self.store, self.sample, self.lab))

        self.store.param.watch(update, ["entry", "row", "edits", "pin", "view"])
        for form in (self.store.form, self.lab.form):
            form.param.watch(update, "settings")
        self.sample.param.watch(update, "picks")
        self.lab.param.watch(update, ["design", "is_moving"])
        if not (self.store.notice or self.catalogs.opening):  # a bad link stays, to be mended
            update()

    def close(self) -> None:
        parts = (
            self.store,
            self.marking,
            self.catalogs,
            self.sample,
            self.editing,
            self.results,
            self.samp,
            self.counts,
            self.importer,
            self.calibrating,
            self.downloads,
            self.lab,
            self.validation,
        )
        self.seat.close()
        # The page is gone, and must not be told.
        with ExitStack() as stack:
            for part in parts:
                stack.enter_context(param.discard_events(part))
            for part in parts:
                part.close()
