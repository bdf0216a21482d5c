import csv
import io
import json
import shlex
from functools import partial

import numpy as np
import pytest
from astropy.table import Table
from PIL import Image

import dbviz
from dbviz.export import recipe
from dbviz.export.scatter import write_population_figure
from dbviz.export.tables import write_galaxy_table
from dbviz.plots.static.plot import plot_of
from dbviz.resources.entries import CatalogEntry, entry_of
from dbviz.state import downloads
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile
from engine.results.write import write_results
from tests.helpers import dbviz_command
from tests.state.conftest import QUICK


@pytest.fixture
def edited(guest):
    guest.state.toggle_band(3)
    guest.state.set_redshift("0.95")
    guest.settle()
    return guest


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "csv"])
def test_a_galaxys_tables_hold_its_fit_and_its_edits(edited, tmp_path, suffix):
    shown, tables = edited.state.shown, {}
    row, band = shown.fit.as_row(), edited.state.entry.catalog.bands[3].name
    for kind in ("history", "spectrum", "photometry"):
        write_galaxy_table(kind, shown.fit, "c.fits", tmp_path / f"{kind}.{suffix}")
        table = tables[kind] = Table.read(tmp_path / f"{kind}.{suffix}")
        keywords = json.loads(table["made_with"][0]) if suffix == "csv" else table.meta
        about = json.loads(keywords["GALAXY"])
        assert (about["z"], about["left_out"]) == (0.95, [band])
        assert about["z_catalog"] == pytest.approx(0.897, abs=1e-3)
        assert dbviz.Settings(**json.loads(keywords["SETTINGS"])) == QUICK
    start, stop, rate = (np.array(column) for column in tables["history"].columns[:3].values())
    assert np.log10(1e9 * rate @ (stop - start)) == pytest.approx(row["logmass_formed_best"])
    photometry = tables["photometry"]
    assert photometry["use"][3] == "left_out"
    flux, error, model = photometry[photometry["use"] == "measured"].columns[3:6].values()
    assert np.sum(((flux - model) / error) ** 2) == pytest.approx(row["chi2"])
    assert len(tables["spectrum"]) > 1000


@pytest.mark.slow
def test_exported_results_hold_the_edits_and_open_with_them(edited, arrive, tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "_PIECE_BYTES", 30_000)
    edited.fit_all()
    population, row = edited.sample.selection.population, edited.state.row
    write = partial(write_results, population.results(population.is_done))
    (tmp_path / "r.csv").write_bytes(edited.download("../a b<c>.csv", write))
    assert (len(edited.pieces) > 2, edited.pieces[0]["name"]) == (True, "_a_b_c_.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "r.csv").read_text())))
    assert [n for n, own in enumerate(rows) if own["left_out"] or own["z"] != own["z_catalog"]] == [
        row
    ]
    assert float(rows[row]["chi2"]) == edited.state.shown.fit.as_row()["chi2"]

    again = arrive(
        "galaxy=90", [entry_of(CatalogFile.open(tmp_path / "r.csv"), Mapping(), "r.csv")]
    )
    assert (again.state.edit, again.state.notice) == (edited.state.edit, "")
    assert again.results.population.is_complete
    again.state.set_redshift("")
    again.settle()
    assert again.sample.selection.population.numbers("z")[row] == float(rows[row]["z_catalog"])


def test_figures(edited, tmp_path):
    edited.state.toggle_pin()
    for name, choice in {
        "flux": "ab",
        "time": "log",
        "card": "families",
        "colour": "family_1",
    }.items():
        edited.state.look(name, choice)
    edited.fit_all()
    for suffix, start in {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG"}.items():
        plot_of("fit", edited.state.shown, edited.state.view).save(tmp_path / f"g.{suffix}")
        assert (tmp_path / f"g.{suffix}").read_bytes().startswith(start)
    assert "z = 0.95 (catalog: 0.897" in (tmp_path / "g.svg").read_text()
    assert b"/Type3" not in (tmp_path / "g.pdf").read_bytes()
    write_population_figure(edited.sample.selection, edited.sample.plot_data, tmp_path / "p.png")
    for name, width in (("g.png", 2130), ("p.png", 1050)):
        with Image.open(tmp_path / name) as image:
            assert (image.width, len(image.getcolors(10**6)) > 100) == (width, True)


def test_the_posteriors_samples_and_figures(arrive, tmp_path):
    state = arrive("preset=default&av=0.5&prior=shown&rest_bands=sdss_r0").state
    fit = state.shown.fit
    for suffix in ("fits", "ecsv", "csv"):
        write_galaxy_table("samples", fit, "c.fits", tmp_path / f"s.{suffix}")
        samples = Table.read(tmp_path / f"s.{suffix}")
        for name in ("logmass", "rest_sdss_r0_mag"):
            assert np.median(samples[name]) == pytest.approx(fit.as_row()[name], abs=0.005)
    plot_of("corner", state.shown, state.view).save(tmp_path / "c.svg")
    plot_of("fit", state.shown, state.view).save(tmp_path / "g.svg")
    corner, galaxy = ((tmp_path / f"{name}.svg").read_text() for name in "cg")
    assert ("log Z" in corner, "Av (mag)" in corner) == (True, False)
    assert "prior" in galaxy.lower()


def test_the_code_repeats_what_is_on_the_screen(arrive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["name,zz,F435W,F435W_err,F606W,F606W_err,F125W,F125W_err,F160W,F160W_err,K,dK"]
    lines += [
        f"{name},1.1,1,0.1,2,0.1,4,0.1,5,0.1,{k},0.2" for name, k in (("007", 6), ("it's", 7))
    ]
    (tmp_path / "my cat.csv").write_text("\n".join(lines))
    said = Mapping(
        unit="uJy", bands={"K": "2mass"}, errors={"K": "dK"}, z_columns=("zz",), ebv="0.1"
    )
    file = CatalogFile.open(tmp_path / "my cat.csv")
    entry = CatalogEntry("mine", file.read(said).finished(), file=file, mapping=said)
    guest = arrive("galaxy=it's&nebular=false&dust_slope=-0.3&av=0:2:0.5", [entry])
    state = guest.state

    words = shlex.split(recipe.command_line(entry, state.form.settings))
    assert dbviz_command(*words[1:]).status == 0
    assert Table.read("results.fits")["logmass"][1] == state.shown.fit.as_row()["logmass"]

    state.toggle_band(0)
    state.set_redshift("1.3")
    guest.settle()
    names = {}
    exec(recipe.python_code(entry, state.form.settings, (state.row, state.edit)), names)
    assert repr(names["row"]) == repr(state.shown.fit.as_row())
    exec(recipe.python_code(entry, state.form.settings, None), names)
    assert list(names["table"]["chi2"]) == list(Table.read("results.fits")["chi2"])
