"""Lets the choice of a request's handler wait for a thread. Tornado's own choice cannot."""

from collections.abc import Awaitable, Callable
from typing import Any

from tornado.httputil import HTTPMessageDelegate


class AwaitedHandler(HTTPMessageDelegate):
    def __init__(self, choose: Callable[[], Awaitable[HTTPMessageDelegate]]) -> None:
        self._choose, self._chosen = choose, HTTPMessageDelegate()

    async def headers_received(self, start_line: Any, headers: Any) -> None:
        self._chosen = await self._choose()
        if preparing := self._chosen.headers_received(start_line, headers):
            await preparing

    def data_received(self, chunk: bytes) -> Awaitable[None] | None:
        return self._chosen.data_received(chunk)

    def finish(self) -> None:
        self._chosen.finish()

    def on_connection_close(self) -> None:
        self._chosen.on_connection_close()
