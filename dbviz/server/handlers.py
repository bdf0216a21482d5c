"""The plain pages around the dashboard: refusals, health, and logging in and out."""

import asyncio
import logging
import math
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any
from urllib.parse import parse_qsl, urlencode

import jinja2
from markupsafe import Markup
from tornado.web import HTTPError, RequestHandler

from dbviz.server.accounts import PasswordFile
from dbviz.server.site import LOGIN_COOKIE, Site
from dbviz.team.logins import LOGIN_DAYS
from dbviz.text import wording
from dbviz.views.html import page_file
from engine.errors import InputError
from engine.storage.fingerprint import program_version

logger = logging.getLogger(__name__)

_HASHING = ThreadPoolExecutor(1, "dbviz-passwords")  # each takes 64 MB, and a core for a moment
_HEALTH = ThreadPoolExecutor(2, "dbviz-health")
_WAIT_FOR_THE_STORE_S = 1
_LOADS_NOTHING = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)


@cache
def _template() -> jinja2.Template:
    return jinja2.Template(page_file("login.html"), autoescape=True)


async def _briefly(storing: Future[None] | None) -> None:
    """Wait for the store, unless another program has locked it."""
    if storing:
        await asyncio.wait([asyncio.wrap_future(storing)], timeout=_WAIT_FOR_THE_STORE_S)


class PlainHandler(RequestHandler):
    def initialize(self, site: Site) -> None:
        self.site, self.home = site, f"{site.address.prefix}/"

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Content-Security-Policy", _LOADS_NOTHING)

    def show(self, status: int, problem: str = "", **more: object) -> None:
        self.set_status(status)
        css = Markup("\n".join(map(page_file, ("page.css", "text.css", "controls.css"))))
        self.finish(_template().render(css=css, home=self.home, problem=problem, **more))

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        words = "The request could not be served. The server's log has the details."
        self.show(status_code, words)

    @property
    def wanted_page(self) -> str:
        """Where to go after logging in. Only a query is taken, so it is never another site."""
        query = urlencode(parse_qsl(self.get_argument("link", ""), True), safe=":~,")
        return f"{self.home}?{query}" if query else self.home

    async def admit(self, user: str) -> None:
        credential = await self.site.credential_of(user)
        if not credential:
            logger.warning("%r is not allowed, from %s.", user, self.request.remote_ip)
            raise HTTPError(403, "%s", f"{user} is not among those allowed here.")
        secret, storing = self.site.logins.begin(user, credential)
        await _briefly(storing)
        self.set_cookie(
            LOGIN_COOKIE,
            secret,
            path=self.home,
            expires_days=LOGIN_DAYS,
            httponly=True,
            samesite="Lax",
            secure=self.site.address.url.startswith("https:"),
        )
        logger.info("%r logged in from %s.", user, self.request.remote_ip)


class Refusal(PlainHandler):
    """Whatever the method."""

    def initialize(self, site: Site, status: int, words: str) -> None:  # type: ignore[override]
        super().initialize(site)
        self._status, self._words = status, words

    def prepare(self) -> None:
        self.show(self._status, self._words)


class NothingHere(PlainHandler):
    """With no page, which would link to the dashboard's secret path."""

    def prepare(self) -> None:
        self.set_status(404)
        self.finish()


class ToLogin(PlainHandler):
    def prepare(self) -> None:
        query = self.request.query and "?" + urlencode({"link": self.request.query})
        self.redirect(f"{self.home}login{query}")


class Health(PlainHandler):
    async def get(self) -> None:
        def read() -> None:
            self.site.database.run("SELECT 1 FROM marks LIMIT 1", wait_s=_WAIT_FOR_THE_STORE_S)

        try:
            if self.site.resources.store:
                await asyncio.wrap_future(_HEALTH.submit(read))
        except InputError as error:
            logger.error("%s", error)
            self.set_status(503)
        status = "ok" if self.get_status() == 200 else "the store cannot be read"
        self.finish({"status": status, "version": program_version()})

    head = get


class PasswordLogin(PlainHandler):
    def get(self) -> None:
        self._form(200)

    async def post(self) -> None:
        accounts, throttle, address = self.site.accounts, self.site.throttle, self.request.remote_ip
        assert isinstance(accounts, PasswordFile)
        name = self.get_body_argument("name", "")[:100]
        password = self.get_body_argument("password", "", strip=False)
        if wait_s := throttle.wait_s(name, str(address)):
            self.set_header("Retry-After", math.ceil(wait_s))
            self._form(429, f"Too many wrong tries. Wait {wording.wait(wait_s)}.", name)
        elif await asyncio.wrap_future(_HASHING.submit(accounts.is_password, name, password)):
            throttle.forgive(name, str(address))
            await self.admit(name)
            self.redirect(self.wanted_page, status=303)
        else:
            # What is no user's name may be a password, typed in the wrong place.
            known = repr(name) if await self.site.credential_of(name) else "an unknown name"
            logger.warning("A login failed for %s, from %s.", known, address)
            self._form(401, "That name or password is wrong.", name)

    def _form(self, status: int, problem: str = "", name: str = "") -> None:
        self.show(
            status, problem, asks_password=True, name=name, link=self.get_argument("link", "")
        )


class Logout(PlainHandler):
    async def post(self) -> None:
        secret = self.get_cookie(LOGIN_COOKIE) or ""
        await _briefly(self.site.logins.end(secret))
        self.application.hang_up_on(secret)  # type: ignore[attr-defined]
        self.clear_cookie(LOGIN_COOKIE, path=self.home)
        self.redirect(f"{self.home}login", status=303)
