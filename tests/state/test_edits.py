"""Edits are kept for each person, and can be undone and shared."""

import shutil
from dataclasses import replace

import numpy as np

from dbviz.team.database import Database
from dbviz.team.edits import edits_seen_by
from dbviz.team.marks import marks_of
from engine.catalog.edit import Edit
from tests.release.test_version_1 import V1


def stored(guest, keeper, count):
    """Waits until that many of the guest's changes are in the store."""
    keeper._for_marks.submit(int).result(60)
    guest.loop.run_pending()
    log = edits_seen_by(keeper.database, guest.store.entry.identity, guest.seat.author)
    assert sum(own.author == guest.seat.author for own in log.edits) == count


def test_edits_of_every_galaxy_outlast_the_page_and_stay_ones_own(join, loop, keeper):
    first = join("user-a")
    band = first.store.entry.catalog.bands[2].name
    first.store.toggle_band(2)
    first.store.pick(5)
    first.store.set_redshift("0:3")
    first.store.add_mask("7590:7680")
    stored(first, keeper, 3)
    later, other = join("user-a"), join("user-b")
    loop.run_until(lambda: later.editing.own)
    later.settle()
    assert later.store.edits == {0: Edit((band,)), 5: Edit((), (0.001, 3.0), ((7590.0, 7680.0),))}
    assert later.store.shown.fit.galaxy.left_out == (band,)
    assert (other.store.edits, other.editing.of_others) == ({}, {})


def test_undo_takes_back_one_change_at_a_time_in_every_page(join, loop, keeper):
    first, second = join("user-a"), join("user-a")
    for text in ("1.5", "2.5"):
        first.store.set_redshift(text)
    loop.run_until(lambda: second.store.edit.redshift == 2.5)
    second.editing.undo()
    loop.run_until(lambda: first.store.edit.redshift == 1.5)
    first.editing.undo()
    loop.run_until(lambda: not second.store.edit)
    assert (first.store.edit, first.editing.can_undo) == (Edit(), False)
    stored(first, keeper, 0)


def test_with_no_store_edits_last_for_the_visit_and_can_be_undone(guest):
    guest.store.set_redshift("1.5")
    for key in ("demo:mock", "demo:cosmos"):
        assert bool(guest.store.edits) == (key == "demo:mock")
        guest.catalogs.choose(key)
    assert guest.store.edit.redshift == 1.5
    guest.editing.undo()
    assert not guest.store.edit


def test_a_links_edit_replaces_nothing_until_it_is_kept(join, loop, keeper):
    first = join("user-a")
    first.store.set_redshift("1.5")
    stored(first, keeper, 1)
    linked = join("user-a", "galaxy=1&z=2.5")
    loop.run_until(lambda: linked.editing.own)
    assert (linked.store.edit.redshift, linked.editing.is_from_link) == (2.5, True)
    stored(linked, keeper, 1)
    linked.editing.keep()
    loop.run_until(lambda: first.store.edit.redshift == 2.5)


def test_shared_edits_are_offered_and_never_imposed(join, loop, keeper):
    owner, other = join("user-a"), join("user-b")
    for guest, row, text in ((owner, 1, "1.1"), (owner, 2, "1.2"), (other, 2, "2.2")):
        guest.store.pick(row)
        guest.store.set_redshift(text)
    owner.editing.share(True)
    loop.run_until(lambda: other.editing.of_others)
    assert other.store.edits == {2: Edit(redshift=2.2)}
    other.editing.adopt("user-a")
    assert other.store.edits == {1: Edit(redshift=1.1), 2: Edit(redshift=2.2)}
    other.editing.adopt("user-a", 2)
    assert other.store.edit.redshift == 1.2
    owner.editing.share(False)
    loop.run_until(lambda: not other.editing.of_others)
    assert (other.store.edit.redshift, owner.editing.of_others) == (1.2, {})


def test_an_edit_follows_its_id_and_forgets_a_band_that_has_gone(join, loop, keeper):
    first = join("user-a")
    catalog = first.store.entry.catalog
    for index in (0, 1):
        first.store.toggle_band(index)
    stored(first, keeper, 2)
    bands = (replace(catalog.bands[0], name="renamed"), *catalog.bands[1:])
    changed = replace(catalog.taken(np.arange(12)[::-1]), bands=bands)
    later = join("user-a", entries=[replace(first.store.entry, catalog=changed)])
    loop.run_until(lambda: later.editing.own)
    assert later.store.edits == {11: Edit((bands[1].name,))}


def test_an_edit_that_cannot_be_stored_stays_and_says_so(join, loop, keeper):
    guest = join("user-a")
    keeper.database.run("DROP TABLE edits")
    guest.store.set_redshift("1.5")
    loop.run_until(lambda: "not stored" in guest.store.notice)
    assert guest.store.edit.redshift == 1.5


def test_a_store_of_schema_1_gains_edits_and_keeps_its_marks(tmp_path):
    database = Database(shutil.copytree(V1 / "data", tmp_path / "data"))
    [(identity,)] = database.run("SELECT DISTINCT catalog FROM marks")
    assert database.run("PRAGMA user_version") == [(2,)]
    assert marks_of(database, identity)
    assert edits_seen_by(database, identity, "user-a").edits == ()
