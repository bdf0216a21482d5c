"""A page's one connection. It ends with its login, and the page goes with it."""

import asyncio
import time
from typing import Any, Protocol

from bokeh.util.token import check_token_signature, get_session_id
from panel.io.server import WSHandler

from dbviz.jobs.threads import DISK
from dbviz.server.site import LOGIN_COOKIE, Site


class _Application(Protocol):
    """What a socket uses of the application that serves it."""

    site: Site
    secret_key: bytes
    sockets: set["PageSocket"]
    connections: set[Any]


class PageSocket(WSHandler):
    """The websocket of one page. It checks its visitor's login at every message."""

    application: _Application
    _page_id = ""

    def check_origin(self, origin: str) -> bool:
        return True  # the app has checked it

    def open(self, *args: Any, **kwargs: Any) -> None:
        site, token = self.application.site, self._token or ""
        try:
            is_signed = check_token_signature(token, self.application.secret_key, signed=True)
        except ValueError:
            is_signed = False
        page = site.pages.get(get_session_id(token)) if is_signed else None
        user = getattr(self.request, "dbviz_user", None)
        if page is None or page.hang_up or page.visitor.context.user != user:
            self.close(1008, "Reload the page.")
            return
        self._page_id = get_session_id(token)
        page.hang_up = lambda: self.close(1013, "The server is full.")
        self.application.sockets.add(self)
        super().open(*args, **kwargs)

    @property
    def login_cookie(self) -> str:
        return self.get_cookie(LOGIN_COOKIE) or ""

    async def _check_login(self) -> bool:
        site, secret = self.application.site, self.login_cookie
        if site.accounts is None:
            return True
        if await asyncio.wrap_future(DISK.submit(lambda: site.admits(secret))):
            return True
        self.close(1008, "Log in again.")
        return False

    @property
    def _is_attached(self) -> bool:
        """Bokeh detaches the document by itself when a ping finds the socket closing."""
        return self.connection in self.application.connections

    async def on_message(self, fragment: str | bytes) -> None:
        is_welcome = await self._check_login()
        page = self.application.site.pages.get(self._page_id)
        if is_welcome and page and self._is_attached:
            page.used_at_s = time.monotonic()
            await super().on_message(fragment)

    def on_close(self) -> None:
        if self not in self.application.sockets:  # it was refused, or the server has hung up
            return
        self.application.sockets.remove(self)
        self.application.site.close_page(self._page_id)
        if self._is_attached:
            super().on_close()
