"""Recently used atlases."""

from engine.best_fit.atlas import Atlas, AtlasKey, build_atlas
from engine.catalog.catalog import Galaxy
from engine.emission.library import StellarLibrary
from engine.settings.settings import Settings
from engine.storage.memory_cache import MemoryCache


class AtlasCache(MemoryCache[Atlas]):
    """A cache of atlases. Its `library` stands in for the one that any settings name."""

    def __init__(self, limit_bytes: int, library: StellarLibrary | None = None) -> None:
        super().__init__(limit_bytes)
        self.library = library

    def atlas_for(self, galaxy: Galaxy, settings: Settings) -> Atlas:
        """Return the atlas for a galaxy's redshift and bands."""
        return self.atlas_at(AtlasKey.of(galaxy, settings, self.library))

    def atlas_at(self, key: AtlasKey) -> Atlas:
        """Return the atlas of a key, and build it first if it is not kept."""
        return self.get(key, lambda: build_atlas(key))


SHARED_ATLASES = AtlasCache(limit_bytes=400 * 2**20)
