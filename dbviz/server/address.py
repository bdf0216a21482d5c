"""Where the server listens."""

import ipaddress
import os
import socket
from dataclasses import dataclass

from engine.errors import InputError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 5006


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @property
    def url(self) -> str:
        return f"http://{self.host}:{self.port}/"

    @property
    def origins(self) -> list[str]:
        """The pages that may open a websocket. Any other site's is refused."""
        return [f"{self.host}:{self.port}", f"localhost:{self.port}"]


def checked_address(host: str = LOOPBACK, port: int | None = None) -> Address:
    host = LOOPBACK if host == "localhost" else host
    try:
        is_loopback = ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        is_loopback = False
    if not is_loopback:
        raise InputError(
            f"The dashboard has no login, so it listens only on loopback and not on {host!r}. "
            f"Use --address {LOOPBACK}; from another machine, reach it through ssh -L."
        )
    try:
        return Address(host, _bindable(host, DEFAULT_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return Address(host, _bindable(host, 0))
        raise InputError(
            f"Port {port} cannot be used: {error.strerror}. Choose another with --port."
        ) from error


def _bindable(host: str, port: int) -> int:
    with socket.socket() as probe:
        if os.name != "nt":  # there, this option would let two servers share a port
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind((host, port))
        return int(probe.getsockname()[1])
