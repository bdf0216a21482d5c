"""Run the server, in the foreground for the command or in a thread for a notebook."""

import asyncio
import contextlib
import logging
import signal
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future

from bokeh.server.server import BaseServer
from bokeh.settings import settings as bokeh_settings
from threadpoolctl import threadpool_limits
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

from dbviz.server.address import Address
from dbviz.server.gate import Gate
from dbviz.server.one_loop import keep_pages_on
from dbviz.server.site import Site
from dbviz.shelf import Shelf
from dbviz.state.desk import DESK
from dbviz.state.shown import warm_up

logger = logging.getLogger(__name__)

_OPEN_FILES = 4096
_MOST_BODY_BYTES = 2**16  # only a login is posted; files go down a page's own connection


async def _serve(
    site: Site, sockets: list[socket.socket], on_ready: Callable[[asyncio.Event], None]
) -> None:
    """Until the event that `on_ready` gets is set."""
    keep_pages_on(asyncio.get_running_loop())
    shelf, gate, stopping = site.shelf, Gate(site), asyncio.Event()
    http = HTTPServer(gate, xheaders=site.address.is_behind_proxy, max_body_size=_MOST_BODY_BYTES)
    server = BaseServer(IOLoop.current(), gate, http)
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    http.add_sockets(sockets)
    server.start()
    # While the browser loads its scripts.
    threading.Thread(target=warm_up, args=(shelf.entries[0], shelf.settings), daemon=True).start()
    on_ready(stopping)
    await stopping.wait()
    logger.info("Stopping, with %d pages open.", len(site.pages))
    server.stop()
    gate.hang_up()
    await asyncio.sleep(0.1)  # for the browsers to hear it


def _allow_more_open_files() -> None:
    """macOS allows 256, and each browser opens several connections."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        allowed, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if ceiling == resource.RLIM_INFINITY else min(_OPEN_FILES, ceiling)
        if 0 < allowed < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, ceiling))


def serve_forever(site: Site, sockets: list[socket.socket], announce: Callable[[], None]) -> None:
    def on_ready(stopping: asyncio.Event) -> None:
        with contextlib.suppress(NotImplementedError):  # Windows has no such handlers
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        # Opening a text-mode browser blocks until it quits.
        threading.Thread(target=announce, daemon=True).start()

    _allow_more_open_files()
    bokeh_settings.perform_document_validation = False  # a sixth of the time to build a page
    # Visitors' fits run side by side, so each matrix product keeps to one core.
    with threadpool_limits(1), contextlib.suppress(KeyboardInterrupt):  # Windows's Ctrl-C
        asyncio.run(_serve(site, sockets, on_ready))
    site.close()
    DESK.close()
    logger.info("Stopped.")


class Dashboard:
    """A dashboard that runs in the background, on loopback."""

    def __init__(self, shelf: Shelf) -> None:
        site = Site(shelf, Address(port=0))
        sockets = site.address.bind()
        self.url = site.address.direct_url(sockets)
        ready: Future[Callable[[], object]] = Future()

        def on_ready(stopping: asyncio.Event) -> None:
            loop = asyncio.get_running_loop()
            ready.set_result(lambda: loop.call_soon_threadsafe(stopping.set))

        def run() -> None:
            try:
                asyncio.run(_serve(site, sockets, on_ready))
            except Exception as error:  # noqa: BLE001 (raised again in the caller's thread)
                ready.set_exception(error)
            site.close()

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
        self._request_stop = ready.result()

    def stop(self) -> None:
        if self._thread.is_alive():
            self._request_stop()
            self._thread.join()

    def __repr__(self) -> str:
        return f"<dbviz dashboard at {self.url}>"

    def _repr_html_(self) -> str:
        return (
            f'<a href="{self.url}" target="_blank">Open in a new tab</a>'
            f'<iframe src="{self.url}" title="dbviz" allow="clipboard-write" '
            'style="width:100%;height:820px;border:0"></iframe>'
        )
