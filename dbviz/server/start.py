"""Run the server."""

import asyncio
import contextlib
import logging
import signal
import socket
import threading
from collections.abc import Callable

from bokeh.server.server import BaseServer
from bokeh.settings import settings as bokeh_settings
from threadpoolctl import threadpool_limits
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop, PeriodicCallback

from dbviz.jobs.scheduler import SCHEDULER
from dbviz.server.guarded_app import GuardedApp
from dbviz.server.one_loop import keep_pages_on
from dbviz.server.site import Site
from dbviz.state.displayed_fit import start_warming_up

logger = logging.getLogger(__name__)

_OPEN_FILES = 4096
_CHECK_LOGINS_EVERY_MS = 500
_MAX_BODY_BYTES = 2**16  # only a login is posted; files go down a page's own connection


async def serve_until_stopped(
    site: Site, sockets: list[socket.socket], on_ready: Callable[[asyncio.Event], None]
) -> None:
    """Until the event that `on_ready` gets is set."""
    keep_pages_on(asyncio.get_running_loop())
    resources, app, stopping = site.resources, GuardedApp(site), asyncio.Event()
    http = HTTPServer(app, xheaders=site.address.is_behind_proxy, max_body_size=_MAX_BODY_BYTES)
    server = BaseServer(IOLoop.current(), app, http)
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    http.add_sockets(sockets)
    server.start()
    start_warming_up(
        resources.entries[0], resources.settings
    )  # while the browser loads its scripts
    resources.runs.resume(resources.entries, resources.allows)
    login_check = PeriodicCallback(app.hang_up_on_ended_logins, _CHECK_LOGINS_EVERY_MS)
    login_check.start()
    on_ready(stopping)
    await stopping.wait()
    login_check.stop()
    logger.info("Stopping, with %d pages open.", len(site.pages))
    server.stop()
    app.hang_up()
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
    """Serve until SIGINT or SIGTERM, and then finish storing. `announce` is called once ready."""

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
        asyncio.run(serve_until_stopped(site, sockets, on_ready))
    site.close()
    SCHEDULER.close()
    logger.info("Stopped.")
