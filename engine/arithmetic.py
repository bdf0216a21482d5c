"""Stop at an overflow, a division by zero or a NaN, where NumPy would go on."""

import warnings
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

# On Apple's M4, every matrix product of some size signals all three, and is right (NumPy's issues
# 28687 and 29194). A true fault there still shows, in whatever uses the product.
_PRODUCTS = ("matmul", "dot")
warnings.filterwarnings(
    "ignore", f".* encountered in ({'|'.join(_PRODUCTS)})$", RuntimeWarning, r"(engine|dbviz)\."
)


class _Raiser:
    def write(self, message: str) -> None:
        if message.split()[-1] not in _PRODUCTS:
            raise FloatingPointError(message.removeprefix("Warning: ").strip())


def strict_arithmetic() -> AbstractContextManager[Any]:
    """Inside, such a fault raises `FloatingPointError`."""
    return np.errstate(over="log", invalid="log", divide="log", call=_Raiser())
