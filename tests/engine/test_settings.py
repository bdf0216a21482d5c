import pytest

from engine.errors import SettingsError
from engine.settings.settings import Settings, av_values_mag


def test_the_paper_preset():
    paper = Settings.preset("paper")
    assert paper.families == ("linexp", "besselexp", "gaussian", "lognormal")
    assert (paper.metallicity, paper.f_threshold, paper.max_components) == ((0.004,), 0.5, 2)
    assert av_values_mag(paper) == tuple(n / 10 for n in range(26))


def test_equal_meanings_are_equal_keys():
    spelt = Settings(families=["gaussian", "linexp", "linexp"], metallicity="0.02", av=1)
    plain = Settings(families=("linexp", "gaussian"), metallicity=(0.02,), av=(1.0, 1.0, 0.1))
    assert spelt == plain
    assert hash(spelt) == hash(plain)
    assert av_values_mag(spelt) == (1.0,)


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("families", (), "at least one family"),
        ("families", ("delayed",), "linexp, besselexp"),
        ("av", (2, 1, 0.1), "above max"),
        ("av", (0, 1, 0), "step must be above 0"),
        ("av", (-1, 1, 0.1), "from 0 to 10"),
        ("av", (0, 2.5, 1e-6), "the limit is 101"),
        ("av", (0, 2.5, 1e-320), "the limit is 101"),
        ("av", (0, None, 0.1), "empty"),
        ("av", (0, 1), "min, max and step"),
        ("metallicity", (0.01,), "0.004, 0.008"),
        ("max_components", 1.5, "whole number"),
        ("f_threshold", float("nan"), "needs a number"),
        ("floor_other", 10, "from 0 to 1"),
        ("nebular", "no", "True or False"),
    ],
)
def test_an_impossible_setting_names_its_field_and_the_mend(field, value, words):
    with pytest.raises(SettingsError, match=words) as raised:
        Settings(**{field: value})
    assert raised.value.field == field


def test_an_atlas_too_large_is_refused():
    with pytest.raises(SettingsError, match="limit is 3,000,000"):
        Settings(families=("powerexp", "linexp", "gaussian"), av=(0, 10, 0.1))
