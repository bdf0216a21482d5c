"""The files of EAZY and FAST are honoured as those programs honour them."""

import numpy as np
import pytest

import dbviz
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile

ZP25 = 10**-0.44
CATALOG = "# id z_spec f_a e_a f_b e_b\n1 1.0 20.0 1.0 22.0 0.5\n2 1.1 -50.0 30.0 21.0 0.5\n"


def curves(*starts_aa):
    return "".join(f"3 band\n1 {w} 0\n2 {w * 1.2} 1\n3 {w * 1.4} 0\n" for w in starts_aa)


@pytest.fixture
def field(write):
    def read(files, **options):
        usual = {
            "FILTER.RES": curves(5000, 12_000),
            "c.translate": "f_a F1\ne_a E1\nf_b F2\ne_b E2",
        }
        for name, text in (usual | files).items():
            if text:
                write(text, name)
        return dbviz.read_catalog(write(CATALOG, "c.cat"), **options)

    return read


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("zphot.param", "PRIOR_ABZP 23.9 # of the fluxes"),
        ("photz.param", "PRIOR_ABZP           23.900"),
        ("c.zphot.param", "PRIOR_ABZP 2.39e1"),
        ("run7.zphot.param", "CATALOG_FILE /data/c.cat\nPRIOR_ABZP 23.9"),
        ("fast.param", "# AB_ZEROPOINT = 25.\nAB_ZEROPOINT   = 23.9d0"),
        ("fast.param", "AB_ZEROPOINT='23.9'"),
        ("c.fout", "# AB ZP: 23.90"),
    ],
)
def test_the_zero_point_under_any_name_and_spelling(field, name, line):
    catalog = field({name: line})
    assert catalog.flux_ujy[0].tolist() == pytest.approx([20, 22])
    assert "assumed" not in " ".join(catalog.warnings)


def test_a_zero_point_that_is_no_number_names_its_file(field):
    with pytest.raises(dbviz.InputError, match=r"fast\.param gives AB_ZEROPOINT as 'high'"):
        field({"fast.param": "AB_ZEROPOINT = high"})


def test_magnitudes(field):
    catalog = field({"zphot.param": "MAGNITUDES y\nPRIOR_ABZP 25"}, check_unit=False)
    assert catalog.flux_ujy[0, 0] == pytest.approx(10 ** (0.4 * 3.9))


def test_the_threshold_of_what_was_not_observed(field):
    assert field({"zphot.param": "PRIOR_ABZP 23.9"}).flux_ujy[1, 0] == pytest.approx(-50)
    assert np.isnan(field({"zphot.param": "PRIOR_ABZP 23.9\nNOT_OBS_THRESHOLD -40"}).flux_ujy[1, 0])


def test_curves_that_count_energy(field):
    photons, energy = (field({"zphot.param": f"FILTER_FORMAT {n}"}).bands[0].filter for n in (1, 0))
    ratio = energy.transmission[1] / photons.transmission[1]
    np.testing.assert_allclose(
        energy.transmission * energy.wavelength_aa, ratio * 6000 * photons.transmission
    )


def test_the_translation_of_a_run_with_scales_and_comments(field):
    lines = "f_a F1\ne_a E1 2.0\n#f_b F2\n#e_b E2\n"
    files = {"c.translate": "", "r.zphot.translate": lines, "r.zphot.param": "CATALOG_FILE c.cat"}
    catalog = field(files)
    assert [band.name for band in catalog.bands] == ["f_a"]
    assert catalog.error_ujy[0, 0] == pytest.approx(2 * ZP25)


def test_zero_point_offsets_follow_their_switch(field):
    files = {"zphot.zeropoint": "F1 1.1\nF2 1.0\n"}
    on = field(files | {"zphot.param": "PRIOR_ABZP 23.9\nGET_ZP_OFFSETS y"})
    assert (*on.flux_ujy[0], on.error_ujy[0, 0]) == pytest.approx((22, 22, 1.1))
    off = field(files | {"zphot.param": "PRIOR_ABZP 23.9\nGET_ZP_OFFSETS n"})
    assert off.flux_ujy[0, 0] == pytest.approx(20)
    assert "--side-file zphot.zeropoint" in off.warnings[0]
    assert field({}, side_files="zphot.zeropoint").flux_ujy[0, 0] == pytest.approx(22)


def test_only_the_users_own_files_may_name_a_path(field, tmp_path):
    (tmp_path / "lists").mkdir()
    (tmp_path / "lists" / "MY.FILTER.RES").write_text(curves(4000, 9000))
    own = field({"zphot.param": "FILTERS_RES lists/MY.FILTER.RES"})
    assert own.bands[0].filter.wavelength_aa[0] == 4000
    upload = CatalogFile.open(tmp_path / "c.cat").read(Mapping()).finished()
    assert upload.bands[0].filter.wavelength_aa[0] == 5000
    assert "was not found" in upload.warnings[0]
    with pytest.raises(dbviz.InputError, match="is needed"):
        CatalogFile.open(tmp_path / "c.cat", mapping=Mapping(side_files=("lists/MY.FILTER.RES",)))
