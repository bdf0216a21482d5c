"""Results open again, in astropy and in dbviz."""

import csv
import json

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

import dbviz
from engine.catalog.edit import Edit, checked_redshifts
from engine.catalog.parse import parse_table
from engine.errors import CatalogError
from engine.fit.galaxy import fit_galaxy
from engine.population.population import Population
from engine.results.read import stored_results
from engine.results.table import results_of
from engine.results.write import from_spreadsheet_text, spreadsheet_text, write_results
from engine.settings.libraries import library_of
from tests.helpers import dbviz_command

IDS = ["007", "=1+1", "'=2", 'Ω, "<b>x</b>"', "#5"]
SETTINGS = dbviz.Settings(families="constant", floor_other=0.07)


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    """With a limit, a gap, a distance, no redshift, and a band of the user's own."""
    folder = tmp_path_factory.mktemp("mine")
    (folder / "my é.dat").write_text("20000 0\n20500 0.8\n22500 0.85\n23000 0\n")
    columns = {"id": IDS, "z": [1.0, 0.0, 1.2, -99, 1.1], "distance": [0, 900.0, 0, 0, 0]}
    for n, band in enumerate(["F435W", "F606W", "F814W", "F125W", "F160W", "Ké[0]"], 1):
        columns[band], columns[f"{band}_err"] = n * np.arange(1.0, 6), np.full(5, 0.1)
    columns["F435W"] = ["<3", "2", "", "1", "4"]
    Table(columns).write(folder / "mine.parquet")
    reading = {"bands": {"Ké[0]": str(folder / "my é.dat")}, "errors": {"Ké[0]": "Ké[0]_err"}}
    flags = ["--band", f"Ké[0]={folder / 'my é.dat'}", "--error", "Ké[0]=Ké[0]_err"]
    flags += ["--unit", "uJy", "--families", "constant", "--floor-other", 0.07]
    for suffix in ("fits", "ecsv", "csv", "parquet"):
        run = dbviz_command("fit", folder / "mine.parquet", *flags, "-o", folder / f"out.{suffix}")
        assert run.status == 0, run.err
    return folder, dbviz.read_catalog(folder / "mine.parquet", unit="uJy", **reading)


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "csv", "parquet"])
def test_a_file_gives_back_its_galaxies_settings_and_numbers(mine, suffix):
    folder, catalog = mine
    stored = stored_results(parse_table(folder / f"out.{suffix}"))
    assert (stored.settings, stored.catalog.ids.tolist()) == (SETTINGS, IDS)
    assert stored.catalog.bands == catalog.bands
    for name, values in catalog.per_galaxy().items():
        np.testing.assert_array_equal(getattr(stored.catalog, name), values)
    assert (catalog.is_limit.sum(), np.isfinite(catalog.distance_mpc).sum()) == (1, 1)
    expected = dbviz.fit_catalog(catalog, SETTINGS)
    assert stored.table.column_names == expected.colnames
    for name in expected.colnames:
        np.testing.assert_array_equal(stored.table[name].to_pylist(), expected[name], name)
    assert {key: stored.provenance[key] for key in expected.meta} == expected.meta
    assert expected.meta["LIBRARY"] == library_of(SETTINGS).description


def test_the_model_columns_give_the_chi2(mine):
    row = dbviz.fit_catalog(mine[1], SETTINGS.replace(floor_hst_jwst=0, floor_other=0))[4]
    keys = [band["key"] for band in json.loads(row.meta["FILTERS"])]
    residuals = [(row[f"flux_{k}"] - row[f"model_{k}"]) / row[f"error_{k}"] for k in keys]
    assert np.sum(np.square(residuals)) == pytest.approx(row["chi2"])


def test_the_fits_file_is_standard(mine):
    with fits.open(mine[0] / "out.fits") as units:
        units.verify("exception")
        assert units[1].data["rising"].dtype == bool
    assert (mine[0] / "out.fits").stat().st_size % 2880 == 0


def test_a_csv_file_may_be_sorted(mine, tmp_path):
    with (mine[0] / "out.csv").open(encoding="utf-8", newline="") as stream:
        names, *rows = csv.reader(stream)

    def saved(kept):
        with (tmp_path / "edited.csv").open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream, quoting=csv.QUOTE_ALL).writerows([names, *kept])
        return parse_table(tmp_path / "edited.csv")

    assert stored_results(saved(rows[::-1])).catalog.ids.tolist() == IDS[::-1]
    with pytest.raises(CatalogError, match="missing or damaged"):
        stored_results(saved(rows[1:]))


@pytest.mark.parametrize(
    ("keyword", "value", "words"),
    [("DBFORMAT", 99, "Upgrade dbviz"), ("SETTINGS", "{", "damaged"), ("CURVES", "7", "damaged")],
)
def test_a_file_that_cannot_be_trusted_is_refused(mine, tmp_path, keyword, value, words):
    table = Table.read(mine[0] / "out.fits")
    table.meta[keyword] = value
    table.write(tmp_path / "odd.fits")
    run = dbviz_command(tmp_path / "odd.fits", "--no-browser")
    assert (run.status, words in run.err) == (2, True)


def test_results_are_not_taken_for_a_catalog(mine, tmp_path):
    run = dbviz_command("fit", mine[0] / "out.csv", "-o", tmp_path / "again.csv")
    assert (run.status, "holds results" in run.err) == (2, True)


@given(st.text("'=+-@1.a", max_size=5))
def test_escaping_for_spreadsheets_can_be_undone(text):
    assert from_spreadsheet_text(spreadsheet_text(text)) == text


def test_a_range_of_redshift_beyond_the_settings_comes_back_as_an_edit(tmp_path):
    catalog = dbviz.read_catalog("demo:mock").taken(np.arange(1))
    settings = dbviz.Settings(families="linexp", best_fit=False, max_redshift=1.5)
    edit = Edit(redshift=checked_redshifts("0:2"))
    rows = results_of(catalog, [fit_galaxy(edit.applied_to(catalog[0]), settings)])
    population = Population(catalog, settings, ((np.arange(1), rows),))
    write_results(population.results(population.is_done), tmp_path / "r.fits")
    assert stored_results(parse_table(tmp_path / "r.fits")).edits == {0: edit}
