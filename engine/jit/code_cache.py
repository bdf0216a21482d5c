"""Compiled code, kept on disk.

Numba's own cache misses a change to a kernel that another file calls, and trusts its files. This
one leans on Numba's internals, so any failure here means only that the kernel is compiled again.
"""

import hashlib
import logging
import os
import pickle
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from engine.storage import disk_cache
from engine.storage.fingerprint import PACKAGE, kernels_digest

logger = logging.getLogger(__name__)

_being_compiled: set[str] = set()
_filled_folders: set[Path] = set()
_has_warned = False


@cache
def code_folder() -> Path:
    """Return the folder of compiled code: beside Python's own, unless that is read-only."""
    beside = PACKAGE / "__pycache__"
    is_writable = os.access(beside if beside.exists() else PACKAGE, os.W_OK)
    return beside if is_writable else disk_cache.cache_folder()


def is_first_start() -> bool:
    """Return whether the kernels are being compiled now, or none of them has been yet."""
    folder = code_folder()
    # A page's loop asks, so the disk is left alone once the answer is known.
    if folder not in _filled_folders and any(folder.glob(f"*kernel-{kernels_digest()[:8]}-*")):
        _filled_folders.add(folder)
    return bool(_being_compiled) or folder not in _filled_folders


def warn_once(cause: str) -> None:
    """Warn, once in a process, that compiled code cannot be cached."""
    global _has_warned
    if not _has_warned:
        _has_warned = True
        logger.warning(
            "%s, so dbviz compiles its code at every start, which takes a minute. Upgrade dbviz, "
            "or install the Numba of scripts/constraints.txt.",
            cause,
        )


def keep_code_of(dispatcher: Any, name: str) -> None:
    """Take over the two methods of a kernel's cache that load and save."""
    stored, numba_cache = _StoredCode(name), dispatcher._cache
    numba_cache.load_overload, numba_cache.save_overload = stored.load, stored.save


class _StoredCode:
    def __init__(self, name: str) -> None:
        self._name = name

    def _key(self, signature: Any, codegen: Any) -> str:
        versions = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple())
        facts = f"{kernels_digest()} {self._name} {signature} {versions}"
        return f"kernel-{kernels_digest()[:8]}-" + hashlib.sha256(facts.encode()).hexdigest()[:32]

    def load(self, *arguments: Any, **_: Any) -> Any:
        """Return a signature's compiled code from the disk, or None."""
        try:
            from numba.core.compiler import CompileResult

            signature, context = arguments
            stored = disk_cache.load(code_folder(), self._key(signature, context.codegen()))
            if stored is None:
                _being_compiled.add(self._name)
                return None
            context.refresh()
            return CompileResult._rebuild(context, *pickle.loads(stored["code"].tobytes()))
        except Exception as error:  # noqa: BLE001 (Numba then compiles it)
            warn_once(f"Compiled code cannot be loaded ({error!r})")
            return None

    def save(self, *arguments: Any, **_: Any) -> None:
        """Write a signature's compiled code to the disk."""
        _being_compiled.discard(self._name)
        try:
            from numba.core.serialize import dumps

            signature, compiled = arguments
            if not compiled.library.has_dynamic_globals:
                code = np.frombuffer(dumps(compiled._reduce()), np.uint8)
                key = self._key(signature, compiled.codegen)
                disk_cache.store(code_folder(), key, {"code": code})
        except Exception as error:  # noqa: BLE001 (the kernel works all the same)
            warn_once(f"Compiled code cannot be kept ({error!r})")
