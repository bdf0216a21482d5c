"""Recently used values that are slow to build, bounded by their size in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar
from weakref import WeakValueDictionary


class _Sized(Protocol):
    @property
    def size_bytes(self) -> int: ...


_Value = TypeVar("_Value", bound=_Sized)


class MemoryCache(Generic[_Value]):
    """A thread-safe cache. The newest value is always kept, so a limit of 0 keeps exactly one."""

    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = limit_bytes
        self._values: OrderedDict[Hashable, _Value] = OrderedDict()
        self._lock = threading.Lock()
        self._building: WeakValueDictionary[Hashable, threading.Lock] = WeakValueDictionary()

    def get(self, key: Hashable, build: Callable[[], _Value]) -> _Value:
        """Return the value under a key, and build it first if it is not kept."""
        with self._lock:
            building = self._building.setdefault(key, threading.Lock())
        # A thread waits for a value that another is building, and for no other.
        with building:
            with self._lock:
                if key in self._values:
                    self._values.move_to_end(key)
                    return self._values[key]
                self._shrink(keep=0)
            value = build()
            with self._lock:
                self._values[key] = value
                self._shrink(keep=1)
            return value

    def clear(self) -> None:
        """Drop every value."""
        with self._lock:
            self._values.clear()

    def _shrink(self, keep: int) -> None:
        while len(self._values) > keep and self.size_bytes > self._limit_bytes:
            self._values.popitem(last=False)

    @property
    def size_bytes(self) -> int:
        """The size of all the values that are kept."""
        return sum(value.size_bytes for value in self._values.values())
