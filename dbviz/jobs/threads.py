"""Slow work, kept off the server's event loop."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Protocol, TypeVar

from dbviz.jobs.fair_share import FairPool, Owner
from engine.batch.workers import core_count
from engine.errors import InputError

logger = logging.getLogger(__name__)

Dispatch = Callable[[Callable[[], None]], None]
"""Runs an action where it is safe to touch one visitor's page. Any thread may call it."""

_Result = TypeVar("_Result")
# Each kind has its own threads, so that nobody's upload or export holds up another's click.
CLICKS = FairPool(min(max(core_count(), 2), 8), "dbviz-clicks")
DRAWING = FairPool(2, "dbviz-drawing")
FILES = FairPool(2, "dbviz-files")
DISK = FairPool(4, "dbviz-disk")  # brief reading and writing, with nothing to compute


class Requester(Protocol):
    @property
    def dispatch(self) -> Dispatch: ...

    @property
    def owner(self) -> Owner: ...


class LatestRequest:
    """A line of work in which only the newest request counts.

    One request runs at a time, so a visitor who clicks quickly holds one worker and not all.
    Call every method from the page's own loop.
    """

    def __init__(
        self,
        requester: Requester,
        on_failure: Callable[[InputError], None],
        pool: FairPool = CLICKS,
    ) -> None:
        self._pool = pool
        self._running: Future[Any] | None = None
        self._dispatch, self._owner = requester.dispatch, requester.owner
        self._on_failure = on_failure
        self._wanted: tuple[Callable[[], Any], Callable[[Any], object]] | None = None

    def request(self, work: Callable[[], _Result], on_result: Callable[[_Result], object]) -> None:
        self._wanted = (work, on_result)
        if self._running is None:
            self._start()

    def cancel(self) -> None:
        self._wanted = None
        if self._running:
            self._running.cancel()  # if it is still waiting for a thread

    def _start(self) -> None:
        started = self._wanted
        self._running = self._pool.submit(started[0], self._owner) if started else None
        if self._running:
            self._running.add_done_callback(
                lambda future: self._dispatch(lambda: self._finish(started, future))
            )

    def _finish(self, started: object, future: Future[Any]) -> None:
        if self._wanted is None or self._wanted is not started:
            self._start()
            return
        on_result, self._wanted, self._running = self._wanted[1], None, None
        _deliver(future, on_result, self._on_failure)


class OrderedRequests:
    """A line of disk work, all of which is done in the order asked, even if the page closes."""

    def __init__(self, requester: Requester, on_failure: Callable[[InputError], None]) -> None:
        self._dispatch, self._owner = requester.dispatch, requester.owner
        self._on_failure, self._lock = on_failure, threading.Lock()
        self._waiting: deque[tuple[Callable[[], Any], Callable[[Any], object] | None]] = deque()

    def request(
        self, work: Callable[[], _Result], on_result: Callable[[_Result], object] | None = None
    ) -> None:
        with self._lock:
            self._waiting.append((work, on_result))
            is_first = len(self._waiting) == 1
        if is_first:
            self._start()

    def _start(self) -> None:
        DISK.submit(self._waiting[0][0], self._owner).add_done_callback(self._finish)

    def _finish(self, future: Future[Any]) -> None:
        if on_result := self._waiting[0][1]:
            self._dispatch(partial(_deliver, future, on_result, self._on_failure))
        with self._lock:
            self._waiting.popleft()
            has_more = bool(self._waiting)
        if has_more:
            self._start()


def _deliver(
    future: Future[Any],
    on_result: Callable[[Any], object],
    on_failure: Callable[[InputError], None],
) -> None:
    error = future.exception()
    if error is None:
        on_result(future.result())
    elif isinstance(error, InputError):
        on_failure(error)
    else:
        logger.error("Background work failed.", exc_info=error)
        kind = type(error).__name__
        on_failure(InputError(f"Something broke ({kind}). The log has the details."))
