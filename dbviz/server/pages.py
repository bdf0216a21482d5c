"""The open pages, and which of them gives way when a public server is full."""

import ipaddress
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dbviz.jobs.fair_share import Owner

if TYPE_CHECKING:
    from dbviz.state.visitor import Visitor

_NEVER_CONNECTED_S = 15
_LEFT_IDLE_S = 600


@dataclass(eq=False)
class OpenPage:
    visitor: "Visitor"
    owner: Owner
    hang_up: Callable[[], None] | None = None  # once it is connected
    used_at_s: float = field(default_factory=time.monotonic)


def network_of(address: str) -> str:
    """One machine can have every IPv6 address of its /64."""
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return address
    if isinstance(parsed, ipaddress.IPv6Address):
        return str(parsed.ipv4_mapped or ipaddress.ip_network((int(parsed), 64), strict=False))
    return address


def page_to_give_way(pages: Mapping[str, OpenPage], newcomer: Owner, now_s: float) -> str | None:
    """The least recently used page of the first of these kinds that there is.

    1. One that no browser has connected to.
    2. One of the address that has most, if the newcomer's would still have no more.
    3. The same among the browsers at the newcomer's own address.
    4. One that has been left idle.
    """
    by_address = Counter(page.owner.address for page in pages.values())
    by_browser = Counter(p.owner for p in pages.values() if p.owner.address == newcomer.address)
    address_bar = max(by_address[newcomer.address] + 2, *by_address.values())
    browser_bar = max([by_browser[newcomer] + 2, *by_browser.values()])
    kinds: tuple[Callable[[OpenPage], bool], ...] = (
        lambda page: page.hang_up is None and now_s - page.used_at_s > _NEVER_CONNECTED_S,
        lambda page: by_address[page.owner.address] >= address_bar,
        lambda page: by_browser[page.owner] >= browser_bar,
        lambda page: now_s - page.used_at_s > _LEFT_IDLE_S,
    )
    oldest_first = sorted(pages, key=lambda page_id: pages[page_id].used_at_s)
    return next((key for is_kind in kinds for key in oldest_first if is_kind(pages[key])), None)
