"""Slows down the guessing of passwords."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

WINDOW_S = 15 * 60
# The most for one name is high, so that a stranger cannot easily lock a colleague out.
_MAX_FOR_BOTH, _MAX_FOR_AN_ADDRESS, _MAX_FOR_A_NAME, _MAX_IN_ALL = 5, 20, 50, 5000


@dataclass(frozen=True)
class _Try:
    time_s: float
    name: str
    address: str


class Throttle:
    """A try counts as failed until it is known to be right, so many at once gain nothing."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures: deque[_Try] = deque()

    def wait_s(self, name: str, address: str) -> float:
        """0 if this try may go ahead, and then it is counted."""
        now_s, failures = self._clock(), self._failures
        while failures and failures[0].time_s <= now_s - WINDOW_S:
            failures.popleft()
        from_there = [own for own in failures if own.address == address]
        groups = (
            ([own for own in from_there if own.name == name], _MAX_FOR_BOTH),
            (from_there, _MAX_FOR_AN_ADDRESS),
            ([own for own in failures if own.name == name], _MAX_FOR_A_NAME),
            (list(failures), _MAX_IN_ALL),
        )
        waits_s = [own[-most].time_s + WINDOW_S - now_s for own, most in groups if len(own) >= most]
        if not waits_s:
            failures.append(_Try(now_s, name, address))
        return max(waits_s, default=0)

    def forgive(self, name: str, address: str) -> None:
        self._failures = deque(f for f in self._failures if (f.name, f.address) != (name, address))
