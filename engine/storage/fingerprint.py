"""Which program this is. A version number does not change with every `git pull`; a digest does."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from engine.bundled import ASSETS

PACKAGE = Path(__file__).resolve().parents[1]
_NOT_HIDDEN = "[!.]*"  # or a Mac's .DS_Store would make its dbviz differ from a cluster's
_USES_NUMBA = rb"\n(from engine.jit.compiled |import numba|# Compiled into kernels)"


@cache
def program_version() -> str:
    """Return the installed version of dbviz."""
    return metadata.version("dense-basis-viz")


@cache
def engine_digest() -> str:
    """Return a digest of all the code and bundled tables that a result depends on."""
    tables = (
        path for folder in ("spectra", "priors") for path in (ASSETS / folder).glob(_NOT_HIDDEN)
    )
    return _digest([*_sources(), *(path.read_bytes() for path in sorted(tables))])


@cache
def kernels_digest() -> str:
    """Return a digest of the source files that go into compiled code."""
    return _digest(source for source in _sources() if re.search(_USES_NUMBA, source))


def _sources() -> list[bytes]:
    paths = sorted(PACKAGE.rglob(f"{_NOT_HIDDEN}.py"), key=lambda path: path.parts)
    return [path.read_bytes().replace(b"\r\n", b"\n") for path in paths]


def _digest(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()
