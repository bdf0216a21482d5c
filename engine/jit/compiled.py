"""Inner loops, compiled by Numba once per installation.

Whatever is private to Numba is optional here. If it has changed, kernels are compiled plainly.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from engine.jit.code_cache import keep_code_of, warn_once

_Function = TypeVar("_Function", bound=Callable[..., object])
_PRIVATE_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")  # these only save time


def kernel(function: _Function) -> _Function:
    """Compile a function, which then releases the GIL while it runs."""
    return _compiled(function)


def summing_kernel(function: _Function) -> _Function:
    """Compile a function that may add in any order, which lets sums use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def reproducible_kernel(function: _Function) -> _Function:
    """Compile a function for Python to call, which makes no array and keeps the order of sums."""
    return _compiled(function, _nrt=False)


def allocating_kernel(function: _Function) -> _Function:
    """Compile a function that only kernels call, which may make arrays."""
    return _compiled(function, no_cpython_wrapper=True)


def inner_kernel(function: _Function) -> _Function:
    """Compile a brief function that only kernels call, which makes no array."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True)


def _is_offered(option: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


def _compiled(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    known = {
        name: value
        for name, value in options.items()
        if name not in _PRIVATE_OPTIONS or _is_offered(name)
    }
    dispatcher = numba.njit(function, **known)
    try:
        keep_code_of(dispatcher, f"{function.__module__}.{function.__qualname__}")
    except (ImportError, AttributeError, TypeError) as error:
        warn_once(f"Numba has changed ({error})")
    return cast(_Function, dispatcher)
