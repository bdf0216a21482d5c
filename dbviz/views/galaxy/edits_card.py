"""Under the marks: the visitor's edits of this catalog, and those that colleagues share."""

from typing import Any

from markupsafe import Markup

from dbviz.state.visitor import Visitor
from dbviz.team.edits import StoredEdit
from dbviz.text import wording
from dbviz.views.html import NOTHING, button, div, joined, select, tag
from dbviz.views.screen import Screen

_MAX_LISTED = 500


class EditsCard:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        self._screen, self._state, self._editing = screen, visitor.state, visitor.editing
        editing = visitor.editing
        screen.on_click("undo-edit", editing.undo)
        screen.on_click("keep-edit", editing.keep)
        screen.on("share-edits", lambda wish: editing.share(wish == "yes"))
        screen.on("adopt-edit", self._adopt)
        screen.on("adopt-edits", lambda author: editing.adopt(str(author)))
        screen.on("open-edited", self._open)
        editing.param.watch(self._update, ["own", "of_others", "is_shared"])
        self._state.param.watch(self._update, ["row", "edits", "view"])
        self._update()

    def _adopt(self, sent: Any) -> None:
        match sent:
            case [int(row), str(author)]:
                self._editing.adopt(author, row)

    def _open(self, sent: object) -> None:
        for row in (row for row in self._editing.own if str(row) == sent):
            self._state.pick(row)

    def _update(self, *_: object) -> None:
        self._screen.show("edit-state", self._status())
        lines = NOTHING
        if self._state.view.card == "marks":
            others = self._editing.of_others.items()
            lines = self._own() + joined(self._theirs(*colleague) for colleague in others)
        self._screen.show("edits", lines)

    def _status(self) -> Markup:
        """Beside the headline numbers, and only for a galaxy that has been edited."""
        editing, words = self._editing, wording.edit(self._state.edit)
        if not editing.can_undo:
            return NOTHING
        lead = "As in the link:" if editing.is_from_link else "Edited:"
        keep = button("keep-edit", "Keep", cls="small", title="Make this your own edit")
        undo = button("undo-edit", "Undo", cls="small", title="Take back the last change")
        return div("hint", tag("b", lead), " ", words) + keep * editing.is_from_link + undo

    def _own(self) -> Markup:
        editing = self._editing
        edited = [(row, own) for row, own in sorted(editing.own.items()) if own.edit]
        if not (edited or editing.is_shared):
            return NOTHING
        options = {"": f"Your edited galaxies ({len(edited):,})…"}
        options |= {str(n): f"{e.galaxy}: {wording.edit(e.edit)}" for n, e in edited[:_MAX_LISTED]}
        wish, words = ("no", "Stop sharing them") if editing.is_shared else ("yes", "Share them")
        about = "Colleagues see shared edits here, and may take them as their own"
        share = button("share-edits", words, wish, title=about) * editing.can_share
        return div(
            "row small", select("open-edited", options, "", "Your edits", "grow small"), share
        )

    def _theirs(self, author: str, edits: dict[int, StoredEdit]) -> Markup:
        row, count = self._state.row, sum(bool(own.edit) for own in edits.values())
        if not count:
            return NOTHING
        words, use = " has not edited this galaxy.", NOTHING
        if (here := edits.get(row)) and here.edit:
            words = f" fits it {wording.edit(here.edit)}."
            use = button("adopt-edit", "Use it", author, disabled=here.edit == self._state.edit)
        about = "Take their edits of all galaxies that you have not edited"
        return div(
            "row small shared-edit",
            div("hint grow", tag("b", author), words),
            tag("span", use, data_about=str(row), cls="row small"),
            button("adopt-edits", f"Use all {count:,}", author, title=about),
        )
