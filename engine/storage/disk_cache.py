"""Arrays kept between runs. Losing any of it costs only time."""

import contextlib
import io
import logging
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.lib.format import read_array
from platformdirs import user_cache_path

from engine.errors import InputError
from engine.storage.files import replacing

logger = logging.getLogger(__name__)

LIMIT_BYTES = 500 * 2**20
Arrays = dict[str, np.ndarray]


def cache_folder() -> Path:
    """Return the folder of the cache: DBVIZ_CACHE, or else the user's cache folder."""
    return Path(os.environ.get("DBVIZ_CACHE") or user_cache_path("dbviz"))


def cached(key: str, build: Callable[[], Arrays]) -> Arrays:
    """Return the arrays stored under a key, building them if they are missing or damaged.

    The key must change whenever the content would.
    """
    arrays = load(cache_folder(), key)
    if arrays is None:
        arrays = build()
        store(cache_folder(), key, arrays)
    return arrays


def load(folder: Path, key: str) -> Arrays | None:
    """Return the arrays that were stored under the key, or None if they are missing or damaged."""
    path = folder / f"dbviz-{key}.npz"
    try:
        with zipfile.ZipFile(path) as archive:
            # A member's checksum is tested at its end. With a damaged header `np.load` can stop
            # short of that, so each member is read whole before it is parsed.
            arrays = {
                name.removesuffix(".npy"): read_array(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
    except Exception:  # noqa: BLE001 (damage can make a reader raise almost anything)
        return None
    if str(arrays.pop("label", "")) != _label(key, arrays):
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return arrays


def _label(key: str, arrays: Arrays) -> str:
    """Return an entry's label, which shows if it has lost an array or holds another entry's."""
    return " ".join([key, *sorted(arrays)])


def store(folder: Path, key: str, arrays: Arrays) -> None:
    """Save arrays under a key. A failure is logged, and not raised."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / f"dbviz-{key}.npz") as partial, partial.open("wb") as target:
            # No `allow_pickle`: NumPy before 2.2 would store that as one more array.
            np.savez(target, label=_label(key, arrays), **arrays)  # type: ignore[arg-type]
        _trim(folder)
    except (OSError, InputError) as error:
        logger.warning("Nothing can be cached (%s). Set DBVIZ_CACHE to a folder of yours.", error)


def _trim(folder: Path) -> None:
    """Drop the least recently used entries beyond the limit."""
    entries = []
    for path in folder.glob("dbviz-*.npz"):
        with contextlib.suppress(FileNotFoundError):  # another process is trimming too
            entries.append((path.stat(), path))
    total_bytes = 0
    for facts, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        total_bytes += facts.st_size
        if total_bytes > LIMIT_BYTES:
            path.unlink(missing_ok=True)
