"""A weighted least-squares problem with non-negative amplitudes and upper limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar, cast

import numba

from engine.arrays import Floats, Ints

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile once per installation, and release the GIL while running."""
    compiled = numba.njit(function, nogil=True, cache=True, error_model="numpy")
    return cast(_Function, compiled)


class Problem(NamedTuple):
    """Models come in slices, and the components of one solution share a slice.

    A measured row adds its squared residual to χ². A limit does so only when the model is above it.
    """

    models: Floats  # [slice, row, model], not negative
    generators: Floats  # [slice, row, generator]; each model is a non-negative mix of these
    rows: Ints  # the measured rows, then the limits
    weights: Floats  # 1/σ for each of `rows`
    data: Floats  # data/σ for each of `rows`; limits are above zero
    measured_count: int


@dataclass(frozen=True)
class Solution:
    slice_index: int
    models: tuple[int, ...]
    amplitudes: tuple[float, ...]
    chi2: float


def signal_of(problem: Problem) -> float:
    """|y|², the χ² of an empty model."""
    measured = problem.data[: problem.measured_count]
    return float(measured @ measured)
