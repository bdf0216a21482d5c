"""Episode counts for whole catalogs, taken in the background and shared by all visitors."""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from engine.batch.census import Census, take_census
from engine.catalog.catalog import Catalog
from engine.fit.settings import Settings

logger = logging.getLogger(__name__)

Listener = Callable[[Census], None]
_Key = tuple[str, Settings]
_REPORT_EVERY_S = 1.0
_QUIET_AFTER_CLICK_S = 0.6
_MOST_KEPT = 64


@dataclass(eq=False)
class _Count:
    steps: Iterator[Census]
    latest: Census | None = None
    listeners: list[Listener] = field(default_factory=list)
    reported_at_s: float = 0.0


class CensusDesk:
    """One thread counts, one census at a time, and only while somebody is listening."""

    def __init__(self) -> None:
        self._running: OrderedDict[_Key, _Count] = OrderedDict()
        self._finished: OrderedDict[_Key, Census] = OrderedDict()
        self._lock = threading.Lock()
        self._has_worker = False
        self._quiet_until_s = 0.0

    def give_way(self) -> None:
        """Somebody is waiting for a fit: leave them the cores for a moment."""
        self._quiet_until_s = time.monotonic() + _QUIET_AFTER_CLICK_S

    def listen(
        self, catalog: Catalog, settings: Settings, listener: Listener
    ) -> Callable[[], None]:
        """`listener` is called from another thread as the count grows. Returns how to stop."""
        key = (catalog.digest, settings)
        with self._lock:
            if key in self._finished:
                listener(self._finished[key])
                return lambda: None
            count = self._running.setdefault(key, _Count(take_census(catalog, settings)))
            count.listeners.append(listener)
            if count.latest:
                listener(count.latest)
            if not self._has_worker:
                self._has_worker = True
                threading.Thread(target=self._work, name="dbviz-census", daemon=True).start()

        def stop() -> None:
            with self._lock:
                count.listeners.remove(listener)
                if not count.listeners and self._running.get(key) is count:
                    del self._running[key]

        return stop

    def _work(self) -> None:
        while True:
            time.sleep(max(0.0, self._quiet_until_s - time.monotonic()))
            with self._lock:
                if not self._running:
                    self._has_worker = False
                    return
                # The newest first: an older one may belong to a tab that was just closed.
                key, count = next(reversed(self._running.items()))
            try:
                self._step(key, count)
            except Exception:
                logger.exception("Counting episodes failed.")
                with self._lock:
                    self._running.pop(key, None)

    def _step(self, key: _Key, count: _Count) -> None:
        census = next(count.steps)
        is_finished = census.done == census.planned
        with self._lock:
            count.latest = census
            if is_finished:
                self._running.pop(key, None)
                count.steps = iter(())  # lets go of the last atlas
                self._finished[key] = census
                if len(self._finished) > _MOST_KEPT:
                    self._finished.popitem(last=False)
            if is_finished or time.monotonic() > count.reported_at_s + _REPORT_EVERY_S:
                count.reported_at_s = time.monotonic()
                for listener in count.listeners:
                    listener(census)


DESK = CensusDesk()
