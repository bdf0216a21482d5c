"""Compressed files, unpacked within a limit."""

import bz2
import gzip
import lzma
import os
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.catalog.parse.spool import IN_MEMORY, Spool
from engine.errors import CatalogError

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_MAX_DEFLATE_RATIO = 1032
_MAX_TABLE_RATIO = 100  # tables pack about threefold
_BLOCK_BYTES = 2**22
_SMALL_BYTES = 2**26
_MAX_ROWS = 10**9


def too_large(name: str, most_bytes: int) -> CatalogError:
    """Return the error for a file that unpacks to more than the limit."""
    return CatalogError(
        f"{name} unpacks to more than {most_bytes // 2**20:,} MB, which is the limit. "
        "Split it, or keep only the columns that the fit needs."
    )


def check_row_count(name: str, row_count: int) -> None:
    """Refuse a table whose header declares more rows than could ever be fitted."""
    if row_count > _MAX_ROWS:
        raise CatalogError(
            f"{name} declares {row_count:,} rows, and the limit is {_MAX_ROWS:,}. Split it."
        )


def check_declared_size(
    path: Path, name: str, row_count: int, declared_bytes: int, spool: Spool
) -> None:
    """Refuse a table whose header declares more than can be read, before any row is read."""
    file_bytes = path.stat().st_size
    if declared_bytes > max(_SMALL_BYTES, 2 * _MAX_DEFLATE_RATIO * file_bytes):
        raise CatalogError(
            f"{name} declares {row_count:,} rows and {declared_bytes // 2**20:,} MB, but the file "
            f"has only {file_bytes:,} bytes, so nearly all of it is empty. Write it again with "
            "only the rows that hold data."
        )
    check_row_count(name, row_count)
    # A spool on disk takes a table of any size, if the file is large enough to make it believable.
    is_exempt = spool.is_on_disk and declared_bytes <= _MAX_TABLE_RATIO * file_bytes
    if declared_bytes > spool.most_unpacked_bytes and not is_exempt:
        raise too_large(name, spool.most_unpacked_bytes)


def decompressor_of(path: Path) -> Callable[..., Any] | None:
    """Return the function that opens a compressed file, or None if the file is not compressed."""
    with path.open("rb") as stream:
        start = stream.read(6)
    return next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)


@contextmanager
def unpacked(path: Path, most_bytes: int = IN_MEMORY.most_unpacked_bytes) -> Iterator[Path]:
    """Yield the file itself, or a temporary copy of its content if it is compressed."""
    opener = decompressor_of(path)
    if opener is None:
        yield path
        return
    if opener is gzip.open and _stated_gzip_size(path) > most_bytes:
        raise too_large(path.name, most_bytes)
    with tempfile.TemporaryDirectory(prefix="dbviz-") as folder:
        plain = Path(folder) / "unpacked"
        with opener(path, "rb") as source, plain.open("wb") as target:
            while block := _next_block(source, path.name):
                target.write(block)
                if target.tell() > most_bytes:
                    raise too_large(path.name, most_bytes)
        yield plain


def _stated_gzip_size(path: Path) -> int:
    """The size in the trailer, or 0 where it cannot be true: a truncated file has no trailer."""
    with path.open("rb") as stream:
        packed = stream.seek(0, os.SEEK_END)
        stream.seek(max(packed - 4, 0))
        stated = int.from_bytes(stream.read(4), "little")
    # Only so great a ratio is refused unread. Any other file is counted as it is unpacked.
    return stated if _MAX_TABLE_RATIO * packed < stated <= _MAX_DEFLATE_RATIO * packed else 0


def _next_block(source: Any, name: str) -> bytes:
    try:
        return source.read(_BLOCK_BYTES)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise CatalogError(
            f"{name} is compressed, and is cut short or damaged. Download or copy it again."
        ) from error
