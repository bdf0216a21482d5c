import base64
import queue
from dataclasses import replace
from urllib.parse import parse_qs

import numpy as np
import pytest

from dbviz.jobs.fair_share import Owner
from dbviz.jobs.scheduler import SCHEDULER
from dbviz.resources.entries import demo_entries
from dbviz.state.context import VisitContext
from dbviz.state.resources import Resources
from dbviz.state.visitor import Visitor
from dbviz.team.store import TeamStore
from engine.validation.mock_catalog import mock_table, write_mock_table
from tests.helpers import PAPER
from tests.serving import TIMEOUT_S

QUICK = PAPER.replace(families=("linexp",), av=(0, 1, 0.5))


class Loop:
    """Stands in for a page's event loop."""

    def __init__(self):
        self._actions = queue.Queue()
        self.dispatch = self._actions.put

    def run_pending(self):
        while not self._actions.empty():
            self._actions.get()()

    def run_until(self, condition):
        while not condition():
            self._actions.get(timeout=TIMEOUT_S)()


class Guest(Visitor):
    """A visitor with no browser."""

    def __init__(self, loop, link="", entries=None, user=None, resources=None, **offered):
        self.loop, self.link, self.pieces = loop, link, []
        resources = resources or Resources(entries or demo_entries(), QUICK, **offered)
        super().__init__(
            VisitContext(resources, loop.dispatch, user, Owner("", user or "")), self._obey
        )
        self.follow(parse_qs(link.removeprefix("?"), keep_blank_values=True))
        self.keep_link_current()
        self.settle()

    def _obey(self, command, content):
        if command == "link":
            self.link = content
        elif command == "download":
            self.pieces.append(content)
            self.loop.dispatch(self.downloads.send_next)

    def settle(self):
        state, sample = self.state, self.sample
        self.loop.run_until(
            lambda: (
                not (
                    state.busy
                    or self.results.is_running
                    or sample.is_drawing
                    or self.results.is_loading
                    or self.catalogs.opening
                )
            )
        )

    def fit_all(self):
        self.state.look("tab", "population")
        self.results.start()
        self.settle()

    def download(self, name, write):
        self.pieces.clear()
        self.downloads.start(name, write)
        self.loop.run_until(lambda: not self.downloads.progress)
        return b"".join(base64.b64decode(piece["text"]) for piece in self.pieces)


def drop(guest, name, content):
    """Upload a file that needs no answers, and open it."""
    guest.importer.start()
    guest.importer.receive(name, 1, 1, content)
    guest.loop.run_until(lambda: not (guest.importer.is_receiving or guest.importer.busy))
    guest.importer.accept()
    guest.settle()


def correct(guest, **entries):
    """Change the open catalog's mapping in the Columns dialog."""
    guest.importer.start(guest.state.entry)
    guest.importer.set(**entries)
    guest.loop.run_until(lambda: not guest.importer.busy)
    guest.importer.accept()
    assert not guest.importer.is_open, guest.importer.problem
    guest.settle()


def flush(store):
    """Wait until all that has been asked of the store is written, and pages have been told."""
    # Twice, since one write may ask for another.
    for pool in (store._for_files, store._for_marks, store._for_lists) * 2:
        pool.submit(int).result(TIMEOUT_S)


def forget_runs(identity):
    """Drop a catalog's runs from memory, as a restart would."""
    with SCHEDULER._lock:
        for key in [key for key in SCHEDULER._jobs if key[0] == identity]:
            del SCHEDULER._jobs[key]


@pytest.fixture
def loop():
    return Loop()


@pytest.fixture
def arrive(loop):
    guests = []

    def new_guest(*arguments, **options):
        guests.append(Guest(loop, *arguments, **options))
        return guests[-1]

    yield new_guest
    for guest in guests:
        guest.close()
        guest.context.resources.runs.close()


@pytest.fixture
def guest(arrive):
    return arrive()


@pytest.fixture
def state(guest):
    return guest.state


@pytest.fixture
def mocks(tmp_path):
    """The bytes of a small catalog."""
    write_mock_table(mock_table(3, np.random.default_rng(0)), tmp_path / "mine.csv")
    return (tmp_path / "mine.csv").read_bytes()


@pytest.fixture
def store(tmp_path):
    made = TeamStore(tmp_path / "data")
    yield made
    made.close()


@pytest.fixture
def join(arrive, store, tmp_path):
    """Each test has its own catalog, since all share one scheduler."""
    demo = demo_entries()[0]
    entry = replace(
        demo, catalog=demo.catalog.taken(np.arange(12)), identity=str(tmp_path), first_row=0
    )
    return lambda user, link="", **more: arrive(
        link, **{"entries": [entry]} | more, user=user, store=store
    )
