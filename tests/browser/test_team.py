"""Two colleagues, behind nginx, under a path prefix."""

import numpy as np
import pytest
from astropy.table import Table
from playwright.sync_api import expect

from engine.validation.mock_catalog import mock_table
from tests.browser.nginx import find_nginx, proxying
from tests.serving import PASSWORD, free_port, serving, team_config

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not find_nginx(), reason="needs nginx"),
]
NOTE = "<img src=x onerror=alert(1)> is blended"


@pytest.fixture
def url(tmp_path):
    outer, inner = free_port(), free_port()
    address = f"http://127.0.0.1:{outer}/dbviz/"
    more = f"""
        [server]
        port = {inner}
        url = "{address}"
        behind_proxy = true
        [settings]
        preset = "paper"
    """
    config = team_config(tmp_path, ["user-a", "user-b"], more)
    with serving("--config", config), proxying(tmp_path, outer, inner):
        yield address


def as_user(name):
    def log_in(page):
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Log in").click()

    return log_in


def test_upload_share_mark_fit_and_export(url, visit, tmp_path):
    mock_table(5, np.random.default_rng(1)).write(tmp_path / "ours.fits")
    owner = visit(f"{url.rstrip('/')}?galaxy=7&card=marks", log_in=as_user("user-a"))
    expect(owner.stat("id")).to_have_text("7")
    other = visit(f"{url}?card=marks", log_in=as_user("user-b"))
    owner.click("Load…")
    owner.drop(tmp_path / "ours.fits")
    owner.click("Open catalog")
    expect(owner.page.locator(".upload")).to_contain_text("Only you see it")
    expect(other.page.locator(".catalog-select option")).to_have_count(2)
    owner.click("Share")
    other.page.locator(".catalog-select select").select_option(label="ours.fits (from user-a)")

    for visitor in (owner, other):
        expect(visitor.stat("id")).to_have_text("mock-001")
        visitor.go_to("mock-002")
        visitor.page.locator(".search input").fill("")
    owner.page.get_by_label("Note").fill("half typed")
    owner.click("Doubtful")
    other.page.get_by_label("Note").fill(NOTE)
    other.page.get_by_label("Note").press("Enter")
    expect(owner.page.locator(".said")).to_contain_text(f"user-b {NOTE}")
    expect(owner.page.get_by_label("Note")).to_have_value("half typed")
    expect(other.page.get_by_label("Note")).to_have_value("")
    expect(other.page.locator(".summary .verdict-chip")).to_have_text("doubtful")
    other.page.get_by_label("List by mark").select_option("doubtful")
    expect(other.page.locator(".galaxies tr[data-row]:not([data-row=''])")).to_have_count(1)

    owner.click("Population")
    owner.click("Fit all 5 galaxies")
    other.click("Population")
    expect(other.page.locator(".stored-run")).to_contain_text("Stored by user-a")
    expect(other.page.locator(".selected-count")).to_have_text("1 selected")
    other.click("Export")
    table = Table.read(other.download(".export-selection", "ECSV", tmp_path))
    assert (table["id"].tolist(), table["mark"].tolist()) == (["mock-002"], ["doubtful"])
    assert f"user-b: {NOTE}" in table["notes"][0]

    owner.page.reload()
    expect(owner.page.get_by_text("5 galaxies fitted")).to_be_visible()
    owner.click("Galaxy")
    expect(owner.page.locator("#galaxy-tab")).to_be_visible()
    owner.page.context.request.post(f"{url}logout")  # as from another tab
    expect(owner.page.get_by_label("Password")).to_be_visible()
    other.click("Log out")
    expect(other.page.get_by_label("Password")).to_be_visible()
    for visitor in (owner, other):
        visitor.page.goto("about:blank")
        visitor.faults[:] = [fault for fault in visitor.faults if "not connected" not in fault]
