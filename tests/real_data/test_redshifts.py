"""Fitted redshifts against spectroscopic ones."""

from functools import cache

import pytest

from benchmarks.accuracy import others_light
from benchmarks.accuracy.redshifts import HIDDEN, catalog_of, scored, with_zero_points
from benchmarks.accuracy.scores import score
from tests.helpers import SHARED_DATA

pytestmark = pytest.mark.shared
LIMITS = {
    "HDF-N": (0.040, 0.09),
    "3dhst-goodsn": (0.025, 0.11),
    "3dhst-cosmos": (0.019, 0.015),
    "jades-z6to9": (0.012, 0.035),
    "vvds": (0.055, 0.08),
    "zcosmos": (0.040, 0.04),
}


@cache
def found(name):
    return scored(catalog_of(SHARED_DATA, name))


@pytest.mark.parametrize("name", LIMITS)
def test_scatter_outliers_and_coverage(name):
    assert found(name).nmad <= LIMITS[name][0]
    assert found(name).outliers <= LIMITS[name][1]
    assert found(name).coverage >= 0.55


@pytest.mark.parametrize("name", LIMITS)
def test_intervals_are_not_too_wide(name, request):
    if name in ("vvds", "zcosmos"):
        reason = "A known miss, which docs/redshifts.md explains: near 90% against an aim of 80%"
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError))
    assert found(name).coverage <= 0.80


def test_zero_points_from_other_rows():
    calibrated = scored(with_zero_points(catalog_of(SHARED_DATA, "zcosmos")))
    assert calibrated.nmad <= 0.028
    assert calibrated.outliers <= 0.03


def test_masses_with_redshifts_hidden():
    results, truth = others_light.fitted(SHARED_DATA, "bursty-noon", HIDDEN)
    assert 0.58 <= score(results, truth, "logmass").coverage <= 0.82
