"""The dashboard inside a notebook."""

import asyncio
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from markupsafe import Markup

from dbviz.server.address import Address
from dbviz.server.site import Site
from dbviz.server.start import serve_until_stopped
from dbviz.state.resources import Resources

_FRAME = Markup(
    '<a href="{url}" target="_blank">Open in a new tab</a>{hint}<iframe src="{url}" title="dbviz" '
    'allow="clipboard-write" style="width:100%;height:820px;border:0"></iframe>'
)
_NEEDS_PROXY = ". If it is not found, the Jupyter server needs the package jupyter-server-proxy."


class Dashboard:
    """A dashboard that runs in the background, on loopback.

    Attributes
    ----------
    url : str
        Its address. Behind Jupyter's proxy, this is a path on the Jupyter server.

    Examples
    --------
    >>> dashboard = dbviz.explore()
    >>> dashboard.stop()
    """

    def __init__(self, resources: Resources, port: int | None = None, proxy: str = "") -> None:
        silence(EMPTY_LAYOUT)  # the closed import dialog is one, and Bokeh would warn in the cell
        address = Address(port=port or 0)
        sockets = address.bind()
        self.url, self._hint = address.direct_url(sockets), _NEEDS_PROXY if proxy else ""
        if proxy:
            # Other users of a hub's machine can reach loopback too, but do not know this path.
            own = f"proxy/absolute/{sockets[0].getsockname()[1]}/{secrets.token_hex(16)}/"
            self.url = f"{proxy.rstrip('/')}/{own}"
            address = replace(address, url=self.url, has_secret_path=True)
        site = Site(replace(resources, is_local=not proxy), address)
        ready: Future[Callable[[], object]] = Future()

        def on_ready(stopping: asyncio.Event) -> None:
            loop = asyncio.get_running_loop()
            ready.set_result(lambda: loop.call_soon_threadsafe(stopping.set))

        def run() -> None:
            try:
                asyncio.run(serve_until_stopped(site, sockets, on_ready))
            except Exception as error:  # noqa: BLE001 (raised again in the caller's thread)
                ready.set_exception(error)
            site.close()

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
        self._request_stop = ready.result()

    def stop(self) -> None:
        """End the dashboard, and free its port.

        Examples
        --------
        >>> dbviz.explore().stop()
        """
        if self._thread.is_alive():
            self._request_stop()
            self._thread.join()

    def __repr__(self) -> str:
        return f"<dbviz dashboard at {self.url}>"

    def _repr_html_(self) -> str:
        return str(_FRAME.format(url=self.url, hint=self._hint))
