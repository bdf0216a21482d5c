"""A stored catalog is read by its stored decisions, and not by today's guesses."""

from dataclasses import replace

import numpy as np
import pytest

from engine.catalog import column_names
from engine.catalog.bands.filters import load_filter
from engine.catalog.mapping import Mapping
from engine.catalog.parse.parts import WIDEST
from engine.catalog.read import CatalogFile
from engine.catalog.stored.decisions import Decisions
from engine.catalog.stored.reopen import reopen, reopen_unrecorded
from engine.errors import CatalogError
from tests.helpers import ROOT

TEXT = """id,name,zphot,zphot_err,zpeak,F125W,F125W_err,F160W,F160W_err,F444W,F444W_err,kind
1,a,1.0,0.1,1.5,2.0,0.1,3.0,0.1,4.0,0.2,
2,b,2.0,0.1,2.5,2.5,0.1,3.5,0.1,4.5,0.2,star
"""
SAID = Mapping(unit="uJy")
OF_VERSION_1 = Mapping(unit="uJy", extension=WIDEST, joins=("none",), z_error="none")


@pytest.fixture
def path(write):
    return write(TEXT)


@pytest.fixture
def stored(path):
    return Decisions.from_json(Decisions.of(CatalogFile.open(path).read(SAID)).to_json())


def reopened(path, stored):
    return reopen(path, CatalogFile.open(path), SAID, stored)


def test_with_the_same_guesses_it_keeps_its_notes(path, stored):
    again = reopened(path, stored)
    assert (again.changes, again.decisions) == ([], stored)
    assert "No instrument is named" in again.reading.catalog.warnings[0]


@pytest.mark.parametrize(
    ("target", "value"),
    [
        ("engine.catalog.column_names.ID_NAMES", ["name"]),
        ("engine.catalog.column_names.PHOTOMETRIC_Z_NAMES", ["zpeak"]),
        ("engine.catalog.planning.redshift_errors._OF_ITS_OWN", ()),
        ("engine.catalog.planning.interpret.find_pairs", lambda table, translations: {}),
        (
            "engine.catalog.column_names.match_band",
            lambda name: column_names.NameMatch(("hsc_g", "hsc_r")),
        ),
    ],
)
def test_a_reader_that_guesses_otherwise_reads_it_the_same(
    path, stored, monkeypatch, target, value
):
    before = CatalogFile.open(path).read(SAID).catalog
    monkeypatch.setattr(target, value)
    guessed = CatalogFile.open(path).read(SAID).catalog
    assert guessed is None or guessed.digest != before.digest
    again = reopened(path, stored)
    assert (again.reading.catalog.digest, again.changes) == (before.digest, [])


def test_numbers_that_come_out_differently_are_reported(path, stored):
    path.write_text(TEXT.replace("3.5", "14.0"))
    assert reopened(path, stored).changes == ["F160W: the typical flux is now 2 times what it was."]


def test_the_decisions_of_a_later_release_are_refused(stored):
    with pytest.raises(CatalogError, match="later dbviz"):
        Decisions.from_json(stored.to_json().replace('{"version": 1', '{"version": 2', 1))


def as_stored_by_a_release(path, said):
    return reopen_unrecorded(path, CatalogFile.open(path), said)


def test_an_old_upload_opens_though_no_row_meets_its_condition_now(path):
    opened = as_stored_by_a_release(path, SAID.replace(where="kind != 'star'"))
    assert len(opened.reading.catalog) == 2
    assert "No row meets the condition" in opened.changes[-1]


@pytest.mark.parametrize("said", [SAID, OF_VERSION_1])
def test_an_old_upload_opens_though_a_newly_known_band_has_a_bad_cell(write, said):
    path = write("id,z,F125W,F125W_err,DECaL_g,DECaL_g_err\n1,1,2,0.1,#REF!,0.1\n2,1,2,0.1,1,0.1\n")
    opened = as_stored_by_a_release(path, said)
    assert [band.name for band in opened.reading.catalog.bands] == ["F125W"]
    assert "'#REF!' is not a number" in opened.changes[-1]


def test_an_upload_of_1_0_opens_though_its_errors_unit_is_not_known(path):
    file = CatalogFile.open(path)
    units = {"F125W": "uJy", "F125W_err": "sigma"}
    columns = tuple(replace(c, unit=units.get(c.name, "")) for c in file.table.columns)
    file = replace(file, table=replace(file.table, columns=columns))
    opened = reopen_unrecorded(path, file, OF_VERSION_1)
    np.testing.assert_allclose(opened.reading.catalog.error_ujy[:, 0], 0.1)
    assert "'sigma', which is not known" in opened.changes[-1]


def test_an_old_upload_opens_though_its_old_reading_cannot_be_worked_out(write):
    path = write("id,z,F125W_gaap,F125W_gaap_err\n1,1,2,0.1\n")
    opened = as_stored_by_a_release(path, OF_VERSION_1.replace(bands={"F125W": "wfc3_ir_f125w"}))
    assert opened.reading.catalog.flux_ujy.tolist() == [[2.0]]
    assert "cannot tell" in opened.changes[0]


def test_a_curve_of_the_owners_is_not_taken_for_the_filter_that_it_is_named_after(path):
    curve = replace(load_filter("hsc_g"), name="F160W")
    said = OF_VERSION_1.replace(bands={"F160W": "F160W"}, curves=(curve,))
    assert as_stored_by_a_release(path, said).changes == []


@pytest.mark.parametrize(
    ("name", "column"), [("1.fits", ""), ("galaxies.csv", "spectrum")], ids=["alone", "listed"]
)
def test_spectra_are_read_again_as_they_were(name, column):
    path = ROOT / "tests" / "data" / "prism" / name
    said = SAID.replace(spectrum_column=column, resolution="prism")
    first = as_stored_by_a_release(path, said)
    stored = Decisions.from_json(first.decisions.to_json())
    again = reopen(path, CatalogFile.open(path), said, stored)
    assert (first.changes, again.changes) == ([], [])
    assert again.reading.catalog.has_spectrum.all()
