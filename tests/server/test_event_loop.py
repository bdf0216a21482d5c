"""A server in this process, so that its event loop can be watched."""

import asyncio
import gc
import logging
import sqlite3
import sys
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest

from dbviz.resources.entries import demo_entries
from dbviz.server import notebook, start
from dbviz.server.accounts import PasswordFile
from dbviz.server.address import Address
from dbviz.server.site import Site
from dbviz.state.resources import Resources
from dbviz.team.store import TeamStore
from engine.validation.mock_catalog import mock_table, write_mock_table
from tests.client import Client, logged_in, new_browser
from tests.serving import PASSWORD, wait_for
from tests.state.conftest import QUICK, Guest, Loop
from tests.state.test_team import drop

_watchers = []
sys.addaudithook(lambda *event: _watchers and _watchers[0](*event))


@contextmanager
def disk_work_in(thread, *folders):
    """Yields the list of what that thread opens, makes, lists or removes there."""
    seen = []

    def watch(event, arguments):
        is_disk = event == "open" or event.startswith(("sqlite3.connect", "os.", "shutil."))
        is_there = is_disk and any(str(own) in str(arguments[:1]) for own in folders)
        if is_there and threading.current_thread() is thread:
            seen.append((event, arguments))

    _watchers.append(watch)
    try:
        yield seen
    finally:
        _watchers.clear()


@pytest.fixture
def server(tmp_path, monkeypatch, caplog):
    accounts, apps, app_class = PasswordFile(tmp_path / "users.json"), [], start.GuardedApp
    accounts.set_password("user-a", PASSWORD)
    resources = Resources(demo_entries(), QUICK, store=TeamStore(tmp_path / "data"))
    monkeypatch.setattr(notebook, "Site", lambda own, _: Site(own, Address(port=0), accounts))
    monkeypatch.setattr(start, "GuardedApp", lambda site: apps.append(app_class(site)) or apps[0])
    dashboard = notebook.Dashboard(resources)
    dashboard.app = apps[0]
    yield dashboard
    dashboard.stop()
    records = caplog.get_records("call")
    assert [own.getMessage() for own in records if own.levelno >= logging.ERROR] == []


def test_a_page_may_close_after_a_ping_has_detached_its_document(server):
    client, app = Client(server.url, logged_in(server.url, "user-a")), server.app
    [socket] = app.sockets

    async def ping_fails():
        app.client_lost(socket.connection)

    asyncio.run_coroutine_threadsafe(ping_fails(), app.io_loop.asyncio_loop).result(60)
    client.send("list-pick", 3)
    client.close()
    wait_for(lambda: not app.sockets and not app.site.pages)
    assert new_browser().get(f"{server.url}health").ok


def test_a_visit_does_no_disk_work_on_the_loop(server, tmp_path):
    with disk_work_in(server._thread, tmp_path) as seen:
        browser = logged_in(server.url, "user-a")
        with closing(Client(server.url, browser, "?galaxy=1&card=marks")) as client:
            client.send("add-note", [0, "hello"])
            client.until_shown("card-tabs", "Marks (1)")
        assert browser.get(f"{server.url}health").ok
        browser.post(f"{server.url}logout")
    assert seen == []


@pytest.mark.slow
def test_uploads_runs_and_exports_do_none_either(tmp_path):
    write_mock_table(mock_table(3, np.random.default_rng(0)), tmp_path / "mine.csv")
    mocks = (tmp_path / "mine.csv").read_bytes()
    store, loop = TeamStore(tmp_path / "data"), Loop()
    gc.collect()  # or an earlier test's temporary folder might be removed in this thread
    with disk_work_in(threading.current_thread(), tmp_path, "dbviz-upload", "dbviz-export") as seen:
        guest = Guest(loop, store=store)
        drop(guest, "mine.csv", mocks)
        loop.run_until(lambda: guest.catalogs.uploads)
        guest.fit_all()
        loop.run_until(lambda: guest.results.stored)
        assert guest.download("a.txt", lambda path: path.write_bytes(b"text")) == b"text"
        guest.close()
    store.close()
    assert seen == []


@pytest.mark.slow
def test_an_outside_reader_holds_up_no_login_and_no_health_check(server, tmp_path):
    with closing(sqlite3.connect(tmp_path / "data/dbviz.sqlite")) as reader:
        reader.execute("BEGIN")
        assert reader.execute("SELECT count(*) FROM logins").fetchone() == (0,)
        kept, ended = (logged_in(server.url, "user-a") for _ in range(2))
        secret = {"dbviz_login": ended.cookies["dbviz_login"]}
        ended.post(f"{server.url}logout")
        assert kept.get(f"{server.url}static/js/bokeh.min.js").ok
        assert new_browser().get(f"{server.url}ws", cookies=secret).status_code == 401
        assert kept.get(f"{server.url}health").ok
    server.app.site.logins._store("SELECT 1").result(60)
    assert server.app.site.database.run("SELECT user FROM logins") == [("user-a",)]
