"""The whole path, from fitting a catalog to opening a link to it in another browser."""

import json
import re

import numpy as np
import pytest
from astropy.table import Table
from matplotlib.path import Path
from playwright.sync_api import expect

from dbviz.plots.live.theme import DARK
from dbviz.plots.style import INK
from engine.bundled import ASSETS
from engine.validation.mock_catalog import mock_table
from tests.samp_hub import topcat
from tests.serving import dbviz_server

pytestmark = pytest.mark.browser
ODD_IDS = ["007", "<b>x</b>", "<img src=x onerror=alert(1)>", "=1+1", "a&b #c?"]


@pytest.fixture(scope="module")
def cosmos_url(tmp_path_factory):
    """The real COSMOS galaxies, every one with an awkward ID."""
    table = Table.read(ASSETS / "demo" / "cosmos2020.fits")
    table.replace_column(table.colnames[0], [ODD_IDS[n % 5] + "0" * (n // 5) for n in range(100)])
    table["$$x$$ <i>size</i>"] = np.arange(100.0)
    path = tmp_path_factory.mktemp("cosmos") / "cosmos.fits"
    table.write(path)
    with dbviz_server(path, "--preset", "paper", "--av", "0:2:0.25") as url:
        yield url


def numbers_on(visitor):
    return [
        visitor.page.locator(part).inner_text() for part in (".summary .stats", ".pinned-table")
    ]


def test_the_whole_path(visit, cosmos_url, tmp_path):
    visitor = visit(cosmos_url)
    page = visitor.page
    expect(visitor.stat("id")).to_have_text("007")
    visitor.click("Population")
    visitor.click("Fit all 100 galaxies")
    expect(page.locator(".run-state")).to_contain_text("100 galaxies fitted")
    visitor.wait_for(lambda: len(visitor.data("population_points", "x")) == 100)
    x, y, ids = (np.array(visitor.data("population_points", name)) for name in ("x", "y", "id"))

    corners = [(9.2, -0.4), (11.2, -0.2), (11.0, 1.9), (9.0, 1.2)]
    with visitor.changing(
        ("stacked_history", "y"), ("peaks_bars", "top_2"), ("median_residuals", "y")
    ):
        visitor.drag("scatter", corners)
    outline = np.transpose([visitor.data("lasso_outline", axis) for axis in "xy"])
    held = Path(outline).contains_points(np.column_stack([x, y]))
    assert 10 < held.sum() < 90
    assert abs(held.sum() - Path(corners).contains_points(np.column_stack([x, y])).sum()) <= 3
    assert visitor.data("population_points", "id") == ids[held].tolist()
    expect(page.locator(".selected-count")).to_have_text(f"{held.sum()} selected")

    page.locator(".extra-column select").select_option("logmass")
    visitor.click("log M★ (M☉)")
    by_mass = ids[held][np.argsort(x[held])]
    expect(page.locator(".galaxies td").first).to_have_text(by_mass[0])
    marked_up = next(name for name in by_mass.tolist() if name.startswith("<b>"))
    row = ids.tolist().index(marked_up)
    visitor.tap("scatter", x[row], y[row])
    expect(visitor.stat("id")).to_have_text(marked_up)
    expect(visitor.stat("logmass")).to_have_text(f"{x[row]:.2f}")
    page.keyboard.press("ArrowRight")
    expect(visitor.stat("id")).to_have_text(by_mass[by_mass.tolist().index(marked_up) + 1])
    page.keyboard.press("ArrowLeft")
    expect(visitor.stat("id")).to_have_text(marked_up)

    visitor.click("Export")
    selection = Table.read(visitor.download(".export-selection", "FITS", tmp_path))
    assert list(selection["id"]) == ids[held].tolist()
    page.keyboard.press("Escape")

    with visitor.changing(("pinned_history", "y"), ("pinned_spectrum", "y")):
        visitor.click("Pin this fit")
    for family in ("Linexp", "Gaussian"):
        page.get_by_label(family).uncheck()
    expect(page.locator(".changes")).to_contain_text("→ besselexp, lognormal")
    assert visitor.data("pinned_spectrum", "y") != visitor.data("best_spectrum", "y")
    visitor.click("Export")
    expect(page.locator(".menu")).to_contain_text("stale")
    expect(page.locator("#python-code")).to_contain_text(f"catalog[{marked_up!r}]")
    history = Table.read(visitor.download(".export-history", "ECSV", tmp_path))
    about = json.loads(history.meta["GALAXY"])
    assert (about["id"], f"{about['logmass']:.2f}") == (
        marked_up,
        visitor.stat("logmass").inner_text(),
    )
    assert visitor.download(".export-figure", "PDF", tmp_path).read_bytes().startswith(b"%PDF")

    other = visit(page.evaluate("location.href"))
    expect(other.page.locator(".pinned-table")).to_be_visible()
    assert numbers_on(other) == numbers_on(visitor)
    assert other.data("history_envelope", "hi") == visitor.data("history_envelope", "hi")
    visitor.click("Population")
    visitor.click("Go back to those settings")
    expect(page).to_have_url(re.compile("^(?!.*&families).*tab=population"))
    third = visit(page.evaluate("location.href"))
    third.wait_for(lambda: third.data("population_points", "id") == ids[held].tolist())
    assert page.locator("img").count() == page.locator("b").get_by_text("x0").count() == 0


def test_axes_boxes_and_cuts(visit, cosmos_url):
    visitor = visit(cosmos_url + "?tab=population&colour=family_1")
    page = visitor.page
    visitor.fit_all_unless_fitted()
    visitor.wait_for(lambda: len(visitor.data("population_points", "x")) == 100)
    page.locator(".axis-x select").select_option(label="$$x$$ <i>size</i>")
    visitor.wait_for(lambda: visitor.data("population_points", "x") == list(range(100)))
    page.locator(".axis-y select").select_option("t50")
    visitor.wait_for(lambda: min(visitor.data("population_points", "y")) > 0)
    t50_gyr = np.array(visitor.data("population_points", "y"))
    with visitor.changing(("population_points", "y")):
        visitor.drag("assembly", [(1.0, 3), (5.0, 3)])
    assert len(visitor.data("population_points", "y")) == pytest.approx(
        np.sum(abs(t50_gyr - 3) < 2), abs=2
    )
    with visitor.changing(("population_points", "y")):
        visitor.type_into("z_max", "0.5")
    visitor.click("Select all")
    visitor.wait_for(lambda: len(visitor.data("population_points", "x")) == 100)
    two = visitor.data("selected-counts", "bars")[1]
    visitor.click("only 2+")
    visitor.wait_for(lambda: len(visitor.data("population_points", "x")) == two)


def test_bands_redshift_units_zoom_map_and_theme(visit, cosmos_url):
    visitor = visit(cosmos_url + "?galaxy=0070")
    page = visitor.page
    x, y = (np.array(visitor.data("photometry", axis)) for axis in "xy")
    band, redshift = visitor.data("photometry", "band")[0], float(visitor.stat("z").inner_text())
    visitor.drag(
        "history",
        [
            (0.5, 0.3 * visitor.range("history", "y")[1]),
            (2, 0.8 * visitor.range("history", "y")[1]),
        ],
    )
    visitor.wait_for(lambda: visitor.range("history", "x")[1] < 2.1)
    zoom = visitor.range("history", "x")
    with visitor.changing(("best_fluxes", "x"), ("history_envelope", "hi")):
        visitor.tap("sed", x[0], y[0])
    expect(page.locator(".left-out")).to_contain_text(band)
    assert visitor.range("history", "x") == zoom

    visitor.page.get_by_text("Bands and axes").click()
    visitor.click("Rest")
    visitor.wait_for(
        lambda: np.allclose(visitor.data("photometry", "x"), x / (1 + redshift), rtol=1e-3)
    )
    with visitor.changing(("photometry", "y")):
        visitor.click("νFν")
    assert visitor.data("photometry", "y")[5] == pytest.approx(
        y[5] * 2.998e-15 / x[5], rel=1e-3, abs=0
    )
    page.get_by_label("Edit the redshift").click()
    page.get_by_label("Redshift", exact=True).fill("99")
    page.keyboard.press("Enter")
    expect(page.locator(".notice")).to_contain_text("from 0.001 to 20")
    page.get_by_label("Edit the redshift").click()
    page.get_by_label("Redshift", exact=True).fill("1.5")
    page.keyboard.press("Enter")
    expect(visitor.stat("z")).to_have_text("1.500")
    expect(page).to_have_url(re.compile(f"without={band}&z=1.5"))

    visitor.click("Families")
    visitor.wait_for(lambda: len(visitor.data("other_histories", "xs")) == 4)
    expect(page.locator(".families-table tbody tr")).to_have_count(4)
    least = min(visitor.data("chi2_surface", "chi2"))
    visitor.click("Map")
    visitor.wait_for(lambda: len(visitor.data("chi2_map", "chi2")) == 99 * 18)
    page.locator(".map_y select").select_option("av")
    visitor.wait_for(lambda: len(visitor.data("chi2_map", "chi2")) == 99 * 9)
    assert min(visitor.data("chi2_map", "chi2")) == pytest.approx(least)
    page.mouse.move(*visitor.point("surface", 50, 4))
    expect(page.locator(".bk-Tooltip")).to_contain_text(re.compile(r"Av:\s*1\s*Z"))
    with visitor.changing(("tapped_history", "y")):
        visitor.tap("surface", 50, 4)

    page.get_by_label("Light or dark").click()
    label_colour = "Bokeh.documents[0].get_model_by_name('sed').left[0].axis_label_text_color"
    visitor.wait_for(lambda: page.evaluate(label_colour) == DARK[INK])
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    expect(visitor.stat("z")).to_have_text("1.500")


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (2560, 1440)])
def test_the_layout_holds(visit, cosmos_url, width, height):
    visitor = visit(cosmos_url, width=width, height=height)
    spills = """() => [...document.querySelectorAll("main, header, section")].filter((box) =>
        box.scrollWidth > box.clientWidth + 1 || box.scrollHeight > box.clientHeight + 1).length"""
    assert visitor.page.evaluate(spills) == 0
    visitor.click("Population")
    visitor.fit_all_unless_fitted()
    visitor.wait_for(lambda: len(visitor.data("population_points", "x")) == 100)
    visitor.wait_for(lambda: visitor.page.evaluate(spills) == 0)


def test_one_click_views_an_overlay_and_topcat(visit, tmp_path, monkeypatch):
    table = mock_table(6, np.random.default_rng(2))
    table["RA"], table["DEC"] = 53 + np.arange(6) / 100, -27.8 + np.arange(6) / 50
    table.write(tmp_path / "sky.fits")
    with (
        topcat(tmp_path, monkeypatch) as (client, heard),
        dbviz_server(tmp_path / "sky.fits") as url,
    ):
        visitor = visit(f"{url}?tab=population&families=linexp")
        page = visitor.page
        visitor.click("Fit all 6 galaxies")
        expect(page.get_by_text("6 galaxies fitted")).to_be_visible()
        expect(page.locator(".overlay-key")).to_contain_text("Speagle")
        page.locator(".overlay select").select_option("catalog:true_sfr100")
        page.locator("[data-act=log-overlay]").click()
        expected = pytest.approx(np.log10(table["true_sfr100"]).clip(-9).tolist(), abs=1e-5)
        visitor.wait_for(lambda: visitor.data("population_overlay", "y") == expected)
        visitor.click("UVJ")
        expect(page.locator(".overlay-key")).to_have_text("quiescent above (Whitaker et al. 2012)")
        visitor.click("Sky")
        visitor.wait_for(lambda: visitor.data("population_points", "x") == list(table["RA"]))
        assert np.diff(visitor.range("scatter", "x")) < 0

        visitor.click("Export")
        visitor.click("Send by SAMP")
        expect(page.get_by_text("picked rows now follow")).to_be_visible()
        client.enotify_all("table.highlight.row", url=heard.get(timeout=60)[1]["url"], row="4")
        expect(visitor.stat("id")).to_have_text("mock-005")
        expect(page.locator("#galaxy-tab")).to_be_visible()
        page.close()
