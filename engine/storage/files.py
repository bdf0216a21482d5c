"""Write a file whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.errors import InputError


@contextmanager
def replacing(path: Path, work_folder: Path | None = None) -> Iterator[Path]:
    """Write to the yielded path; it takes the place of `path` only once that has succeeded.

    `work_folder` must be on the same file system.
    """
    partial = (work_folder or path.parent) / f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.part"
    try:
        yield partial
        # Or a power cut could leave the new name on content that never reached the disk.
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()
