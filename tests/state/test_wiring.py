"""The views and the state together, with no browser."""

import ast
import dataclasses
import itertools
import re

import param
import pytest
from bokeh.document import Document

from dbviz.resources.entries import demo_entries
from dbviz.views.html import page_file
from dbviz.views.page import add_views
from dbviz.views.screen import Screen
from engine.bundled import ASSETS
from engine.population.selection import Pick
from tests.helpers import ROOT

CONTROLS = ("button", "segments", "select", "number_input", "text_input", "tick")
ATTRIBUTES = "act|enter|leave|submit|slide"


def with_views(guest):
    screen = Screen(Document(), is_dark=False)
    add_views(screen, guest)
    return screen


def actions_in_the_source():
    """Even those that only a rare state of the page shows."""
    for path in (ROOT / "dbviz/views").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(call, ast.Call):
                continue
            is_control = ast.unparse(call.func).removeprefix("html.") in CONTROLS
            named = [
                k.value for k in call.keywords if re.match(f"data_({ATTRIBUTES})$", k.arg or "")
            ]
            for own in (*call.args[:is_control], *named):
                if isinstance(own, ast.Constant):
                    yield own.value
    for path in (*ASSETS.glob("page/*.js"), ROOT / "dbviz/plots/live/lab.py"):
        yield from re.findall(r'send(?:Often)?\("([\w-]+)"', path.read_text(encoding="utf-8"))


def test_every_action_has_a_handler_and_every_region_a_place(join):
    guest = join("user-a", "preset=default&families=linexp&face=map&best_fit=false")
    screen, page = with_views(guest), page_file("page.html")
    guest.fit_all()
    for action in ("more", "export-menu", "edit-z"):
        screen._handlers[action](None)
    for name, choice in (("card", "marks"), ("tab", "validation"), ("tab", "lab")):
        guest.state.look(name, choice)
        page += "".join(screen.regions.values())
    guest.state.toggle_band(0)
    guest.settle()
    page += "".join(screen.regions.values())
    shown = set(re.findall(rf'data-(?:{ATTRIBUTES})="([^"]+)"', page))
    written = set(actions_in_the_source())
    assert min(len(shown), len(written)) > 60
    assert sorted((shown | written) - screen._handlers.keys()) == []
    names = {name.removesuffix("-head") for name in screen.regions}
    assert [name for name in names if f'"{name}' not in page_file("page.html")] == []


def after_changing_catalogs(join, loop, user):
    guest = join(user, "x=mag:HSC_g")
    other = dataclasses.replace(demo_entries()[1], identity=f"{guest.state.entry.identity} {user}")
    guest.state.entries = [guest.state.entry, other]
    screen = with_views(guest)
    guest.state.open(other)
    guest.fit_all()
    guest.state.set_redshift("1.2")
    guest.marking.judge(50, "bad")
    loop.run_until(lambda: guest.marking.marked.marks)
    guest.state.look("marked", "not-bad")
    guest.sample.pick(Pick("mag:CTIO_U", (20.0, 26.0)))
    seen = []
    for entry in guest.state.entries:
        guest.state.open(entry)
        if entry is other:  # its marks are read again, and the selection depends on them
            loop.run_until(lambda: guest.marking.marked.marks)
        guest.settle()
        assert ("all 12 " in screen.regions["run"]) == (entry is not other)
        assert guest.sample.problem == guest.state.notice == ""
        seen.append([screen.regions[name] for name in ("edit-state", "run", "selected")])
        seen.append([guest.sample.picks, guest.state.edits, guest.sample.selection is None])
    return seen


@pytest.mark.slow
def test_nothing_depends_on_the_order_in_which_watchers_were_added(join, loop, monkeypatch):
    usual = after_changing_catalogs(join, loop, "user-a")
    watch, places = param.parameterized.Parameters.watch, itertools.count(10**6, -1)

    def watch_first(self, *arguments, **options):
        return watch(self, *arguments, **options | {"precedence": next(places)})

    monkeypatch.setattr(param.parameterized.Parameters, "watch", watch_first)
    assert after_changing_catalogs(join, loop, "user-b") == usual
