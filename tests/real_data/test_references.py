"""Against other people's codes and results."""

import runpy

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import dbviz
from engine.arrays import nmad
from engine.sfh.weights import TRAINED_DENSITY
from engine.validation.speedymc import Reference, compare
from tests.helpers import CANDELS, PAPER, ROOT, SHARED_DATA, dbviz_command

pytestmark = pytest.mark.shared


@pytest.fixture(scope="module")
def candels_results(tmp_path_factory):
    output = tmp_path_factory.mktemp("candels") / "out.csv"
    assert dbviz_command("fit", CANDELS, "--preset", "paper", "-o", output).status == 0
    return Table.read(output)


def test_candels_is_fitted_well_and_agrees_with_published_masses(candels_results):
    fitted = candels_results[candels_results["status"] == "ok"]
    assert len(candels_results) == 371
    assert len(fitted) >= 0.95 * 371
    assert np.median(fitted["chi2"] / (fitted["n_bands"] - 3 * fitted["n_components"])) < 2
    ours = dict(zip(fitted["id"], fitted["logmass"], strict=True))
    published = Table.read(SHARED_DATA / "reference/candels-z1-published.csv")
    assert nmad(np.array([ours[row["id"]] - row["logmass"] for row in published])) <= 0.15


def test_janskys_and_magnitudes_give_the_same_masses(candels_results):
    in_janskys = dbviz.read_catalog(next(CANDELS.parent.glob("*Jy*")), unit="Jy")
    near_ujy = in_janskys.flux_ujy[:, :17]  # only this file has the far infrared
    np.testing.assert_allclose(near_ujy, dbviz.read_catalog(CANDELS).flux_ujy, rtol=1e-6)
    masses = dbviz.fit_catalog(in_janskys, PAPER)["logmass"]
    np.testing.assert_allclose(masses, candels_results["logmass"], atol=1e-3)


def test_the_grid_preset_agrees_with_eleven_published_codes():
    catalog = dbviz.read_catalog(CANDELS)
    published = Table.read(SHARED_DATA / "reference/candels-z1-published.csv")
    table = dbviz.fit_catalog(catalog, dbviz.Settings.preset("grid"))
    ours = table[[catalog.row_of(str(number)) for number in published["id"]]]
    mass = ours["logmass"].data - published["logmass"].data
    rate = np.log10(np.maximum(ours["sfr100"].data, 1e-6)) - published["logsfr"].data
    assert abs(np.median(mass)) <= 0.13
    assert nmad(mass) <= 0.13
    assert abs(np.median(rate)) <= 0.15
    assert nmad(rate) <= 0.27


def test_the_bundled_weights_are_what_the_script_trains():
    trained = runpy.run_path(ROOT / "scripts/train_weights.py")["trained_density"]
    density = trained([SHARED_DATA / f"histories/{name}.fits" for name in ("sage", "eagle")])
    np.testing.assert_allclose(fits.getdata(TRAINED_DENSITY), density, atol=1e-4 * density.max())


def test_linexp_salpeter_masses_follow_speedymcs():
    table = SHARED_DATA / "reference/candels-z1-published.csv"
    found = compare(Reference.read(CANDELS, table, SHARED_DATA / "bc03"))
    differences = (found.ours - found.published)[0]
    known = differences[np.isfinite(differences)]
    assert len(known) == 165
    assert nmad(known) < 0.15
    assert abs(np.median(known)) < 0.25  # the step between two IMFs, which the table does not name
