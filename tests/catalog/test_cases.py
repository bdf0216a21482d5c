"""Each folder of tests/data/cases is a way to misread a catalog. Here is its right result."""

import numpy as np
import pytest
from astropy.table import Table

import dbviz
from tests.helpers import ROOT, dbviz_command

CASES = ROOT / "tests" / "data" / "cases"
F160W_UJY = 4.7776  # of galaxy 101, in most of them
QUICK = dbviz.Settings.preset("paper", families="constant")


@pytest.fixture
def case(request, monkeypatch):
    """Reads a file of the folder that the test is named after."""
    monkeypatch.chdir(CASES / request.node.originalname.removeprefix("test_"))
    return dbviz.read_catalog


def filters(catalog):
    return [band.filter.name for band in catalog.bands]


def place(catalog, name):
    return [band.name for band in catalog.bands].index(name)


def first(catalog, name):
    return catalog.flux_ujy[0, place(catalog, name)], catalog.error_ujy[0, place(catalog, name)]


def pivot_um(catalog, name):
    return catalog.bands[place(catalog, name)].filter.pivot_aa / 1e4


def said(catalog):
    return " ".join(catalog.warnings)


def refusal(*arguments, **options):
    with pytest.raises(dbviz.InputError) as caught:
        dbviz.read_catalog(*arguments, **options)
    return str(caught.value)


def test_every_folder_has_a_test():
    assert [path.name for path in CASES.iterdir() if f"test_{path.name}" not in globals()] == []


def test_bad_cell_unfitted_band(case):
    assert "--band SPIRE500=none" in refusal("c.csv", unit="uJy")
    assert case("c.csv", unit="uJy", bands={"SPIRE500": "none"}).flux_ujy.shape == (3, 6)


def test_cds_log_unit(case):
    assert first(case("table1.dat"), "F435W") == pytest.approx((8.02, 0.37), abs=0.006)


def test_cds_mag_error_on_flux(case):
    assert first(case("table1.dat"), "F435W") == pytest.approx((80, 3.7), abs=0.06)


def test_cds_mmag_error(case):
    assert first(case("table1.dat"), "F435Wmag") == pytest.approx((7.99, 0.37), abs=0.006)


def test_cfht_u_vs_ustar(case):
    catalog = case("c.ecsv")
    assert len(catalog.bands) == 6
    assert pivot_um(catalog, "CFHT_u_FLUX") == pytest.approx(0.37, abs=0.005)
    assert pivot_um(catalog, "CFHT_ustar_FLUX") == pytest.approx(0.385, abs=0.005)


def test_cigale_2025_names(case, write):
    assert len(case("obs.txt").bands) == 11
    names = ["panstarrs.ps1.g", "subaru.suprime.g+", "paranal.vircam.Ks", "jwst.nircam.F444W"]
    header = " ".join(f"{name} {name}_err" for name in names)
    catalog = case(write(f"id redshift {header}\na 0.1 {'0.1 0.01 ' * 4}"))
    assert filters(catalog) == [
        *("panstarrs_g", "subaru_suprimecam_gp", "vista_vircam_Ks", "jwst_f444w")
    ]


def test_cigale_limit_at_zero(case):
    catalog = case("obs.txt")
    assert catalog.is_limit[:, [0, 4]].all()
    assert catalog.flux_ujy[1, [0, 4]].tolist() == [0, -500]
    assert catalog.error_ujy[1, [0, 4]].tolist() == [100, 1500]


def test_cosmos2020_aperture_mix(case):
    mixed, totals = case("c.ecsv"), case("all_total.ecsv", aperture_correction=False)
    np.testing.assert_allclose(mixed.flux_ujy, totals.flux_ujy, rtol=1e-3)
    assert "total_off2" in said(mixed)
    assert "may be totals" in said(case("c.ecsv", aperture_correction=False))


def test_distance_ignored(case):
    for options in ({}, {"distance_column": "distance"}):
        rows = [dbviz.fit(own, QUICK).as_row() for own in case("obs.txt", **options)]
        assert rows[1]["logmass"] == pytest.approx(rows[0]["logmass"], abs=0.02)


def test_dja_total_not_paired(case):
    for name in ("c.ecsv", "tot_only.ecsv"):
        catalog = case(name)
        assert [band.name[-6:] for band in catalog.bands] == ["_tot_1"] * 5
        assert first(catalog, "f444w_tot_1")[0] == pytest.approx(5.503, abs=0.001)
    assert len(case("tot_only.ecsv", errors={"*_tot_1": "*_etot_1"}).bands) == 5


def test_eazy_ujy_no_param(case):
    assert "zp25 was assumed" in said(case("c.cat"))
    told = case("c.cat", unit="uJy")
    assert first(told, "f_f160w")[0] == pytest.approx(F160W_UJY, abs=0.001)
    assert "assumed" not in said(told)


def test_euclid_fwhm_aper(case):
    catalog = case("c.ecsv")
    assert filters(catalog) == [*(f"euclid_{n}" for n in ("VIS", *"YJH")), "decam_g", "decam_r"]
    assert "are in apertures" in said(catalog)


def test_fast_tot_column(case):
    for name in ("c.cat", "named.cat"):
        catalog = case(name)
        assert len(catalog.bands) == 6
        assert first(catalog, "f_f160w")[0] == pytest.approx(2 * F160W_UJY, abs=0.001)
        plain = case(name, aperture_correction=False)
        np.testing.assert_allclose(catalog.error_ujy, 2 * plain.error_ujy, rtol=1e-5)


def test_fast_zeropoint_dot(case):
    assert first(case("c.cat"), "f_f160w")[0] == pytest.approx(F160W_UJY, abs=0.001)


def test_filter_res_wrong_one(case):
    assert pivot_um(case("c.cat"), "f_f444w") == pytest.approx(4.4, abs=0.05)
    assert "FILTER.RES.v8" in dbviz_command("inspect", "c.cat").out
    assert pivot_um(case("c.cat", side_files="FILTER.RES.v4"), "f_f444w") == pytest.approx(
        2.15, abs=0.01
    )


def test_fits_extension_choice(case):
    for catalog in (
        case("c.fits", unit="uJy"),
        case("c.fits[1]", unit="uJy"),
        case("c.fits", unit="uJy", extension="photometry", join="LEPHARE"),
    ):
        assert (len(catalog.bands), catalog.redshift.tolist()) == (6, [0.95, 1.0, 1.05])
    assert "PHOTOMETRY, LEPHARE, B+D" in refusal("c.fits", extension="other")


def test_headerless(case):
    assert "--names" in refusal("observations.dat")
    bands = [f"{name}+err" for name in ("F435W", "F606W", "F814W", "F105W", "F125W", "F160W")]
    magphys = case("observations.dat", names=["id", "z", *bands, "F200W+err"], unit="Jy")
    assert first(magphys, "F160W") == pytest.approx((3.9, 0.195))
    bands += ["F200W+err", "F277W+err", "F356W+err"]
    lephare = case("lephare.in", names=["id", *bands, "-", "z_spec"], unit="cgs")
    assert first(lephare, "F435W") == pytest.approx((0.55, 0.0275))
    assert magphys.redshift.tolist() == lephare.redshift.tolist() == [0.95, 1.0, 1.05]
    assert "has 21 columns, and --names gives 19" in refusal("lephare.in", names=["id", *bands])


def test_id_not_found(case, tmp_path):
    out = tmp_path / "out.csv"
    flags = ["--unit", "uJy", "--preset", "paper", "--families", "constant", "--jobs", 1, "-o", out]
    run = dbviz_command("fit", "gama.csv", *flags)
    assert "IDs are from CATAID. Redshifts are from z." in run.err
    assert Table.read(out)["id"].tolist() == [6802, 6803, 6810]
    assert "numbered from 1" in dbviz_command("fit", "gama.csv", "--id-column=none", *flags).err


def test_magnification_ignored(case):
    seen, true = case("c.csv", unit="uJy"), case("c.csv", unit="uJy", flux_factor="1/mu")
    assert "--flux-factor 1/mu" in said(seen)
    drops = [
        dbviz.fit(a, QUICK).as_row()["logmass"] - dbviz.fit(b, QUICK).as_row()["logmass"]
        for a, b in zip(seen, true, strict=True)
    ]
    assert drops == pytest.approx(np.log10([2, 5, 10]), abs=1e-3)


def test_nir_taken_as_euclid(case):
    assert "does not say which filter is meant (NIR_Y" in refusal("a.txt", unit="uJy")
    assert filters(case("a.txt", unit="uJy", bands={"NIR_*": "vista"}))[-1] == "vista_vircam_H"


def test_rubin_gaap(case):
    for options in ({}, {"unit": "nJy", "bands": {"*_gaap1p0Flux": "lsst"}}):
        catalog = case("c.csv", **options)
        assert filters(catalog) == [f"lsst_baseline_{letter}" for letter in "ugrizy"]
        assert catalog.flux_ujy[0, 0] == pytest.approx(0.42)


def test_sdss_dered(case):
    for options in ({}, {"unit": "abmag", "bands": {"dered_*": "sdss"}}):
        catalog = case("c.csv", **options)
        assert [band.name for band in catalog.bands] == [f"dered_{letter}" for letter in "ugriz"]
        assert filters(catalog) == [f"sdss_{letter}0" for letter in "ugriz"]


def test_submm_curve_as_nm(case):
    catalog = case("c.csv", unit="uJy", bands={"scuba850": "scuba850.dat"})
    assert pivot_um(catalog, "scuba850") == pytest.approx(859, abs=1)


def test_svo_filter_xml(case):
    catalog = case("c.csv", unit="uJy", bands={"myband": "svo.xml"})
    assert pivot_um(catalog, "myband") == pytest.approx(7.7, abs=0.05)


def test_translate_error_scale(case):
    catalog = case("c.cat")
    assert len(catalog.bands) == 6
    assert "switch them off: f_det" in said(catalog)


def test_translate_other_name(case):
    assert "--side-file field.v1.translate" in refusal("field.agn.cat")
    catalog = case("field.agn.cat", side_files="field.v1.translate")
    assert len(catalog.bands) == 6
    assert "zp25" in said(catalog)


def test_twomass_vega_as_ab(case):
    asked = refusal("c.csv")
    assert "vegamag" in asked.partition("cannot tell")[0]
    assert "add --unit" not in asked
    assert "mostly Vega" in said(case("c.csv", unit="abmag"))
    run = dbviz_command("inspect", "c.csv", "--unit", "abmag", "--unit", "2mass_*=vegamag")
    assert (run.status, "mostly Vega" in run.out) == (0, False)


def test_unit_hint_wrong(case):
    for name, unit in (("3dhst.cat", "zp25"), ("uncover.cat", "10nJy")):
        asked = refusal(name)
        assert unit in asked.partition("cannot tell")[0]
        assert "add --unit" not in asked
    assert first(case("3dhst.cat", unit="zp25"), "f_F160W")[0] == pytest.approx(
        F160W_UJY, abs=0.001
    )
    assert first(case("uncover.cat", unit="10nJy"), "f_f444w")[0] == pytest.approx(5.503, abs=0.001)
    assert first(case("legacy.csv"), "FLUX_G")[0] == pytest.approx(1.514734 * 3.631, rel=1e-3)


def test_votable_from_stilts(case):
    assert case("cm.vot").flux_ujy.shape == (20, 24)


def test_zout_zbest_ignored(case):
    for options in ({}, {"z_column": "zout.zbest"}):
        assert case("c.cat", **options).redshift == pytest.approx([0.95, 1.0, 1.05], abs=1e-6)


def test_zp_band_as_redshift(case):
    bands = dict.fromkeys(["B", "V", "rp", "ip"], "subaru") | {"J": "vista", "Ks": "vista"}
    assert "(zp: sdss_z0, subaru_suprimecam_zp)" in refusal("c.cat", unit="zp25", bands=bands)
    for zp in ("subaru", "none"):
        catalog = case("c.cat", unit="zp25", bands=bands | {"zp": zp})
        np.testing.assert_array_equal(catalog.redshift, [0.95, np.nan, np.nan])


def test_zp_band_dropped(case):
    catalog = case("c.cat")
    assert len(catalog.bands) == 7
    assert first(catalog, "zp")[0] == pytest.approx(1.416, abs=0.001)
