import math

import numpy as np
import pytest

import dbviz
from dbviz.state.loading.listing import EXTRA, ID, REDSHIFT, Listing
from dbviz.text import wording
from dbviz.views.galaxy.summary import _estimate
from engine.best_fit.result import Estimate
from engine.sfh.history import Component
from tests.helpers import PAPER
from tests.state.conftest import QUICK


def test_it_opens_on_a_real_galaxy_near_redshift_1(state):
    fit = state.shown.fit
    assert (fit.status, bool(fit.galaxy.truth), fit.band_count) == ("ok", False, 24)
    assert abs(fit.galaxy.redshift - 1) < 0.15


def test_only_the_last_of_many_clicks_is_shown(state, loop):
    shown = []
    state.param.watch(lambda event: shown.append(event.new.fit.galaxy.id), "shown")
    for row in range(5):
        state.pick(row)
    assert state.busy
    loop.run_until(lambda: not state.busy)
    assert shown == ["5"]


def test_an_impossible_setting_keeps_the_last_good_fit(state, loop):
    before = state.shown
    state.form.change(families=())
    state.form.change(av=(2, 1, 0.1))
    assert set(state.form.problems) == {"families", "av"}
    state.form.change(families=("gaussian",))
    assert (state.busy, state.shown, set(state.form.problems)) == (False, before, {"av"})
    state.form.change(av=(1, 2, 0.5))
    loop.run_until(lambda: not state.busy)
    assert state.shown.fit.settings == QUICK.replace(families="gaussian", av=(1, 2, 0.5))


def test_a_library_that_will_not_load_is_a_problem_beside_its_widget(state, loop):
    state.form.change(library="fsps")
    loop.run_until(lambda: not state.busy)
    assert "SPS_HOME" in state.form.problems["library"]
    state.pick(3)
    loop.run_until(lambda: not state.busy)
    assert (state.shown.fit.galaxy.id, state.shown.fit.settings) == ("4", QUICK)
    state.form.change(library="docs")
    assert "not on offer" in state.form.problems["library"]
    state.form.change(library="bc03")
    assert state.form.problems == {}


def test_the_false_alarm_rate_is_the_commands_and_goes_with_the_galaxy(state, loop):
    state.test_noise()
    loop.run_until(lambda: not state.is_testing_noise)
    row = dbviz.fit(state.shown.fit.galaxy, QUICK.replace(noise_trials=200)).as_row()
    assert state.noise.false_alarm == row["false_alarm"]
    state.test_noise()
    state.pick(3)
    loop.run_until(lambda: not state.busy)
    assert (state.noise, state.is_testing_noise) == (None, False)


def test_presets(state):
    assert (state.form.preset, state.form.changed_fields) == ("paper", ["families", "av"])
    state.form.choose_preset("paper")
    assert (state.form.preset, state.form.settings) == ("paper", PAPER)


def test_a_tapped_model_has_the_chi2_of_its_point_and_goes_with_the_galaxy(state, loop):
    state.tap(state.shown.surface.model(1234))
    loop.run_until(lambda: state.tapped)
    photometry = state.shown.fit.photometry
    chi2 = np.sum(
        ((photometry.flux_ujy - state.tapped.prediction.flux_ujy) / photometry.error_ujy) ** 2
    )
    assert chi2 == pytest.approx(state.shown.surface.chi2[1234])
    state.pick(3)
    loop.run_until(lambda: not state.busy)
    assert state.tapped is None


@pytest.mark.slow
def test_counts_are_never_mixed_across_settings(guest, loop):
    counts = guest.counts
    counts.begin()
    loop.run_until(lambda: counts.episode_counts and counts.episode_counts.done == 100)
    episodes = dbviz.fit_catalog(guest.state.entry.catalog, QUICK)["n_episodes"]
    assert counts.episode_counts.two_episodes == np.sum(episodes == 2) > 0
    guest.state.form.change(max_components=1)
    assert counts.episode_counts is None
    loop.run_until(lambda: counts.episode_counts and counts.episode_counts.done == 100)
    assert (counts.episode_counts.one_episode, counts.episode_counts.two_episodes) == (100, 0)


def test_edits_stay_with_their_galaxy_and_a_pin_with_its_settings(guest):
    state, catalog = guest.state, guest.state.entry.catalog
    first, band = state.row, catalog.bands[4].name
    state.toggle_pin()
    state.toggle_band(4)
    state.form.change(families=("gaussian",))
    guest.settle()
    expected = dbviz.fit(catalog[first], QUICK.replace(families="gaussian"), leave_out=band)
    assert repr(state.shown.fit.as_row()) == repr(expected.as_row())
    assert (state.shown.fit.band_count, state.shown.pinned.fit.band_count) == (23, 24)
    state.pick(0)
    guest.settle()
    assert state.shown.fit.galaxy.left_out == ()
    assert state.shown.pinned.fit.as_row()["chi2"] == dbviz.fit(catalog[0], QUICK).as_row()["chi2"]
    state.pick(first)
    guest.settle()
    assert state.shown.fit.galaxy.left_out == (band,)


def test_each_family_and_each_cell_of_the_map_is_a_fit_of_its_own(guest, loop):
    state = guest.state
    settings = QUICK.replace(families=("linexp", "constant", "powerexp"), metallicity=(0.004, 0.02))
    state.form.take(settings)
    for name, choice in {"face": "map", "map_x": "av", "map_y": "metallicity"}.items():
        state.look(name, choice)

    def alone(**changes):
        only = settings.replace(max_components=1, **changes)
        return dbviz.fit(state.shown.fit.galaxy, only).as_row()

    for family in settings.families:
        state.look("map_family", family)
        loop.run_until(
            lambda own=family: not state.busy and state.chi2_map and state.chi2_map.family == own
        )
        cells = [
            alone(families=family, av=av, metallicity=z)
            for av in (0, 0.5, 1)
            for z in (0.004, 0.02)
        ]
        assert state.chi2_map.cells.chi2 == pytest.approx([cell["chi2"] for cell in cells])
    for found in state.shown.families:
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
