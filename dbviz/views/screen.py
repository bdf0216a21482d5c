"""The page as the views see it: regions of HTML, slots for figures, and what the visitor does.

A Panel widget for each control took 2 s to build and 2 s to lay out. HTML takes no time, and is
on the screen before any script has run.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.models import LayoutDOM
from markupsafe import Markup
from panel.custom import JSComponent

from dbviz.plots.live.theme import recolour

logger = logging.getLogger(__name__)


class MessageChannel(JSComponent):
    _esm = "export function render({model}) { dbviz.connect(model) }"

    def __init__(self, on_message: Callable[[Any], None]) -> None:
        super().__init__(name="channel", margin=0, height=0, width=0)
        self._on_message = on_message

    def _handle_msg(self, data: Any) -> None:
        self._on_message(data)


class Screen:
    def __init__(self, document: Document, is_dark: bool) -> None:
        self.document, self.is_dark = document, is_dark
        self.regions: dict[str, Markup] = {}
        self.figures: dict[str, LayoutDOM] = {}
        self.channel = MessageChannel(self._receive)
        self.is_connected = False
        self._handlers: dict[str, Callable[[Any], object]] = {}
        self._changed: set[str] = set()
        self._orders: list[tuple[str, Any]] = []
        self._depth = 0

    def show(self, region: str, content: Markup) -> None:
        """Only `Markup` gets in, so a bare string from a user cannot."""
        if self.regions.get(region) != content:
            self.regions[region] = Markup.escape(content)
            self._changed.add(region)
            self._flush()

    def order(self, command: str, content: Any) -> None:
        """One of the `commands` in the page's scripts."""
        if command == "link":  # only the last counts, or one click could make two steps for Back
            self._orders = [order for order in self._orders if order[0] != command]
        self._orders.append((command, content))
        self._flush()

    def place(self, slot: str, figure: LayoutDOM | None) -> None:
        if figure is self.figures.get(slot):
            return
        with self.document.models.freeze():
            if slot in self.figures:
                self.document.remove_root(self.figures.pop(slot))
            if figure is not None:
                figure.update(name=slot, html_attributes={"data-slot": slot})
                for renderer in getattr(figure, "renderers", ()):  # unused, and a fifth of the page
                    renderer.update(nonselection_glyph=None, muted_glyph=None)
                if self.is_dark:
                    recolour(figure, is_dark=True)
                self.document.add_root(self.figures.setdefault(slot, figure))

    def set_theme(self, is_dark: bool) -> None:
        if is_dark != self.is_dark:
            self.is_dark = is_dark
            for figure in self.figures.values():
                recolour(figure, is_dark)

    def on(self, action: str, handler: Callable[[Any], object]) -> None:
        """The handler gets whatever the page sent, and must check it."""
        self._handlers[action] = handler

    def on_click(self, action: str, handler: Callable[[], object]) -> None:
        self.on(action, lambda _: handler())

    def page_was_written(self) -> None:
        self._changed.clear()

    @contextmanager
    def batch(self) -> Iterator[None]:
        """All that changes inside reaches the page as one message."""
        with pn.io.hold(self.document):
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                self._flush()

    def _receive(self, message: Any) -> None:
        match message:
            case {"act": str(action)} if action in self._handlers:
                self.is_connected = True
                with self.batch():
                    self._handlers[action](message.get("value"))
            case _:
                logger.debug("The page sent a message that means nothing.")

    def _flush(self) -> None:
        if self._depth or not self.is_connected or not (self._changed or self._orders):
            return
        regions = {name: str(self.regions[name]) for name in self._changed}
        self.channel._send_msg([("regions", regions), *self._orders])
        self._changed, self._orders = set(), []
