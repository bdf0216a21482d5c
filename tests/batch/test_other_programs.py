"""Our FITS files in fitsverify and STILTS, and what STILTS saves of them in dbviz."""

import csv
import io
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

import dbviz
from dbviz.export.tables import write_galaxy_table
from dbviz.resources.entries import entry_of
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile
from engine.fit.galaxy import fit_galaxy
from engine.results.fits_text import fits_text, from_fits_text
from engine.results.one_galaxy import TABLES
from tests.helpers import dbviz_command
from tests.spectroscopy.test_fits import prism

IDS = ["007", "Ω 星🌌", r"a\u0041\b"]
SETTINGS = dbviz.Settings(families="constant")


def needs(program):
    skip = pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")
    return lambda test: pytest.mark.slow(skip(test))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("results"), Table({"id": IDS, "z": [1.0] * 3})
    for n, band in enumerate(["F435W", "F606W", "F125W", "F160W é"], 1):
        table[band], table[f"{band}_err"] = float(n), 0.1
    table.write(folder / "é.parquet")
    flags = ["--unit", "uJy", "--families", "constant", "--band", "F160W é=wfc3_ir_f160w"]
    run = dbviz_command("fit", folder / "é.parquet", *flags, "-o", folder / "out.fits")
    assert run.status == 0, run.err
    return folder / "out.fits"


def opened(path):
    return entry_of(CatalogFile.open(path), Mapping(), "")


def stilts(*words):
    return subprocess.run(["stilts", "tcopy", *words], capture_output=True, check=True).stdout


@given(
    st.lists(st.sampled_from(["\\", "u", "U", "0041", "0001", "f", "Ω", "🌌", "\n"])).map("".join)
)
def test_any_text_is_written_in_ascii_and_can_be_had_back(text):
    assert fits_text(text).isascii()
    assert fits_text(text).isprintable()
    assert from_fits_text(fits_text(text)) == text


def test_a_file_holds_only_ascii_and_declares_its_long_strings(results):
    table = Table.read(results)
    assert table["id"][1] == r"\u03a9 \u661f\U0001f30c"
    assert table.meta["LONGSTRN"] == "OGIP 1.0"
    assert opened(results).catalog.ids.tolist() == IDS


@needs("fitsverify")
def test_fitsverify_finds_no_fault(results, tmp_path):
    fit = fit_galaxy(opened(results).catalog[1], SETTINGS)
    with_spectrum = fit_galaxy(replace(prism()[1], redshift=np.nan), dbviz.Settings(best_fit=False))
    for kind in TABLES:
        own = with_spectrum if kind in ("redshifts", "pixels", "lines") else fit
        write_galaxy_table(kind, own, "é", tmp_path / f"{kind}.fits")
    dbviz_command("mock", "--size", 2, "-o", tmp_path / "mock.fits")
    dbviz.fit_catalog(dbviz.read_catalog(tmp_path / "mock.fits"), SETTINGS).write(
        tmp_path / "t.fits"
    )
    for path in (results, *tmp_path.iterdir()):
        said = subprocess.run(["fitsverify", path], capture_output=True, text=True)
        assert "found 0 warning(s) and 0 error(s)" in said.stdout, said.stdout + said.stderr


@needs("stilts")
def test_stilts_reads_the_ids(results):
    rows = csv.DictReader(io.StringIO(stilts(f"in={results}", "ofmt=csv").decode()))
    assert [from_fits_text(row["id"]) for row in rows] == IDS


@needs("stilts")
@pytest.mark.parametrize("name", ["again.fits", "again.vot", "again.ecsv"])
def test_results_that_stilts_saved_again_open_as_results(results, tmp_path, name):
    stilts(f"in={results}", f"out={tmp_path / name}")
    stored, ours = (opened(path).stored for path in (tmp_path / name, results))
    assert (stored.settings, stored.provenance) == (SETTINGS, ours.provenance)
    assert repr(stored.table.to_pylist()) == repr(ours.table.to_pylist())


@pytest.mark.parametrize("unit", [[], ["--unit", "uJy"]])
def test_results_that_lost_their_record_are_not_silently_a_catalog(results, tmp_path, unit):
    Table.read(results).write(tmp_path / "bare.csv")
    run = dbviz_command("inspect", tmp_path / "bare.csv", *unit)
    assert "has the columns of dbviz's results" in run.out + run.err
