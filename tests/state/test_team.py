"""Several visitors on one store."""

import csv
import gc
import gzip
import io
import json
import threading
import weakref
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.table import Table

import dbviz
from dbviz.jobs import threads as work
from dbviz.jobs.catalog_fit import Run
from dbviz.jobs.catalog_runs import CatalogRuns
from dbviz.jobs.fair_share import Owner
from dbviz.jobs.find_results import find_results
from dbviz.resources.limits import PUBLIC, Limits
from dbviz.team.marks import marks_of
from dbviz.team.runs import program_for
from engine.emission import ised
from engine.population.episode_counts import population_settings
from engine.results.fits_text import fits_text
from engine.results.write import write_results
from tests.gates import runs_held
from tests.serving import wait_for
from tests.state.conftest import QUICK, Guest, drop, flush, forget_runs

NOTE = '=cmd|"x"; <b>Ω</b>\'); DROP TABLE marks; --'


@pytest.fixture
def held():
    """No run can finish before the test does."""
    with runs_held():
        yield


def restart(guest):
    """Close a page, which would load its run again, and drop the run from memory."""
    guest.close()
    flush(guest.context.resources.store)
    forget_runs(guest.state.entry.identity)


def test_marks_reach_everybody_and_the_worst_present_one_counts(join, loop):
    first, second = join("user-a"), join("user-b", "marked=bad")
    for guest, row, verdict in (
        *((first, 1, "good"), (second, 1, "bad")),
        *((first, 2, "bad"), (first, 2, "good")),
        *((first, 3, "doubtful"), (first, 3, "withdrawn")),
    ):
        guest.marking.judge(row, verdict)
    first.marking.note(4, NOTE, pytest.fail)
    loop.run_until(lambda: len(second.marking.marked.marks) == 7)
    marked = second.marking.marked
    assert marked.verdicts == {1: "bad", 2: "good"}
    assert (marked.by_row[4][0].author, marked.by_row[4][0].note) == ("user-a", NOTE)
    rows = {
        name: np.flatnonzero(marked.passing(name)).tolist()
        for name in ("bad", "noted", "not-bad", "unmarked")
    }
    assert rows == {
        "bad": [1],
        "noted": [4],
        "not-bad": [0, *range(2, 12)],
        "unmarked": [0, *range(3, 12)],
    }
    second.fit_all()
    assert np.flatnonzero(second.sample.selection.chosen).tolist() == [1]


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "csv", "parquet"])
def test_marks_are_exported_with_the_results(join, loop, tmp_path, suffix):
    guest = join("=user")
    guest.marking.judge(5, "doubtful")
    guest.marking.note(5, NOTE, pytest.fail)
    loop.run_until(lambda: len(guest.marking.marked.marks) == 2)
    guest.fit_all()
    population, marked = guest.results.population, guest.marking.marked
    write_results(
        population.results(population.is_done, marked.columns()), path := tmp_path / f"r.{suffix}"
    )
    table = Table.read(path, **{"character_as_bytes": True} if suffix == "fits" else {})
    assert list(np.ma.filled(table["mark"], "")) == [""] * 5 + ["doubtful"] + [""] * 6
    assert table["notes"][5].startswith("20")
    assert table["notes"][5].endswith(f"=user: {fits_text(NOTE) if suffix == 'fits' else NOTE}")
    listed = guest.download("marks.csv", marked.write_csv).decode()
    assert list(csv.reader(io.StringIO(listed)))[2][1::3] == ["'=user", f"'{NOTE}"]


def test_a_mark_follows_its_id_and_tells_when_the_photometry_has_changed(join, loop):
    first = join("user-a")
    for row in (0, 1):
        first.marking.judge(row, "bad")
    loop.run_until(lambda: len(first.marking.marked.marks) == 2)
    catalog = first.state.entry.catalog.taken(np.arange(12)[::-1])
    catalog.flux_ujy[11] *= 2
    later = join("user-b", entries=[replace(first.state.entry, catalog=catalog)])
    loop.run_until(lambda: later.marking.marked.marks)
    notes = later.marking.marked.columns()["notes"]
    assert {row: "changed" in text for row, text in notes.items()} == {11: True, 10: False}


def test_a_note_that_cannot_be_stored_is_given_back(join, loop, store):
    guest, given_back = join("user-a"), []
    guest.marking.note(0, "x" * 501, lambda: given_back.append("long"))
    assert "the limit is 500" in guest.marking.problem
    store.database.run("DROP TABLE marks")
    guest.marking.note(0, "short", lambda: given_back.append("short"))
    loop.run_until(lambda: len(given_back) == 2)
    assert "cannot be used" in guest.marking.problem


def test_a_finished_run_is_stored_and_nobody_fits_it_again(join, loop, store, monkeypatch):
    first = join("user-a")
    first.fit_all()
    loop.run_until(lambda: first.results.stored)
    restart(first)
    monkeypatch.setattr("dbviz.jobs.catalog_fit.Run.task", pytest.fail)
    second = join("user-b", "tab=population")
    tables = [guest.results.population.rows(np.arange(12)) for guest in (first, second)]
    assert repr(tables[0].to_pylist()) == repr(tables[1].to_pylist())
    assert [run.author for run in second.results.stored] == ["user-a"]
    assert not second.results.is_outdated
    assert join("user-b", "av=1").results.population is None
    assert len(list(store.database.folder.glob("runs/*"))) == 1


@pytest.fixture
def outdated(join, loop, store):
    """A catalog whose stored run was made by another version."""
    first = join("user-a")
    first.fit_all()
    loop.run_until(lambda: first.results.stored)
    restart(first)
    store.database.run("UPDATE runs SET program = 'older'")
    store.read_lists()
    return first.state.entry


@pytest.mark.usefixtures("outdated")
def test_a_run_of_another_version_opens_says_so_and_can_be_made_again(join, loop, store):
    second = join("user-b")
    assert second.results.is_outdated
    assert second.results.population.is_complete
    second.fit_all()
    loop.run_until(lambda: second.results.stored[0].author == "user-b")
    assert not second.results.is_outdated
    assert second.results.stored[0].program == program_for(QUICK)
    assert len(list(store.database.folder.glob("runs/*"))) == 2


def test_another_page_that_loads_an_outdated_run_does_not_stand_in_for_the_new_one(
    outdated, store, monkeypatch
):
    entry, runs = outdated, CatalogRuns(store, Limits())
    load_outdated = find_results(entry, population_settings(QUICK), store)

    def new_run_after_the_load(*arguments):
        load_outdated()
        return Run(*arguments)

    monkeypatch.setattr("dbviz.jobs.catalog_runs.Run", new_run_after_the_load)
    started = []
    runs.listen(started.append)
    runs.start(entry, population_settings(QUICK), Owner("", "user-b"), "user-b")
    runs.close()
    assert not started[0].job.is_outdated


def _zero_a_mass(path):
    """The file is still valid Parquet afterwards."""
    table = pq.read_table(path)
    masses = pa.array([0.0, *table["logmass"].to_pylist()[1:]], table["logmass"].type)
    pq.write_table(table.set_column(table.column_names.index("logmass"), "logmass", masses), path)


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(b"PAR1"), _zero_a_mass])
def test_a_damaged_run_is_reported_and_replaced(join, loop, store, damage):
    first = join("user-a")
    first.fit_all()
    loop.run_until(lambda: first.results.stored)
    restart(first)
    damage(first.results.stored[0].path(store.database))
    second = join("user-b")
    assert "damaged" in second.results.problem
    second.fit_all()
    loop.run_until(lambda: [run.author for run in second.results.stored] == ["user-b"])


def test_an_upload_is_private_until_it_is_shared(join, loop, store, mocks):
    owner = join("user-a")
    drop(owner, "mine.csv", mocks)
    loop.run_until(lambda: owner.catalogs.uploads)
    key, digest = owner.state.entry.key, owner.state.entry.catalog.digest
    other = join("user-b", f"catalog={key}")
    other.catalogs.choose(key)
    assert (other.catalogs.uploads, other.state.entry.key) == ({}, "demo:cosmos")
    assert "not loaded here" in other.state.notice

    owner.catalogs.share(True)
    loop.run_until(lambda: other.catalogs.uploads)
    other.catalogs.choose(key)
    other.settle()
    assert other.state.entry.catalog.digest == digest
    other.catalogs.remove()
    other.marking.judge(0, "good")
    loop.run_until(lambda: owner.marking.marked.verdicts)

    owner.catalogs.share(False)
    loop.run_until(lambda: not other.catalogs.uploads)
    assert (
        [entry.key for entry in other.state.entries] == [other.state.entry.key] == ["demo:cosmos"]
    )
    assert "no longer shared" in other.state.notice
    assert len(list(store.database.folder.glob("uploads/*/*"))) == 1
    owner.catalogs.remove()
    loop.run_until(lambda: not owner.catalogs.uploads)
    flush(store)
    assert list(store.database.folder.glob("uploads/*")) == []
    assert len(marks_of(store.database, key)) == 1


def test_a_link_to_an_upload_opens_it_from_the_store_as_it_was_last_read(join, loop, mocks):
    owner = join(None)
    drop(owner, "mine.csv", mocks)
    loop.run_until(lambda: owner.catalogs.uploads)
    owner.importer.start(owner.state.entry)
    owner.importer.set_for_column("bands", owner.state.entry.catalog.bands[0].name, "none")
    loop.run_until(lambda: not owner.importer.busy)
    owner.importer.accept()
    loop.run_until(lambda: "none" in owner.catalogs.own_upload.mapping)
    owner.state.pick(2)
    later = join(None, owner.link)
    assert later.state.entry is not owner.state.entry
    assert later.state.entry.catalog.digest == owner.state.entry.catalog.digest
    assert (later.state.row, len(later.state.entry.catalog.bands)) == (2, 14)


def test_a_full_store_says_so_and_the_upload_stays_open(join, loop, mocks):
    guest = join("user-a", limits=Limits(stored_gb=0))
    drop(guest, "mine.csv", mocks)
    loop.run_until(lambda: guest.state.notice)
    assert "limits.stored_gb" in guest.state.notice
    assert len(guest.state.entry.catalog) == 3


def test_a_results_file_cannot_make_the_server_read_a_folder(arrive, tmp_path, monkeypatch):
    catalog = dbviz.read_catalog("demo:mock").taken(np.arange(2))
    table = dbviz.fit_catalog(catalog, QUICK)
    table.meta["SETTINGS"] = json.dumps(
        json.loads(table.meta["SETTINGS"]) | {"library": str(tmp_path)}
    )
    table.write(tmp_path / "r.fits")
    looked_at = []
    monkeypatch.setattr(ised, "find_files", lambda path, _: looked_at.append(path))
    guest = arrive(f"tab=population&library={tmp_path}&pin_preset=paper&pin_library={tmp_path}")
    drop(guest, "r.fits", (tmp_path / "r.fits").read_bytes())
    guest.state.toggle_band(0)
    guest.state.form.change(library=str(tmp_path))
    guest.settle()
    assert guest.sample.selection.population.is_complete
    assert looked_at == []


def test_each_limit_is_named_when_it_refuses(arrive, mocks):
    limits = replace(PUBLIC, run_galaxies=10, upload_mb=1, upload_bands=14)
    guest = arrive("noise_trials=500&validation_size=41", limits=limits)
    assert "limits.noise_trials" in guest.state.notice
    guest.results.start()
    assert "limits.run_galaxies" in guest.results.problem
    guest.validation.start()
    assert "limits.validation_size" in guest.validation.problem
    for content, words in (
        (mocks, "limits.upload_bands"),
        (bytes(2**20 + 1), "limit of 1 MB"),
        (gzip.compress(b"1 2 3\n" * 2**21), "more than 8 MB"),
    ):
        drop(guest, "mine.csv", content)
        assert words in guest.importer.problem


@pytest.mark.usefixtures("held")
def test_a_click_is_answered_while_others_fill_every_other_line_of_work(arrive, join):
    released, busy = threading.Event(), arrive("catalog=demo:mock&preset=default&noise_trials=5")
    busy.results.start()
    try:
        for pool in (work.FILES, work.DRAWING) * 3:
            pool.submit(released.wait)
        guest = join("user-a")  # its own catalog has no results, which would wait to be drawn
        guest.state.pick(3)
        guest.settle()
        assert guest.state.shown.fit.galaxy.id == "4"
        assert busy.results.is_running
    finally:
        released.set()


@pytest.mark.usefixtures("held")
def test_closing_a_page_frees_its_memory_while_its_run_goes_on(loop, store):
    guest = Guest(loop, "catalog=demo:mock&preset=default&noise_trials=6", store=store)
    guest.results.start()
    runs, [run], gone = (
        guest.context.resources.runs,
        guest.results.own_runs,
        weakref.ref(guest.state),
    )
    guest.close()
    del guest

    def is_freed():
        """Work that had begun, in a process or a thread, holds the page until it ends."""
        loop.run_pending()
        gc.collect()
        return gone() is None

    wait_for(is_freed)
    assert runs.owned_by(run.owner) == [run]
    runs.close()
