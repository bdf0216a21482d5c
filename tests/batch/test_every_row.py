"""Each row is fitted or gets a status, and no row can stop a run."""

from concurrent.futures import CancelledError
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table

import dbviz
from engine.best_fit import atlas_cache
from engine.errors import CatalogError
from engine.fit import galaxy, result
from engine.posterior import tables
from engine.settings.settings import Settings, cosmology_of
from engine.sfh.families import FAMILIES
from engine.sfh.timegrid import MIN_UNIVERSE_AGE_GYR, lookback_edges_gyr
from tests.helpers import ROOT, dbviz_command

DAWN = ROOT / "tests/data/faults/young_universe/dawn.csv"
YOUNGEST = {"omega_m": 1, "h0": 100, "max_redshift": 20}
QUICK = Settings(families="constant", av=(0, 1, 0.5), metallicity=0.004)


@pytest.mark.parametrize("age_gyr", [MIN_UNIVERSE_AGE_GYR, 0.068, 0.097, 0.0999, 0.1, 0.1001, 19.1])
def test_the_time_bins_end_at_the_big_bang(age_gyr):
    edges_gyr = lookback_edges_gyr(age_gyr)
    assert (edges_gyr[0], edges_gyr[-1]) == (0, age_gyr)
    assert np.diff(edges_gyr).min() > 0


def test_the_command_fits_galaxies_in_a_young_universe(tmp_path):
    flags = ("--unit", "uJy", "--omega-m", 1, "--max-redshift", 20, "--jobs", 1)
    assert dbviz_command("fit", DAWN, *flags, "-o", tmp_path / "o.csv").status == 0
    assert Table.read(tmp_path / "o.csv")["status"].tolist() == ["ok"] * 3


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["default", "paper", "grid"])
def test_no_star_is_older_than_the_youngest_universe(preset):
    settings = Settings.preset(preset, families=list(FAMILIES), av=0, **YOUNGEST)
    fit = dbviz.fit(dbviz.read_catalog(DAWN, unit="uJy")["drop20"], settings)
    row, age_gyr = fit.as_row(), cosmology_of(settings).age_gyr(20)
    assert 0 < row["t90"] < row["t10"] < fit.history()["lookback_to"][-1] <= age_gyr
    # All of its mass formed in the last 100 Myr.
    assert np.log10(row["sfr100"] * 1e8) == pytest.approx(row["logmass_formed"], abs=0.01)


@pytest.mark.slow
def test_a_redshift_is_fitted_in_the_youngest_universe():
    settings = Settings(fit_redshift="always", **YOUNGEST)
    table = dbviz.fit_catalog(dbviz.read_catalog(DAWN, unit="uJy"), settings, jobs=1)
    assert table["status"].tolist() == ["ok"] * 3


def test_a_distance_does_not_allow_a_universe_too_young_for_the_models():
    catalog = dbviz.read_catalog(DAWN, unit="uJy")
    catalog = replace(catalog, redshift=np.array([25, 60, 1e6]), distance_mpc=np.full(3, 3e5))
    statuses = dbviz.fit_catalog(catalog, QUICK, jobs=1)["status"].tolist()
    assert statuses == ["ok", "redshift_out_of_range", "redshift_out_of_range"]


@pytest.fixture(scope="module")
def catalog():
    """Its first three galaxies share a chunk."""
    mocks = dbviz.read_catalog("demo:mock").taken(np.arange(4))
    return replace(mocks, redshift=np.array([1.0, 1.0001, 1.0002, 2.0]))


@pytest.mark.parametrize(
    ("owner", "name", "is_doomed", "error", "failed_row"),
    [
        (galaxy, "select_photometry", lambda found, *_: found.id == "mock-002", KeyError, 1),
        (galaxy, "posterior_of", lambda found, *_: found.id == "mock-002", MemoryError, 1),
        (galaxy, "flags_of", lambda fit: fit.galaxy.id == "mock-001", CatalogError, 0),
        (result.Fit, "as_row", lambda fit: fit.galaxy.id == "mock-003", TypeError, 2),
        (atlas_cache, "build_atlas", lambda key: key.epoch.redshift > 1.5, IndexError, 3),
    ],
)
def test_an_exception_fails_only_its_row(
    catalog, monkeypatch, caplog, owner, name, is_doomed, error, failed_row
):
    expected, original = dbviz.fit_catalog(catalog, QUICK, jobs=1), getattr(owner, name)

    def failing(*arguments):
        if is_doomed(*arguments):
            raise error("a planted fault")
        return original(*arguments)

    monkeypatch.setattr(owner, name, failing)
    table, is_failed = dbviz.fit_catalog(catalog, QUICK, jobs=1), np.arange(4) == failed_row
    assert table["status"].tolist() == np.where(is_failed, "failed", "ok").tolist()
    np.testing.assert_array_equal(table["t50"], np.where(is_failed, np.nan, expected["t50"]))
    for column in ("id", "z_catalog", "flux_ACS_F606W"):
        np.testing.assert_array_equal(table[column], expected[column])
    assert "a planted fault" in caplog.text


def test_tables_that_cannot_be_built_fail_only_the_rows_that_need_them(tmp_path, monkeypatch):
    def failing(*_):
        raise IndexError("a planted fault")

    monkeypatch.setattr(tables, "free_grid", failing)
    (tmp_path / "c.csv").write_text(DAWN.read_text().replace("drop20,20,", "unknown,,"))
    flags = ("--unit", "uJy", "--families", "constant", "--jobs", 1)
    assert dbviz_command("fit", tmp_path / "c.csv", *flags, "-o", tmp_path / "o.csv").status == 0
    assert Table.read(tmp_path / "o.csv")["status"].tolist() == ["ok", "ok", "failed"]


def test_a_request_to_stop_is_not_taken_for_a_failure(catalog):
    def stop(*_):
        raise CancelledError

    with pytest.raises(CancelledError):
        galaxy.fit_galaxy(catalog[0], QUICK.replace(fit_redshift="always", h0=61), progress=stop)
