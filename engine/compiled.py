"""Inner loops, compiled by Numba once per installation."""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from engine import disk_cache
from engine.fingerprint import PACKAGE, kernels_digest

logger = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., object])
_being_compiled: set[str] = set()


def kernel(function: _Function) -> _Function:
    """It releases the GIL while it runs."""
    return _compiled(function)


def summing_kernel(function: _Function) -> _Function:
    """It may add in any order, which lets a sum use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def reproducible_kernel(function: _Function) -> _Function:
    """For Python to call, around inner kernels. It makes no array, and keeps the order of sums."""
    return _compiled(function, fastmath={"contract"}, _nrt=False)


def inner_kernel(function: _Function) -> _Function:
    """For brief work that only kernels call. It can make no array, and counts no references."""
    return _compiled(function, fastmath={"contract"}, _nrt=False, no_cpython_wrapper=True)


def _compiled(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(
        function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    dispatcher._cache = _CodeCache(f"{function.__module__}.{function.__qualname__}")
    return cast(_Function, dispatcher)


@cache
def code_folder() -> Path:
    """Beside Python's own compiled code, unless the installation is read-only."""
    beside = PACKAGE / "__pycache__"
    is_writable = os.access(beside if beside.exists() else PACKAGE, os.W_OK)
    return beside if is_writable else disk_cache.cache_folder()


def is_first_start() -> bool:
    """Whether the kernels are being compiled now, or none of them has been yet."""
    return bool(_being_compiled) or not any(code_folder().glob(f"*kernel-{kernels_digest()[:8]}-*"))


class _CodeCache(caching.NullCache):
    """Numba's own cache misses a change to a kernel that another file calls, and trusts its files.

    This one leans on Numba's internals. Should they change, kernels are compiled on every start.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def _key(self, signature: Any, codegen: Any) -> str:
        versions = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple())
        facts = f"{kernels_digest()} {self._name} {signature} {versions}"
        return f"kernel-{kernels_digest()[:8]}-" + hashlib.sha256(facts.encode()).hexdigest()[:32]

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = disk_cache.load(code_folder(), self._key(signature, context.codegen()))
            if stored is None:
                _being_compiled.add(self._name)
                return None
            context.refresh()
            return compiler.CompileResult._rebuild(context, *pickle.loads(stored["code"].tobytes()))
        except Exception:
            logger.warning("The compiled %s cannot be loaded.", self._name, exc_info=True)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        _being_compiled.discard(self._name)
        try:
            if not compiled.library.has_dynamic_globals:
                code = np.frombuffer(serialize.dumps(compiled._reduce()), np.uint8)
                key = self._key(signature, compiled.codegen)
                disk_cache.store(code_folder(), key, {"code": code})
        except Exception:
            logger.warning("The compiled %s cannot be kept.", self._name, exc_info=True)
