"""Takes turns between visitors, so that none can keep the cores to themselves."""

import itertools
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

_MAX_REMEMBERED = 10_000


class Owner(NamedTuple):
    """Whose work or page something is. A lone user has neither part."""

    address: str = ""  # on a public server
    name: str = ""  # a login's, or on a public server a browser's cookie


NOBODY = Owner()


class Turns:
    """Addresses take turns, and within an address so do its browsers.

    A class may sit behind one address, and anybody can make up more browsers.
    """

    def __init__(self) -> None:
        self._clock = itertools.count(1)
        self._served_at: dict[str | Owner, int] = {}

    def next_of(self, waiting: Iterable[Owner]) -> Owner:
        served_at = self._served_at
        owner = min(waiting, key=lambda own: (served_at.get(own.address, 0), served_at.get(own, 0)))
        if len(served_at) > _MAX_REMEMBERED:
            served_at.clear()
        served_at[owner.address] = served_at[owner] = next(self._clock)
        return owner


class FairPool:
    """Threads that serve owners in turn. A known visitor always leaves one free for the others."""

    def __init__(self, thread_count: int, name: str) -> None:
        self._threads, self._thread_count = ThreadPoolExecutor(thread_count, name), thread_count
        self._lock, self._turns = threading.Lock(), Turns()
        self._waiting: dict[Owner, deque[tuple[Future[Any], Callable[[], Any]]]] = {}
        self._running: Counter[Owner] = Counter()

    def submit(self, work: Callable[[], Any], owner: Owner = NOBODY) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            self._waiting.setdefault(owner, deque()).append((future, work))
            self._start_more()
        return future

    def _may_start(self, owner: Owner) -> bool:
        return owner == NOBODY or self._running[owner] < max(self._thread_count - 1, 1)

    def _start_more(self) -> None:
        while self._running.total() < self._thread_count:
            if not (ready := list(filter(self._may_start, self._waiting))):
                return
            owner = self._turns.next_of(ready)
            future, work = self._waiting[owner].popleft()
            if not self._waiting[owner]:
                del self._waiting[owner]
            if future.set_running_or_notify_cancel():
                try:
                    self._threads.submit(self._run, owner, future, work)
                except RuntimeError:  # the program is ending
                    return
                self._running[owner] += 1

    def _run(self, owner: Owner, future: Future[Any], work: Callable[[], Any]) -> None:
        try:
            future.set_result(work())
        except Exception as error:  # noqa: BLE001 (whoever asked finds it in the future)
            future.set_exception(error)
        finally:
            with self._lock:
                self._running -= Counter([owner])
                self._start_more()
