"""Pick a galaxy: a table, a search box, and previous and next."""

import json
from collections.abc import Callable
from typing import Any

from dbviz.state.loading.listing import EXTRA, ID, Listing
from dbviz.state.population.plot_data import Selection
from dbviz.state.visitor import Visitor
from dbviz.team.marked import FILTERS
from dbviz.views.html import button, div, message, select, tag
from dbviz.views.screen import Screen

_LINES_SENT = 70
_LINES_ABOVE = 30


class GalaxyTable:
    """Tabulator pages on the server too, but always opens on page 1 and not on the chosen row."""

    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        state, sample, self._marking = visitor.state, visitor.sample, visitor.marking
        self._screen, self._state = screen, state
        self._sample, self._revealed, self._place = sample, (0, 0), 0
        self._change_catalog()
        screen.on("search", self._filter)
        screen.on("search-done", self._pick_match)
        screen.on("extra-column", self._show_extra)
        screen.on("list-pick", self._pick)
        screen.on("list-sort", self._sort)
        screen.on("list-scroll", self._scroll)
        screen.on_click("previous", lambda: self._pick(self._listing.neighbour(state.row, -1)))
        screen.on_click("next", lambda: self._pick(self._listing.neighbour(state.row, +1)))
        state.param.watch(self._follow, ["entry", "row"])
        sample.param.watch(lambda event: self._follow_selection(event.new), "selection")
        self._marking.param.watch(self._follow_marks, "marked")
        state.param.watch(self._follow_view, "view")

    def _follow_view(self, event: Any) -> None:
        if event.old.marked != event.new.marked:
            self._follow_marks()

    def _follow_marks(self, *_: object) -> None:
        self._rearrange(lambda: self._listing.keep_only(self._marking.passing))

    def _follow_selection(self, selection: Selection | None) -> None:
        is_ours = selection is not None and selection.population.catalog is self._listing.catalog
        self._rearrange(lambda: self._listing.follow(selection if is_ours else None))

    def _rearrange(self, change: Callable[[], None]) -> None:
        if self._listing.catalog is not self._state.entry.catalog:  # it is about to be replaced
            return
        order = self._listing.order
        change()
        # What comes in must not pull the list from under a visitor who is scrolling.
        if len(order) == len(self._listing.order):
            self._send(self._place, reveal=None)
        else:
            self._reveal_chosen()

    def _follow(self, *events: Any) -> None:
        if any(event.name == "entry" for event in events):
            self._change_catalog()
        else:
            self._reveal_chosen()

    def _change_catalog(self) -> None:
        self._listing = Listing(self._state.entry.catalog)
        self._listing.keep_only(self._marking.passing)
        self._follow_selection(self._sample.selection)
        self._reveal_chosen()

    def _filter(self, text: object) -> None:
        self._listing.search(str(text))
        self._reveal_chosen()

    def _pick_match(self, text: object) -> None:
        self._filter(text)
        self._pick(self._listing.best_match())

    def _show_extra(self, column: object) -> None:
        self._listing.show_extra(
            str(column) if str(column) in self._listing.extra_choices else None
        )
        self._reveal_chosen()

    def _sort(self, column: object) -> None:
        if isinstance(column, int) and ID <= column <= EXTRA:
            self._listing.sort(column)
            self._send(0, reveal=0)

    def _scroll(self, top: object) -> None:
        if isinstance(top, int):
            self._send(top, reveal=None)

    def _pick(self, row: object) -> None:
        if isinstance(row, int) and 0 <= row < len(self._listing.catalog):
            self._state.pick(row)

    def _reveal_chosen(self) -> None:
        place = self._listing.place_of(self._state.row) or 0
        self._send(place, reveal=place)

    def _send(self, place: int, reveal: int | None) -> None:
        listing, row, first = self._listing, self._state.row, max(place - _LINES_ABOVE, 0)
        self._place, choices = place, listing.extra_choices
        if reveal is not None:  # numbered, as the page may get only the last of several views
            self._revealed = (self._revealed[0] + 1, reveal)
        lines, verdicts = listing.lines(first, _LINES_SENT), self._marking.marked.verdicts
        view = {
            "headings": ["ID", "z", choices.get(listing.extra_name or "", "Bands")],
            "sorted_by": listing.sorted_by,
            "is_descending": listing.is_descending,
            "count": len(listing.order),
            "first": first,
            "rows": lines,
            "marks": {n: verdicts[n] for n, *_ in lines if n in verdicts},
            "selected": row,
            "reveal": self._revealed,
        }
        search = tag(
            "input",
            placeholder="Search IDs",
            aria_label="Search IDs",
            value=listing.text,
            data_act="search",
            data_live=True,
            data_enter="search-done",
        )
        steps = (
            button(
                name, sign, cls="step", title=about, disabled=listing.neighbour(row, step) is None
            )
            for name, sign, step, about in (
                ("previous", "‹", -1, "The previous galaxy (← or ↑)"),
                ("next", "›", +1, "The next galaxy (→ or ↓)"),
            )
        )
        options = {"": "Column: bands"}
        options |= {name: f"Column: {text}" for name, text in choices.items()}
        extra = select("extra-column", options, listing.extra_name or "", "Third column", "grow")
        if self._marking.is_possible:
            extra += select("marked", FILTERS, self._state.view.marked, "List by mark")
        self._screen.show(
            "galaxies",
            div("row", div("control search grow", search), *steps)
            + tag("galaxy-list", view=json.dumps(view))
            + div("row", extra)
            + message(_about(listing), "hint"),
        )


def _about(listing: Listing) -> str:
    if listing.is_filtered:
        return f"Only the {len(listing.order):,} selected in Population are listed."
    return "" if len(listing.order) else "No galaxy matches."
