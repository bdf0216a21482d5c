import pytest

from dbviz.state.view import View
from engine.population.selection import Pick
from tests.state.conftest import QUICK


@pytest.mark.slow
def test_a_link_restores_everything(arrive):
    first = arrive("catalog=demo:mock&galaxy=mock-007")
    state = first.state
    state.toggle_band(2)
    state.toggle_pin()
    state.set_redshift("1.23")
    state.form.change(families=("gaussian", "constant"), nebular=False, dust_slope=-0.35)
    for name, choice in {"flux": "ab", "map_x": "tau", "x": "mag:CTIO_U", "z_min": "0.7"}.items():
        state.look(name, choice)
    first.fit_all()
    first.sample.pick(Pick("peak", (0.0, 1.5)))
    first.sample.pick(Pick("mag:CTIO_U", (20.0, 29.0, 25.5), "log:sfr100", (-2.0, -2.0, 3.0)))
    first.settle()

    second = arrive(first.link)
    assert (second.state.notice, second.link) == ("", first.link)
    for name in ("row", "edit", "pin", "view"):
        assert getattr(second.state, name) == getattr(state, name)
    assert state.view.map_y == "time"
    assert repr(second.state.shown.fit.as_row()) == repr(state.shown.fit.as_row())
    assert repr(second.state.shown.pinned.fit.as_row()) == repr(state.shown.pinned.fit.as_row())
    assert 0 < first.sample.selection.chosen.sum() < 100
    assert second.sample.selection.chosen.tolist() == first.sample.selection.chosen.tolist()


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("galaxy=nobody", "no galaxy with ID 'nobody'"),
        ("catalog=other.fits&galaxy=1", "not loaded"),
        ("av=0:2.5:1e-6", "the limit is 101"),
        ("galxy=3", "Did you mean galaxy?"),
        ("families=", "at least one"),
        ("preset=mine", "No preset"),
        ("nebular=perhaps", "True or False"),
        ("library=docs", "not on offer"),
        ("z=-1", "from 0.001 to 20"),
        ("without=Q", "no band named 'Q'"),
        ("pin_preset=paper&pin_without=Q", "no band named 'Q'"),
        ("tab=secret", "tab cannot be"),
        ("x=catalog:absent", "x cannot be"),
        ("z_min=nan", "z_min cannot be"),
        ("pick=[1", "selection in it is damaged"),
        ('pick=["z",[0,NaN],"",[]]', "selection in it is damaged"),
        ('pick=["z",[0,1,2],"t50",[1]]', "selection in it is damaged"),
    ],
)
def test_a_bad_link_gets_a_message_and_a_working_page(arrive, link, words):
    guest = arrive(link)
    assert words in guest.state.notice
    assert (guest.state.shown.fit.status, guest.state.shown.fit.settings) == ("ok", QUICK)
    assert (guest.state.view, guest.sample.picks, guest.state.pin) == (View(), {}, None)
