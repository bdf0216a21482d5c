import numpy as np
import pytest

import dbviz
from engine.catalog.curves import read_curve
from engine.catalog.mapping import Mapping


def curve_text(centre, peak=0.6, step=1, separator=" "):
    wavelength = centre * np.linspace(0.9, 1.1, 41)
    transmission = peak * np.exp(-0.5 * (np.linspace(-4, 4, 41)) ** 2) - peak * 1e-3
    return "".join(
        f"{w:.7g}{separator}{t:.6f}\n"
        for w, t in zip(wavelength[::step], transmission[::step], strict=True)
    )


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("peak", [0.6, 60])
@pytest.mark.parametrize("centre", [6000, 600, 0.6])
@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_any_unit_order_and_scale(write, centre, peak, step, separator):
    found = read_curve(write(curve_text(centre, peak, step, separator), "mine.dat")).filter
    assert found.pivot_aa == pytest.approx(6000, rel=1e-3)
    assert (found.transmission.min(), found.transmission.max()) == pytest.approx((0, 0.6), abs=1e-3)


def test_an_ambiguous_unit_is_settled_by_header_or_name_or_else_asked(write):
    text = curve_text(2150)
    with pytest.raises(dbviz.InputError, match="wavelength in nm"):
        read_curve(write(text, "mine.dat"))
    pivots_aa = [
        read_curve(write("# wavelength (nm)\n" + text, "mine.dat")).filter.pivot_aa,
        read_curve(write(text, "HAWKI_KS.dat")).filter.pivot_aa,
        read_curve(write(text, "mine.dat"), "K").filter.pivot_aa,
        read_curve(write(text, "galex_nuv.dat")).filter.pivot_aa,
    ]
    assert pivots_aa == pytest.approx([21_500, 21_500, 21_500, 2150], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("no numbers here\n", "fewer than two points"),
        ("0.1 5000\n0.9 5500\n0.1 6000\n", "no ordered list"),
        ("5000 0\n6000 0\n", "transmits nothing"),
        ("5000 1\n6000 -1\n", "negative"),
        ("5000 0\n5500 nan\n6000 0\n", "line 2"),
    ],
)
def test_a_bad_curve_names_its_fault(write, text, words):
    with pytest.raises(dbviz.InputError, match=words):
        read_curve(write(text, "bad.dat"))


def test_a_folder_of_curves_is_matched_by_name_and_beats_the_built_in_ones(tmp_path, write, read):
    (tmp_path / "curves").mkdir()
    write(curve_text(15_000), "curves/wfc3_f160w.dat")
    write(curve_text(816), "curves/NB816.txt")
    write(curve_text(0.5), "curves/third.csv")
    catalog = read(
        "id z WFC3_F160W_FLUX WFC3_F160W_FLUXERR f_nb816 e_nb816 V V_err\n"
        "1 1.0 2.0 0.1 1.0 0.1 1.0 0.1\n",
        filters=tmp_path / "curves",
        bands={"V": "third"},
    )
    assert [band.filter.pivot_aa for band in catalog.bands] == pytest.approx(
        [15_000, 8160, 5000], rel=1e-3
    )


def test_a_path_serves_as_a_filter_when_typed_but_never_from_a_mapping(write):
    bands = {"V": str(write(curve_text(6000), "mine.dat"))}
    path = write("id z V V_err\n1 1.0 2.0 0.1\n")
    assert dbviz.read_catalog(path, unit="uJy", bands=bands).bands[0].filter.name == "mine"
    saved = write(Mapping(unit="uJy", bands=bands).to_json(), "saved.json")
    with pytest.raises(dbviz.InputError, match="--filters PATH"):
        dbviz.read_catalog(path, mapping=saved)
