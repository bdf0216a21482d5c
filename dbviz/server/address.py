"""Where the server listens, and who may be let near it."""

import ipaddress
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from tornado.netutil import bind_sockets

from engine.errors import InputError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 5006


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True, kw_only=True)
class Address:
    host: str = LOOPBACK
    port: int | None = None  # None is the usual one, or any free one if that is taken
    url: str = ""  # that visitors type, where that is another: it ends in /
    is_behind_proxy: bool = False
    has_secret_path: bool = False  # which then stands in for a login

    @property
    def prefix(self) -> str:
        return urlsplit(self.url).path.rstrip("/")

    @property
    def outside_host(self) -> str | None:
        """The name or address by which other machines can come, if there is one."""
        named = urlsplit(self.url).hostname or LOOPBACK
        return next((host for host in (self.host, named) if not is_loopback(host)), None)

    def refuse_if_exposed(self) -> None:
        if self.outside_host is not None:
            raise InputError(
                f"With no login the dashboard is for loopback only, and not {self.outside_host!r}. "
                "Give it a [login] with --config, or add --public to let anybody in, or reach it "
                "through ssh -L."
            )

    def bind(self) -> list[socket.socket]:
        host = LOOPBACK if self.host == "localhost" else self.host
        try:
            return bind_sockets(DEFAULT_PORT if self.port is None else self.port, host)
        except (OSError, UnicodeError) as error:
            if self.port is None and not self.url and is_loopback(host):
                return bind_sockets(0, host)
            raise InputError(
                f"Port {self.port or DEFAULT_PORT} of {self.host!r} cannot be used: "
                f"{getattr(error, 'strerror', error)}. Choose another with --port or --address."
            ) from error

    def direct_url(self, sockets: list[socket.socket]) -> str:
        host, port = sockets[0].getsockname()[:2]
        host = socket.gethostname() if ipaddress.ip_address(host).is_unspecified else host
        return f"http://{f'[{host}]' if ':' in host else host}:{port}{self.prefix}/"
