"""`result.plot()`, and how objects show themselves."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import dbviz
from dbviz.plots.data.history import history_data
from dbviz.plots.data.sed import sed_data
from dbviz.plots.live.history import HistoryPlot
from dbviz.state.view import View
from dbviz.text import wording
from tests.helpers import PAPER
from tests.spectroscopy.test_fits import prism

NASTY = "<img src=x onerror=alert(1)> $$"


@cache
def cosmos():
    return dbviz.read_catalog("demo:cosmos")


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_saved_history_has_what_the_pages_has():
    result = dbviz.fit(cosmos()["90"], PAPER.replace(f_threshold=0))
    page = HistoryPlot(log_time=False)
    page.show(history_data(result._shown, View()), keep_zoom=False)
    [axes] = result.plot("history").to_matplotlib().axes
    boldest = max(axes.lines, key=lambda line: line.get_linewidth())
    np.testing.assert_allclose(
        boldest.get_ydata()[:-1], page._best.data["y"], rtol=1e-5, atol=1e-30
    )
    assert (
        sum(line.get_linestyle() == "--" for line in axes.lines)
        == len(page._components.data["xs"])
        == 2
    )
    places = {text.get_text().strip(): text.get_position()[0] for text in axes.texts}
    assert places["t50"] == pytest.approx(result.as_row()["t50"])
    assert axes.get_ylim() == (0, pytest.approx(page.figure.y_range.end))


def test_a_negative_flux_is_marked_and_no_legend_covers_the_data():
    flux_ujy = cosmos()["90"].flux_ujy.copy()
    flux_ujy[0] = -0.01
    figure = (
        dbviz.fit(replace(cosmos()["90"], flux_ujy=flux_ujy), PAPER).plot(flux="ab").to_matplotlib()
    )
    figure.draw_without_rendering()
    photometry, _, history = figure.axes
    assert "≤ 0 or too faint" in legend_of(photometry)
    for axes in (photometry, history):
        box = axes.get_legend().get_window_extent()
        assert axes.bbox.y1 <= box.y0 < box.y1 <= figure.bbox.y1


@pytest.mark.parametrize("name", ["1", "4"])
def test_faint_bands_do_not_squash_the_detections(name):
    galaxy = cosmos()[name]
    bottom, top = sed_data(dbviz.fit(galaxy, PAPER)._shown, View()).y_range
    detected = galaxy.flux_ujy[galaxy.flux_ujy > 3 * galaxy.error_ujy]
    assert bottom < detected.min() < detected.max() < top
    assert bottom > detected.min() / 100


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fit", "surface", "corner", "spectrum", "redshift"])
def test_every_kind_is_drawn_by_both_backends(kind, tmp_path):
    galaxy = replace(prism()[1], id=NASTY, redshift=np.nan)
    plot = dbviz.fit(galaxy, dbviz.Settings(best_fit=False)).plot(kind, prior=True, time="log")
    for suffix in ("svg", "html"):
        plot.save(tmp_path / f"p.{suffix}")
        text = (tmp_path / f"p.{suffix}").read_text(encoding="utf-8")
        assert ("onerror" in text, "<img src=x" in text and suffix == "html") == (True, False)
    assert plot._repr_png_()[0].startswith(b"\x89PNG")


def test_what_cannot_be_drawn_says_why(tmp_path):
    result = dbviz.fit(cosmos()[0], PAPER)
    for words, call in {
        "no posterior": lambda: result.plot("corner"),
        "The kinds are": lambda: result.plot("sed"),
        "one of fnu": lambda: result.plot(flux="jy"),
        "must end in": lambda: result.plot().save(tmp_path / "p.gif"),
    }.items():
        with pytest.raises(dbviz.InputError, match=words):
            call()


def test_tables_have_units_and_intervals_and_escape_text():
    result = dbviz.fit(replace(cosmos()[0], id=NASTY), PAPER)
    row, shown = result.as_row(), result._repr_html_()
    assert f"{wording.number(row['t50_lo'])} to {wording.number(row['t50_hi'])}" in shown
    assert ("M☉/yr" in shown, "<img" in shown, "&lt;img" in shown) == (True, False, True)
    listed = replace(cosmos(), name=NASTY)._repr_html_()
    assert (listed.count("<tr>"), "<img" in listed) == (25, False)
    assert ">best</td>" in PAPER._repr_html_()
