"""The F-test that decides whether another component is worth its three parameters."""

import math
from dataclasses import dataclass
from typing import TypeVar

from scipy import special

from engine.arrays import Floats

PARAMETERS_PER_COMPONENT = 3
_Count = TypeVar("_Count", int, Floats)


def degrees_of_freedom(data_count: _Count, component_count: _Count) -> _Count:
    """Return the number of data less the parameters of the components."""
    return data_count - PARAMETERS_PER_COMPONENT * component_count


@dataclass(frozen=True)
class FTest:
    """The outcome of an F-test of one model against a simpler one."""

    statistic: float
    probability: float  # cumulative, under F(d1, d2)
    accepted: bool


def f_test(
    chi2_simple: float, dof_simple: int, chi2_complex: float, dof_complex: int, threshold: float
) -> FTest:
    """Test a model against a simpler one, and accept it if the probability exceeds `threshold`."""
    gain = max(chi2_simple - chi2_complex, 0.0) / (dof_simple - dof_complex)
    if gain == 0:
        return FTest(0.0, 0.0, accepted=False)
    statistic = gain / (chi2_complex / dof_complex) if chi2_complex > 0 else math.inf
    # An older SciPy gives NaN at infinity.
    probability = float(special.fdtr(dof_simple, dof_complex, min(statistic, 1e100)))
    return FTest(statistic, probability, accepted=probability > threshold)
