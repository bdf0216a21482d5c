import math

import numpy as np
import pytest

import dbviz
from dbviz import wording
from dbviz.state.listing import EXTRA, ID, REDSHIFT, Listing
from dbviz.views.summary import _estimate
from engine.fit.result import Estimate
from engine.sfh.history import Component
from tests.helpers import PAPER
from tests.state.conftest import QUICK


def test_it_opens_on_a_real_galaxy_near_redshift_1(store):
    fit = store.shown.fit
    assert (fit.status, bool(fit.galaxy.truth), fit.band_count) == ("ok", False, 24)
    assert abs(fit.galaxy.redshift - 1) < 0.15


def test_only_the_last_of_many_clicks_is_shown(store, loop):
    shown = []
    store.param.watch(lambda event: shown.append(event.new.fit.galaxy.id), "shown")
    for row in range(5):
        store.pick(row)
    assert store.busy
    loop.run_until(lambda: not store.busy)
    assert shown == ["5"]


def test_an_impossible_setting_keeps_the_last_good_fit(store, loop):
    before = store.shown
    store.form.change(families=())
    store.form.change(av=(2, 1, 0.1))
    assert set(store.form.problems) == {"families", "av"}
    store.form.change(families=("gaussian",))
    assert (store.busy, store.shown, set(store.form.problems)) == (False, before, {"av"})
    store.form.change(av=(1, 2, 0.5))
    loop.run_until(lambda: not store.busy)
    assert store.shown.fit.settings == QUICK.replace(families="gaussian", av=(1, 2, 0.5))


def test_a_library_that_will_not_load_is_a_problem_beside_its_widget(store, loop):
    store.form.change(library="fsps")
    loop.run_until(lambda: not store.busy)
    assert "SPS_HOME" in store.form.problems["library"]
    store.pick(3)
    loop.run_until(lambda: not store.busy)
    assert (store.shown.fit.galaxy.id, store.shown.fit.settings) == ("4", QUICK)
    store.form.change(library="docs")
    assert "not on offer" in store.form.problems["library"]
    store.form.change(library="bc03")
    assert store.form.problems == {}


def test_the_false_alarm_rate_is_the_commands_and_goes_with_the_galaxy(store, loop):
    store.test_noise()
    loop.run_until(lambda: not store.is_testing_noise)
    row = dbviz.fit(store.shown.fit.galaxy, QUICK.replace(noise_trials=200)).as_row()
    assert store.noise.false_alarm == row["false_alarm"]
    store.test_noise()
    store.pick(3)
    loop.run_until(lambda: not store.busy)
    assert (store.noise, store.is_testing_noise) == (None, False)


def test_presets(store):
    assert (store.form.preset, store.form.changed_fields) == ("paper", ["families", "av"])
    store.form.choose_preset("paper")
    assert (store.form.preset, store.form.settings) == ("paper", PAPER)


def test_a_tapped_model_has_the_chi2_of_its_point_and_goes_with_the_galaxy(store, loop):
    store.tap(store.shown.surface.model(1234))
    loop.run_until(lambda: store.tapped)
    photometry = store.shown.fit.photometry
    chi2 = np.sum(
        ((photometry.flux_ujy - store.tapped.prediction.flux_ujy) / photometry.error_ujy) ** 2
    )
    assert chi2 == pytest.approx(store.shown.surface.chi2[1234])
    store.pick(3)
    loop.run_until(lambda: not store.busy)
    assert store.tapped is None


@pytest.mark.slow
def test_counts_are_never_mixed_across_settings(guest, loop):
    counts = guest.counts
    counts.begin()
    loop.run_until(lambda: counts.census and counts.census.done == 100)
    episodes = dbviz.fit_catalog(guest.store.entry.catalog, QUICK)["n_episodes"]
    assert counts.census.two_episodes == np.sum(episodes == 2) > 0
    guest.store.form.change(max_components=1)
    assert counts.census is None
    loop.run_until(lambda: counts.census and counts.census.done == 100)
    assert (counts.census.one_episode, counts.census.two_episodes) == (100, 0)


def test_edits_stay_with_their_galaxy_and_a_pin_with_its_settings(guest):
    store, catalog = guest.store, guest.store.entry.catalog
    first, band = store.row, catalog.bands[4].name
    store.toggle_pin()
    store.toggle_band(4)
    store.form.change(families=("gaussian",))
    guest.settle()
    expected = dbviz.fit(catalog[first], QUICK.replace(families="gaussian"), leave_out=band)
    assert repr(store.shown.fit.as_row()) == repr(expected.as_row())
    assert (store.shown.fit.band_count, store.shown.pinned.fit.band_count) == (23, 24)
    store.pick(0)
    guest.settle()
    assert store.shown.fit.galaxy.left_out == ()
    assert store.shown.pinned.fit.as_row()["chi2"] == dbviz.fit(catalog[0], QUICK).as_row()["chi2"]
    store.pick(first)
    guest.settle()
    assert store.shown.fit.galaxy.left_out == (band,)


def test_each_family_and_each_cell_of_the_map_is_a_fit_of_its_own(guest, loop):
    store = guest.store
    settings = QUICK.replace(families=("linexp", "constant", "powerexp"), metallicity=(0.004, 0.02))
    store.form.take(settings)
    for name, choice in {"face": "map", "map_x": "av", "map_y": "metallicity"}.items():
        store.look(name, choice)

    def alone(**changes):
        only = settings.replace(max_components=1, **changes)
        return dbviz.fit(store.shown.fit.galaxy, only).as_row()

    for family in settings.families:
        store.look("map_family", family)
        loop.run_until(
            lambda own=family: not store.busy and store.face and store.face.family == own
        )
        cells = [
            alone(families=family, av=av, metallicity=z)
            for av in (0, 0.5, 1)
            for z in (0.004, 0.02)
        ]
        assert store.face.cells.chi2 == pytest.approx([cell["chi2"] for cell in cells])
    for found in store.shown.families:
        assert found.quantities["logmass"] == pytest.approx(alone(families=found.family)["logmass"])


def test_the_list_sorts_searches_and_steps(tmp_path):
    path = tmp_path / "c.csv"
    path.write_text(
        "id,z,F160W,F160W_err,size\n10,1.2,2,0.1,3\n9,,2,0.1,1\nB1,1.1,2,0.1,\n1,1.0,2,0.1,2\n"
    )
    listing = Listing(dbviz.read_catalog(path, unit="uJy"))

    def ids():
        return [line[1] for line in listing.lines(0, 10)]

    listing.sort(ID)
    assert ids() == ["1", "9", "10", "B1"]
    listing.sort(REDSHIFT)
    listing.sort(REDSHIFT)
    assert ids() == ["10", "B1", "1", "9"]
    assert (listing.neighbour(0, +1), listing.neighbour(0, -1)) == (2, None)
    listing.show_extra("catalog:size")
    listing.sort(EXTRA)
    assert ids() == ["9", "1", "10", "B1"]
    listing.sort(REDSHIFT)
    listing.sort(REDSHIFT)
    listing.search("1")
    assert (ids(), listing.best_match()) == (["10", "B1", "1"], 3)


def test_an_interval_with_one_side_and_an_endless_tau_get_words():
    shown = _estimate(Estimate(0.004, 0.004, 0.008, math.nan), "{:.2g}".format, False)
    assert shown.striptags() == "0.004up to0.008"
    words = [wording.component(Component("linexp", 1.0, tau, 1.0)) for tau in (2, 140)]
    assert [own.rpartition(", ")[2] for own in words] == ["τ 2.0 Gyr", "no decline in sight"]
