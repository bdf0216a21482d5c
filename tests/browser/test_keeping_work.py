"""Reloading, Back, restarts and logging out lose nothing."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.test_team import as_user
from tests.serving import free_port, serving, team_config

pytestmark = pytest.mark.browser


def forget_lost_connections(*visitors):
    for visitor in visitors:
        visitor.page.goto("about:blank")
        lost = re.compile("not connected|ERR_CONNECTION|ERR_EMPTY_RESPONSE")
        visitor.faults[:] = [fault for fault in visitor.faults if not lost.search(fault)]


def test_back_returns_to_the_last_galaxy_or_tab_and_undoes_no_setting(visit, demo_url):
    visitor = visit(demo_url + "?galaxy=5")
    page = visitor.page
    visitor.click("›")
    expect(visitor.stat("id")).to_have_text("6")
    visitor.click("Population")
    visitor.type_into("av-max", "1")
    expect(page).to_have_url(re.compile("av=0:1:0.1.*tab=population"))
    page.go_back()
    expect(page.locator("#galaxy-tab")).to_be_visible()
    page.go_back()
    expect(visitor.stat("id")).to_have_text("5")
    expect(page).to_have_url(re.compile("galaxy=5&.*av=0:1:0.1"))
    page.go_forward()
    expect(visitor.stat("id")).to_have_text("6")


def test_a_message_sent_while_the_connection_closes_is_no_error(visit, demo_url):
    visitor = visit(demo_url + "?galaxy=5")
    with visitor.page.expect_event("load"):
        visitor.page.evaluate("""() => {
            const send = WebSocket.prototype.send
            WebSocket.prototype.send = function (data) { this.close(); send.call(this, data) }
            dbviz.send("theme", "light")
        }""")
    expect(visitor.stat("id")).to_have_text("5")
    forget_lost_connections(visitor)
    assert visitor.faults == []


def test_a_page_that_starts_after_its_connection_closed_still_says_so(visit, demo_url):
    visitor = visit(demo_url + "?galaxy=5")
    is_hidden = visitor.page.evaluate("""() => new Promise((resolve) => {
        WebSocket.prototype.send = function () {
            this.addEventListener("close", () => {
                dispatchEvent(new Event("dbviz-connected"))
                resolve(document.getElementById("lost").hidden)
            })
            this.close()
        }
        dbviz.send("theme", "light")
    })""")
    assert not is_hidden
    forget_lost_connections(visitor)


def test_a_run_and_the_view_come_back_after_a_restart(visit, tmp_path):
    config = team_config(tmp_path, ["user-a"], f"[server]\nport = {free_port()}\n")
    with serving("--config", config, module="tests.gates") as server:
        visitor = visit(f"{server.url}?galaxy=7&flux=ab&noise_trials=4", log_in=as_user("user-a"))
        page = visitor.page
        visitor.click("Population")
        visitor.click("Fit all 100 galaxies")
        expect(page.locator(".run")).to_contain_text(re.compile("Fitting: [1-9]"))
        page.reload()
        expect(page.locator("#scatter-slot canvas").first).to_be_visible()
        expect(page.locator(".run")).to_contain_text("Fitting")
    expect(page.get_by_text("will come back by itself")).to_be_visible()
    with serving("--config", config, module="tests.gates") as server:
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator(".run")).to_contain_text("Fitting")
        assert re.search("goes on from [1-9]", server.log.read_text())
        assert ("galaxy=7" in page.url, "flux=ab" in page.url) == (True, True)

        other = visit(f"{server.url}?catalog=demo:mock", log_in=as_user("user-a"))
        other.page.locator("header .working-on").click()
        other.page.locator(".other-run").get_by_role("button", name="Cancel").click()
        expect(page.get_by_role("button", name="Fit the rest")).to_be_visible()
        forget_lost_connections(visitor, other)


def test_edits_are_kept_shared_and_undone_and_logging_out_ends_every_tab(visit, tmp_path):
    config = team_config(tmp_path, ["user-a", "user-b"], '[settings]\npreset = "paper"\n')
    with serving("--config", config, "--port", 0) as server:
        owner = visit(f"{server.url}?galaxy=7&card=marks", log_in=as_user("user-a"))
        page = owner.page
        owner.click("Edit the redshift")
        page.get_by_label("Redshift", exact=True).fill("1.5")
        page.keyboard.press("Enter")
        expect(page.locator(".edit-state")).to_contain_text("Edited: z = 1.5")
        owner.go_to("8")
        page.reload()
        page.get_by_label("Your edits").select_option(label="7: z = 1.5")
        expect(owner.stat("z")).to_have_text("1.500")
        owner.click("Share them")

        other = visit(f"{server.url}?galaxy=7&card=marks", log_in=as_user("user-b"))
        expect(other.page.locator(".shared-edit")).to_contain_text("user-a fits it z = 1.5")
        own = other.stat("z").inner_text()
        other.click("Use it")
        expect(other.stat("z")).to_have_text("1.500")
        other.click("Undo")
        expect(other.stat("z")).to_have_text(own)

        page.context.request.post(f"{server.url}logout")  # as from another tab
        expect(page.get_by_label("Password")).to_be_visible()
        as_user("user-a")(page)
        expect(owner.stat("id")).to_have_text("7")
        expect(other.page.locator("#lost")).to_be_hidden()
        forget_lost_connections(owner, other)
