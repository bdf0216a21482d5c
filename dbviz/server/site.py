"""All that the server's handlers share."""

import asyncio
import logging
import time
from dataclasses import dataclass, field

from dbviz.jobs.fair_share import Owner
from dbviz.jobs.threads import DISK
from dbviz.server.accounts import Accounts
from dbviz.server.address import Address
from dbviz.server.pages import OpenPage, page_to_give_way
from dbviz.server.throttle import Throttle
from dbviz.state.resources import Resources
from dbviz.team.database import Database
from dbviz.team.logins import Logins
from engine.errors import InputError

logger = logging.getLogger(__name__)

LOGIN_COOKIE, BROWSER_COOKIE = "dbviz_login", "dbviz_browser"


@dataclass(eq=False)
class Site:
    """One server's resources, address, accounts and open pages."""

    resources: Resources
    address: Address = field(default_factory=Address)
    accounts: Accounts | None = None
    is_public: bool = False
    throttle: Throttle = field(default_factory=Throttle)
    pages: dict[str, OpenPage] = field(default_factory=dict)  # by Bokeh's ID for each

    def __post_init__(self) -> None:
        if self.accounts:
            self.logins = Logins(self.database)

    @property
    def database(self) -> Database:
        assert self.resources.store is not None
        return self.resources.store.database

    async def credential_of(self, user: str) -> str | None:
        """In a thread, since a users file is read each time."""
        if (accounts := self.accounts) is None:
            return None
        return await asyncio.wrap_future(DISK.submit(lambda: accounts.credential_of(user)))

    def holder_of(self, secret: str) -> str | None:
        """Who holds this login cookie, if they may still come in. It may read the users file."""
        if self.accounts and secret and (found := self.logins.find(secret)):
            user, credential = found
            return user if self.accounts.credential_of(user) == credential else None
        return None

    async def user_of(self, secret: str) -> str | None:
        """As `holder_of`, for the server's loop."""
        if not (self.accounts and secret and self.logins.find(secret)):
            return None
        return await asyncio.wrap_future(DISK.submit(lambda: self.holder_of(secret)))

    def admits(self, secret: str) -> bool:
        """Whether a page that opened with this login cookie may go on. Not for the loop."""
        try:
            return self.accounts is None or self.holder_of(secret) is not None
        except InputError as error:
            logger.error("%s", error)
            return False

    def make_room(self, owner: Owner) -> None:
        """For one more page. Raises `InputError` if there is none."""
        limits, pages = self.resources.limits, self.pages
        if owner.name:
            count = sum(page.owner == owner for page in pages.values())
            limits.check("pages_each", count + 1, "pages of yours", "Close one.")
        is_full = self.is_public and len(pages) >= limits.pages
        if is_full and (page_id := page_to_give_way(pages, owner, time.monotonic())):
            logger.info("A page of %s gave way to %s.", pages[page_id].owner.address, owner.address)
            if hang_up := pages[page_id].hang_up:
                hang_up()
            self.close_page(page_id)
        limits.check("pages", len(pages) + 1, "open pages", "Try again in a minute.")

    def close_page(self, page_id: str) -> None:
        if page := self.pages.pop(page_id, None):
            page.visitor.close()

    def close(self) -> None:
        """Finish what is being stored."""
        self.resources.runs.close()
        if self.accounts:
            self.logins.close()
        if self.resources.store:
            self.resources.store.close()
