"""The forward model, against six galaxies that Bagpipes 1.3.6 computed."""

import numpy as np
import pytest
from astropy.table import Table

from engine.catalog.bands.band_names import match_band
from engine.catalog.bands.filters import load_filter
from engine.catalog.curves import read_curve
from engine.sfh.history import Component
from tests.helpers import PAPER, ROOT, SHARED_DATA, history_at, predict

TABLE = Table.read(ROOT / "tests/data/forward-model.csv")
NAMES = TABLE.colnames[8:]


def bundled_curve(name):
    return load_filter(match_band(name).filters[0])


def curve_that_bagpipes_had(name):
    return read_curve(SHARED_DATA / f"filters/{name}.dat").filter


@pytest.mark.parametrize("case", range(6))
@pytest.mark.parametrize(
    "curve", [bundled_curve, pytest.param(curve_that_bagpipes_had, marks=pytest.mark.shared)]
)
def test_photometry_and_living_mass(curve, case):
    row, filters = TABLE[case], [curve(name) for name in NAMES]
    part = Component(row["family"], row["start_gyr"], row["tau_gyr"], 10.0 ** row["logmass_formed"])
    mass_msun, settings = history_at(row["z"], part).binned_mass_msun, PAPER.replace(nebular=False)
    seen = predict(mass_msun, row["metallicity"], row["av"], row["z"], filters, settings)
    rest_aa = np.array([band.pivot_aa for band in filters]) / (1 + row["z"])
    tolerance = np.where((rest_aa < 1216) | (rest_aa > 22_000), 0.08, 0.04)
    if curve is bundled_curve:  # our VIMOS U is another measurement, which matters across a break
        tolerance[rest_aa < 1216] = 0.10
    np.testing.assert_array_less(np.abs(seen.flux_ujy / list(row[NAMES]) - 1), tolerance)
    assert np.log10(seen.surviving_msun) == pytest.approx(row["logmass_living"], abs=0.005)
