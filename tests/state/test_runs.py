"""A run belongs to the server."""

from dataclasses import replace

import numpy as np
import pytest

import dbviz
from dbviz.jobs.catalog_runs import CatalogRuns
from dbviz.jobs.fair_share import Owner
from dbviz.jobs.scheduler import SCHEDULER
from dbviz.resources.entries import demo_entries
from dbviz.resources.limits import Limits
from dbviz.team.unfinished_runs import unfinished_runs
from tests.serving import wait_for
from tests.state.conftest import QUICK

SLOW = "preset=default&noise_trials=5"


def flush(store):
    store._for_files.submit(int).result(60)


def test_it_outlives_its_page_and_only_its_owner_can_watch_or_cancel_it(join, loop, store):
    first = join("user-a", SLOW)
    first.results.start()
    [run] = first.results.own_runs
    first.close()
    own, other = (join(user, resources=first.context.resources) for user in ("user-a", "user-b"))
    assert (own.results.own_runs, own.results.is_running, other.results.own_runs) == (
        [run],
        False,
        [],
    )
    other.results.cancel(run.id)
    own.results.watch(run.id)
    assert (own.results.is_running, own.state.form.settings.noise_trials) == (True, 5)
    own.results.cancel()
    flush(store)
    assert (own.results.own_runs, run.job.listeners) == ([], {})
    assert unfinished_runs(store.database) == list(store.database.folder.glob("unfinished/*")) == []


def test_one_person_may_have_only_so_many(join):
    guest = join("user-a", SLOW, limits=Limits(runs_each=1))
    guest.results.start()
    guest.state.form.change(floor_other=0.2)
    guest.results.start()
    assert "limits.runs_each" in guest.results.problem
    assert len(guest.results.own_runs) == 1


@pytest.fixture
def interrupted(store, tmp_path):
    """The entry, the settings, and the rows that were fitted before the server stopped."""
    entry, settings = (
        replace(demo_entries()[0], identity=str(tmp_path)),
        QUICK.replace(noise_trials=1),
    )
    runs, owner = CatalogRuns(store, Limits()), Owner("", "user-a")
    runs.start(entry, settings, owner, "user-a")
    [run] = runs.owned_by(owner)
    wait_for(lambda: run.job.population.done_count)
    with SCHEDULER._lock:
        runs.close()
        done = run.job.population.is_done
    SCHEDULER.forget(run.key, run.job)
    flush(store)
    assert 0 < done.sum() < 100
    return entry, settings, done


@pytest.mark.slow
def test_after_a_restart_it_fits_only_the_rest_and_is_stored(interrupted, store, arrive, loop):
    entry, settings, done = interrupted
    runs, rival, started = CatalogRuns(store, Limits()), CatalogRuns(store, Limits()), []
    runs.listen(started.append)
    rival.listen(pytest.fail)
    for server in (runs, rival):
        server.resume([entry], lambda _: True)
    wait_for(lambda: store.runs and not unfinished_runs(store.database))
    assert started[0].owner.name == "user-a"
    parts = started[0].job.population.parts
    assert sorted(parts[0][0]) == np.flatnonzero(done).tolist()
    assert sorted(np.concatenate([rows for rows, _ in parts])) == list(range(100))
    SCHEDULER.forget(started[0].key, started[0].job)
    guest = arrive(entries=[entry], store=store)
    expected = dbviz.fit_catalog(entry.catalog, settings)
    np.testing.assert_array_equal(guest.results.population.numbers("chi2"), expected["chi2"])


@pytest.mark.slow
def test_it_waits_for_its_catalog_and_is_dropped_if_that_has_changed(interrupted, store):
    entry, runs = interrupted[0], CatalogRuns(store, Limits())
    runs.listen(pytest.fail)
    changed = replace(entry, catalog=entry.catalog.taken(np.arange(50)))
    for entries, left in (([], 1), ([changed], 0)):
        runs.resume(entries, lambda _: True)
        flush(store)
        assert len(unfinished_runs(store.database)) == left


@pytest.mark.slow
def test_a_run_of_photometry_that_has_since_changed_still_opens(join, loop):
    first = join("user-a")
    first.fit_all()
    loop.run_until(lambda: first.results.stored)
    entry = first.state.entry
    later = join("user-a", entries=[replace(entry, catalog=entry.catalog.taken(np.arange(5)))])
    assert (later.results.population, later.results.stored) == (None, [])
    later.results.open_stored(later.results.stored_earlier[0].id)
    loop.run_until(lambda: later.results.population)
    assert later.results.population.done_count == 12
