"""Keeps the work of every page on the server's loop.

From 3.10 Bokeh hands it to the loop's default executor. But our app counts and closes pages on the
loop, and must not meet one that is half built or in the middle of a callback.
"""

import asyncio
import socket
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


class _InPlace(ThreadPoolExecutor):
    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if work is socket.getaddrinfo:  # looking up a login's provider can take seconds
            return super().submit(work, *args, **kwargs)
        done: Future[Any] = Future()
        try:
            done.set_result(work(*args, **kwargs))
        except Exception as error:  # noqa: BLE001 (raised again by whoever awaits it)
            done.set_exception(error)
        return done


def keep_pages_on(loop: asyncio.AbstractEventLoop) -> None:
    """Slow work must then name an executor of its own."""
    loop.set_default_executor(_InPlace())
