"""One visitor: their own state and page, tied to their browser tab."""

import asyncio
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
from tornado.websocket import WebSocketClosedError

from dbviz.jobs.fair_share import NOBODY, Owner
from dbviz.state.context import VisitContext
from dbviz.state.resources import Resources
from dbviz.state.visitor import Visitor
from dbviz.views.page import add_views, write_page
from dbviz.views.screen import Screen

THEME_COOKIE = "dbviz_theme"
_FIRST_FIT_WAIT_S = 0.05
Action = Callable[[], None]


class _PageLoop:
    """Runs actions on the document's own loop, and sends all that each changes as one message."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._lock = threading.RLock()
        # Panel drops whatever changes between sending the page and hearing that it has loaded.
        self._waiting: queue.SimpleQueue[Action] = queue.SimpleQueue()
        self._is_released = False
        pn.state.onload(self._release)

    def run_until(self, is_done: Callable[[], bool]) -> None:
        """Before the page is sent: the first fit then travels with it, unless it is slow."""
        end_s = time.monotonic() + _FIRST_FIT_WAIT_S
        with suppress(queue.Empty):
            while not is_done():
                self._waiting.get(timeout=max(end_s - time.monotonic(), 0))()

    def _release(self) -> None:
        with self._lock:  # or a newer action could overtake those that have waited
            self._is_released = True
            while not self._waiting.empty():
                self.dispatch(self._waiting.get())

    def dispatch(self, action: Action) -> None:
        def batched() -> None:
            with self._screen.batch():
                action()

        with self._lock:
            if not self._is_released:
                self._waiting.put(action)
            elif self._screen.document.session_context is not None:
                self._screen.document.add_next_tick_callback(batched)


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A tab that closes while something is on its way to it is no fault."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def open_page(
    resources: Resources,
    user: str | None = None,
    owner: Owner = NOBODY,
    is_logged_in: Callable[[], bool] = lambda: True,
) -> Visitor:
    """Fill the current document."""
    with suppress(RuntimeError):  # `panel serve` may build a page in a thread, with no loop
        if (server_loop := asyncio.get_running_loop()).get_exception_handler() is None:
            server_loop.set_exception_handler(_report)
    pn.extension("tabulator", "filedropper", browser_info=False)
    assert pn.state.curdoc is not None
    # A page's state goes when its connection does, so the page reconnects by loading its link.
    pn.state.curdoc.config.update(reconnect_session=False, notify_connection_status=False)
    screen = Screen(pn.state.curdoc, is_dark=pn.state.cookies.get(THEME_COOKIE) == "dark")
    loop = _PageLoop(screen)
    context = VisitContext(resources, loop.dispatch, user, owner, is_logged_in)
    visitor = Visitor(context, screen.order)
    # Raw bytes: `location.sync` would turn the ID 007 into the number 7.
    query = {
        name: [value.decode(errors="replace") for value in values]
        for name, values in pn.state.session_args.items()
    }
    visitor.follow(query)
    with screen.document.models.freeze():
        add_views(screen, visitor)
        loop.run_until(lambda: not visitor.state.busy)
    write_page(screen)
    visitor.keep_link_current()
    pn.state.on_session_destroyed(lambda _: visitor.close())
    return visitor
