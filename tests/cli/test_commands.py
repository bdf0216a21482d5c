import csv
import io
import json
import os
import socket
import subprocess
import sys

import numpy as np
import pytest
from astropy.table import Table

import dbviz
from engine.results.fits_text import fits_text
from engine.settings.columns import COLUMNS
from engine.validation.mock_catalog import mock_table
from tests.helpers import PAPER, dbviz_command

IDS = ["007", "=1+1", "Ω <b>x</b>", "1237648720693755918", "#5", "-12"]
DESIGNED_COLUMNS = (
    "id z status flags n_bands chi2 chi2_1 chi2_2 f_stat f_prob n_components n_episodes peak_1 "
    "fwhm_1 peak_2 fwhm_2 separation rising family_1 time_1 tau_1 mass_1 "
    "family_2 time_2 tau_2 mass_2"
)
QUANTITIES = "logmass logmass_formed sfr100 sfr_inst av metallicity t10 t50 t90 age"


@pytest.fixture(scope="module")
def catalog_path(tmp_path_factory):
    table = mock_table(6, np.random.default_rng(3))
    table["id"] = IDS
    table["redshift"][3] = -99
    path = tmp_path_factory.mktemp("cli") / "galaxies.parquet"
    table.write(path)
    return path


@pytest.fixture(scope="module")
def expected(catalog_path):
    return [dbviz.fit(galaxy, PAPER).as_row() for galaxy in dbviz.read_catalog(catalog_path)]


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "parquet", "csv"])
def test_fit_writes_one_row_per_galaxy_in_order(tmp_path, catalog_path, expected, suffix):
    output = tmp_path / f"out.{suffix}"
    run = dbviz_command("fit", catalog_path, "--preset", "paper", "-o", output)
    assert run.status == 0
    assert "Fitted 5 of 6" in run.out
    assert "Unit: uJy (from the file)" in run.err
    assert [path.name for path in tmp_path.iterdir()] == [output.name]

    if suffix == "csv":
        rows = list(csv.DictReader(io.StringIO(output.read_text(encoding="utf-8"))))
        assert [row["id"] for row in rows] == [text.replace("=", "'=") for text in IDS]
    else:
        rows = Table.read(output)
        written = [fits_text(own) if suffix == "fits" else own for own in IDS]
        assert [str(row["id"]) for row in rows] == written
        assert dbviz.Settings(**json.loads(rows.meta["SETTINGS"])) == PAPER
        assert (rows.meta["DBFORMAT"], rows["t50"].unit) == (2, "Gyr")
        rows = Table({name: np.ma.filled(rows[name].data, COLUMNS[name].blank) for name in COLUMNS})
    assert [str(row["status"]) for row in rows] == ["ok", "ok", "ok", "no_redshift", "ok", "ok"]
    for name in (name for name, column in COLUMNS.items() if column.kind in (int, float)):
        found = [float(row[name]) for row in rows]
        np.testing.assert_allclose(found, [row[name] for row in expected], rtol=1e-9, err_msg=name)


def test_the_table_has_every_designed_column():
    suffixed = [name + end for name in QUANTITIES.split() for end in ("", "_lo", "_hi", "_best")]
    assert set(DESIGNED_COLUMNS.split() + suffixed) <= set(COLUMNS)


def test_flags_reach_the_fit(tmp_path, catalog_path):
    flags = "--families Linexp,tophat --av 0.5:1:0.25 --metallicity 0.02 --max-components 1"
    run = dbviz_command(
        "fit",
        catalog_path,
        *flags.split(),
        "--no-intervals",
        "--jobs",
        1,
        "-o",
        tmp_path / "o.ecsv",
    )
    assert run.status == 0
    table = Table.read(tmp_path / "o.ecsv")
    table = table[table["status"] == "ok"]
    assert set(table["family_1"]) <= {"linexp", "tophat"}
    assert set(table["av_best"]) <= {0.5, 0.75, 1.0}
    assert set(table["metallicity"]) == {0.02}
    assert np.isnan(table["logmass_lo"]).all()
    assert np.isnan(table["chi2_2"]).all()


def test_fit_sets_episode_counts_beside_what_noise_gives(tmp_path, catalog_path):
    flags = ("--families", "linexp", "--noise-trials", 4, "--fit-redshift", "never")
    run = dbviz_command("fit", catalog_path, *flags, "-o", tmp_path / "o.ecsv")
    by_noise = np.nanmean(Table.read(tmp_path / "o.ecsv")["two_by_noise"])
    assert f"of 5. Noise alone would give {by_noise:.1%}." in run.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit {catalog}", "--output"),
        ("fit absent.cat -o {out}.csv", "absent.cat is not there"),
        ("fit {catalog} -o {out}.xlsx", "must end in .fits"),
        ("fit {catalog} -o {out}/deeper/o.csv", "is not there"),
        ("fit {catalog} -o {catalog}", "is the catalog itself"),
        ("fit {catalog} -o {out}.csv --av 2:1:0.1", "--av: Av min (2) is above max"),
        ("fit {catalog} -o {out}.csv --families ,", "--families: Choose at least one"),
        ("fit {catalog} -o {out}.csv --metallicity solar", "--metallicity"),
        ("fit {catalog} -o {out}.csv --preset best", "paper"),
        ("fit {catalog} -o {out}.csv --unit furlongs", "not a unit"),
        ("fit {catalog} -o {out}.csv --band CTIO_U", "COLUMN=FILTER"),
        ("fit {catalog} -o {out}.csv --z-column redshfit", "Did you mean redshift"),
        ("fit {catalog} -o {out}.csv --jobs 2 --scheduler x", "Leave one out"),
        ("fti {catalog}", "no command"),
        ("serve --address 0.0.0.0", "loopback only"),
        ("absent.cat --no-browser", "absent.cat is not there"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(tmp_path, catalog_path, arguments, words):
    run = dbviz_command(*arguments.format(catalog=catalog_path, out=tmp_path / "out").split())
    assert run.status == 2
    assert words in run.err
    assert run.err.count("\n") == 1
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_a_mistake():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = dbviz_command("--port", taken.getsockname()[1])
    assert run.status == 2
    assert "--port" in run.err


@pytest.fixture
def small(tmp_path):
    path = tmp_path / "small.csv"
    path.write_text("id,z,F160W,F160W_err,K,K_err,note\n007,1.0,2,0.1,<3,,a\n@8,,-99,-99,4,0.5,b\n")
    return path


def test_inspect_shows_what_it_can_and_then_asks(small):
    run = dbviz_command("inspect", small)
    assert run.status == 2
    assert "wfc3_ir_f160w" in run.out
    assert "--band K=" in run.err
    assert "--unit" in run.err


def test_inspect_writes_utf_8_whatever_the_locale(small):
    small.write_bytes(small.read_bytes().replace(b"007", "Ω7".encode()))
    flags = ["--csv", "--unit", "uJy", "--band", "K=2mass"]
    command = [sys.executable, "-m", "dbviz", "inspect", small, *flags]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert out.decode().splitlines()[1].startswith("Ω7,1.0,F160W")


def test_inspect_reports_and_saves_a_mapping_that_replaces_the_flags(tmp_path, small):
    flags = ["--unit", "uJy", "--band", "K=2mass"]
    run = dbviz_command("inspect", small, *flags, "--save-mapping", tmp_path / "m.json")
    assert run.status == 0
    assert "uJy (as you gave it)" in run.out
    assert "1 without" in run.out
    assert "Not matched: note" in run.out
    row = next(line.split() for line in run.out.splitlines() if line.startswith("F160W"))
    assert row[:8] == ["F160W", "F160W_err", "wfc3_ir_f160w", "1.537", "uJy", "23.15", "1", "0"]
    expected = (
        "id,z,band,flux_ujy,error_ujy,state\n007,1.0,F160W,2.0,0.1,measured\n007,1.0,K,3.0,1.0,limit\n"
        "'@8,,F160W,,,missing\n'@8,,K,4.0,0.5,measured\n"
    )
    assert dbviz_command("inspect", small, "--csv", *flags).out == expected
    assert (
        dbviz_command("inspect", small, "--csv", "--mapping", tmp_path / "m.json").out == expected
    )


def test_python_mistakes_say_what_to_do():
    catalog = dbviz.read_catalog("demo:cosmos")
    with pytest.raises(TypeError, match=r"catalog\[0\]"):
        dbviz.fit(catalog)
    with pytest.raises(TypeError, match="preset"):
        dbviz.fit(catalog[0], "paper")


def test_a_run_that_fits_nothing_fails_with_the_cause_and_the_mend(tmp_path, caplog):
    (tmp_path / "c.csv").write_text("id,z,F160W,F160W_err\n1,-99,1,.1\n2,-99,1,.1\n3,1,1,.1")
    flags = ("--unit", "uJy", "--fit-redshift", "never")
    run = dbviz_command("fit", tmp_path / "c.csv", *flags, "-o", tmp_path / "o.csv")
    assert (run.status, run.out) == (2, "")
    assert "No galaxy was fitted: 2 of 3 have the status no_redshift" in run.err
    assert "--z-column" in run.err
    assert len(Table.read(tmp_path / "o.csv")) == 3
    dbviz.fit_catalog(dbviz.read_catalog(tmp_path / "c.csv", unit="uJy"))
    assert "No galaxy was fitted" in caplog.text
