"""Recently used atlases, bounded in bytes."""

import threading
from collections import OrderedDict
from weakref import WeakValueDictionary

from engine.best_fit.atlas import Atlas, AtlasKey, build_atlas
from engine.catalog.catalog import Galaxy
from engine.emission.library import StellarLibrary
from engine.settings.settings import Settings


class AtlasCache:
    """A thread-safe cache of atlases. It always keeps the newest, even with a limit of 0."""

    def __init__(self, limit_bytes: int, library: StellarLibrary | None = None) -> None:
        """`library` stands in for the one that any settings name."""
        self.library = library
        self._limit_bytes = limit_bytes
        self._atlases: OrderedDict[AtlasKey, Atlas] = OrderedDict()
        self._lock = threading.Lock()
        self._building: WeakValueDictionary[AtlasKey, threading.Lock] = WeakValueDictionary()

    def atlas_for(self, galaxy: Galaxy, settings: Settings) -> Atlas:
        """Return the atlas for a galaxy's redshift and bands."""
        return self.get(AtlasKey.of(galaxy, settings, self.library))

    def get(self, key: AtlasKey) -> Atlas:
        """Return the atlas of a key, building it if it is not cached."""
        with self._lock:
            building = self._building.setdefault(key, threading.Lock())
        # A thread waits for an atlas that another is building, and for no other.
        with building:
            with self._lock:
                if key in self._atlases:
                    self._atlases.move_to_end(key)
                    return self._atlases[key]
                self._shrink(keep=0)
            atlas = build_atlas(key)
            with self._lock:
                self._atlases[key] = atlas
                self._shrink(keep=1)
            return atlas

    def clear(self) -> None:
        """Drop every atlas."""
        with self._lock:
            self._atlases.clear()

    def _shrink(self, keep: int) -> None:
        while len(self._atlases) > keep and self.size_bytes > self._limit_bytes:
            self._atlases.popitem(last=False)

    @property
    def size_bytes(self) -> int:
        """The memory that the cached atlases take."""
        return sum(atlas.size_bytes for atlas in self._atlases.values())


SHARED_ATLASES = AtlasCache(limit_bytes=400 * 2**20)
