"""The traps of real surveys' files, each on a small file of our own."""

# The headers are as long as the surveys make them.
# ruff: noqa: E501

import numpy as np
import pytest
from astropy.table import Table

import dbviz

nan = np.nan


def assert_fluxes(catalog, flux_ujy, error_ujy=None):
    np.testing.assert_allclose(catalog.flux_ujy, flux_ujy, rtol=1e-6)
    if error_ujy is not None:
        np.testing.assert_allclose(catalog.error_ujy, error_ujy, rtol=1e-6)


def test_candels_magnitudes_with_tabs_spaces_and_sentinels_near_99(read):
    catalog = read(
        "# ID   zz\t CTIO_U eCTIO_U\tACS_F606W  eACS_F606W flg1\n"
        "  00449  1.05   98.967 -99.0\t  23.9\t0.1  0\n"
        "  01842  1.01   26.4 0.2\t  99.0\t-99.0  0\n"
    )
    assert catalog.ids.tolist() == ["00449", "01842"]
    assert catalog.redshift.tolist() == [1.05, 1.01]
    assert_fluxes(catalog, [[nan, 1], [0.1, nan]], [[nan, 0.0921034], [0.01842068, nan]])
    assert catalog.other_columns == ["flg1"]


def test_candels_in_janskys_has_the_same_header_and_no_unit(read):
    text = """
        # ID zz ACS_F606W eACS_F606W WFC3_F160W eWFC3_F160W f24 ef24
        21 1.084 -99.0 -99.0 1.7E-6 3.5E-8 4.0E-5 4.0E-6
        25 1.098 5.0E-7 4.0E-8 1.4E-6 4.7E-8 -99.0 -99.0
    """
    with pytest.raises(dbviz.InputError, match=r"not magnitudes.*--unit Jy"):
        read(text)
    catalog = read(text, unit="Jy")
    assert_fluxes(catalog, [[nan, 1.7, 40], [0.5, 1.4, nan]])
    assert "f24 as spitzer_mips_24" in catalog.warnings[0]


def test_the_candels_survey_catalog(read):
    catalog = read("""
        # ID IAU_Name F160W_LIMITING_MAGNITUDE ACS_F606W_FLUX ACS_F606W_FLUXERR HAWKI_KS_FLUX HAWKI_KS_FLUXERR Photo_z
        #
        #
        1 CANDELS_J0332 27.85 6.5 0.05 0.0 1e+16 0.514
        101 CANDELS_J0333 27.84 -0.01 0.01 0.9 0.09 9.827
        201 CANDELS_J0334 27.33 -99.0 -99.0 1.1 0.09 2.169
    """)
    assert_fluxes(catalog, [[6.5, nan], [-0.01, 0.9], [nan, 1.1]])
    assert catalog.redshift.tolist() == [0.514, 9.827, 2.169]
    assert catalog.column("IAU_Name")[1] == "CANDELS_J0333"


EAZY_ROWS = "1 10.0 0.5 -1.0 2.0 -1.0\n2 20.0 0.5 -99 -99 1.02\n3 5.0 -0.5 8.0 2.0 -1.0\n"


@pytest.fixture
def eazy_folder(write):
    curves = [("other.dat", 3000), ("hst/wfpc2_f814w.dat synphot", 8000), ("KPNO/IRIMK", 22_000)]
    write(
        "".join(f" 3 {t}\n1 {w * 0.9} 0\n2 {w} 0.5\n3 {w * 1.1} 0\n" for t, w in curves),
        "FILTER.RES.latest",
    )
    write(
        "# id z_spec z_1 z_m2\n# EAZY v0.99\n1 -1 0.5 0.9\n2 1.02 0.5 1.1\n3 -1 0.5 -99\n",
        "field.zout",
    )
    write("f_i F2\ne_i E2\nf_k F3\ne_k E3\n", "field.translate")


@pytest.mark.usefixtures("eazy_folder")
@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("field.cat", "# id F2 E2 F3 E3 z_spec"),
        ("field_eazy.cat", "# id f_i e_i f_k e_k z_spec\n# id F2 E2 F3 E3 z_spec"),
    ],
)
def test_eazy_finds_its_side_files(write, name, header):
    catalog = dbviz.read_catalog(write(f"{header}\n{EAZY_ROWS}", name))
    assert_fluxes(catalog, 10**-0.44 * np.array([[10, -1], [20, nan], [nan, 8]]))
    np.testing.assert_array_equal(catalog.redshift, [0.9, 1.02, nan])
    assert [round(band.filter.pivot_aa, -2) for band in catalog.bands] == [8000, 22_000]
    assert [band.filter.is_hst_or_jwst for band in catalog.bands] == [True, False]


@pytest.mark.usefixtures("eazy_folder")
def test_eazy_takes_the_zero_point_from_its_parameters(write):
    write("CATALOG_FILE field.cat\nPRIOR_ABZP   23.9  # uJy\n", "zphot.param")
    catalog = dbviz.read_catalog(write(f"# id F2 E2 F3 E3 z_spec\n{EAZY_ROWS}", "field.cat"))
    assert catalog.flux_ujy[0].tolist() == [10, -1]


@pytest.mark.usefixtures("eazy_folder")
def test_another_catalogs_redshifts_are_not_borrowed(write):
    text = "# id F2 E2 F3 E3 z_spec\n1 10.0 0.5 1.0 2.0 -1.0\n2 20.0 0.5 1.0 2.0 1.02\n"
    for name in ("other.cat", "field_deep.cat"):
        np.testing.assert_array_equal(dbviz.read_catalog(write(text, name)).redshift, [nan, 1.02])
    assert dbviz.read_catalog(write(text, "field.cat")).redshift.tolist() == [0.9, 1.02]


def test_eazy_without_its_curves_says_where_to_put_them(read):
    with pytest.raises(dbviz.InputError, match=r"FILTER\.RES.*--filters"):
        read(f"# id F106 E106 F3 E3 z_spec\n{EAZY_ROWS}")


def test_cigale_with_blank_cells_in_fixed_columns(write):
    path = write(
        "x  id  redshift  galex.FUV  galex.FUV_err   sdss.up  sdss.up_err\n"
        "SPEC2    0.3456                            0.002635     0.000305\n"
        "SPEC3    0.6866   0.004906       0.002192                       \n"
        "SPEC9    0.2927   0.009030      -0.003000  0.001512     0.000198\n".replace("x", " ", 1)
    )
    path.write_text(" " * 3 + path.read_text().lstrip())
    catalog = dbviz.read_catalog(path)
    assert_fluxes(catalog, [[nan, 2.635], [4.906, nan], [9.03, 1.512]])
    assert (catalog.is_limit[2, 0], catalog.error_ujy[2, 0]) == (True, 3)


def test_cigale_nearby_galaxies_have_distances(read):
    catalog = read("""
        # id redshift distance sdss.rp sdss.rp_err 2mass.J 2mass.J_err herschel.pacs.70 herschel.pacs.70_err line.H-alpha line.H-alpha_err
        NGC_3077 0.0 3.83 49.6 1.0 99.3 5.0 2130.0 100.0 -9999.0 -9999.0
        NGC_3190 0.0 19.3 -9999.0 -9999.0 99.0 3.4 629.0 31.0 1e-16 1e-17
        far 0.05 100.0 2.0 0.1 3.0 0.2 -9999.0 -9999.0 -9999.0 -9999.0
    """)
    np.testing.assert_array_equal(catalog.distance_mpc, [3.83, 19.3, 100])
    assert_fluxes(catalog, 1e3 * np.array([[49.6, 99.3, 2130], [nan, 99, 629], [2, 3, nan]]))
    assert "line.H-alpha" in catalog.other_columns


def test_jades_says_nanojanskys_and_holds_janskys(tmp_path):
    table = Table(
        {
            "F090W": [2e-6, 5e-7],
            "unc_F090W": [4e-9, 3e-9],
            "redshift": [1.1, 1.4],
            "id": [2125, 3591],
        }
    )
    table["F090W"].unit = table["unc_F090W"].unit = "nJy"
    table.write(tmp_path / "jades.fits")
    with pytest.raises(dbviz.InputError, match=r"nJy \(from the file\).*too faint.*--unit Jy"):
        dbviz.read_catalog(tmp_path / "jades.fits")
    assert_fluxes(
        dbviz.read_catalog(tmp_path / "jades.fits", unit="Jy"), [[2], [0.5]], [[0.004], [0.003]]
    )


@pytest.mark.parametrize("options", [{}, {"unit": "nanomaggies", "bands": {"MODELFLUX": "sdss"}}])
def test_sdss_vectors_with_2mass_in_vega_and_galex_in_counts(tmp_path, options):
    five = np.ones((2, 5), dtype=np.float32)
    columns = {
        "MODELFLUX": 100 * five,
        "MODELFLUX_IVAR": 4 * five,
        "PETROFLUX": 90 * five,
        "PETROFLUX_IVAR": five,
    }
    columns |= {
        "EXTINCTION": 0.2751 * five,
        "Z": [0.08, 0.1],
        "J_M_EXT": [15.0, 0],
        "J_MSIG_EXT": [0.1, 0],
    }
    Table(columns | {"NUV_FLUX_AUTO": [1.0, 0], "NUV_FLUXERR_AUTO": [0.1, 0]}).write(
        tmp_path / "sdss.fits"
    )
    catalog = dbviz.read_catalog(tmp_path / "sdss.fits", **options)
    assert catalog.ids.tolist() == ["1", "2"]
    # 2MASS J is 1594 Jy at magnitude 0 (Cohen et al. 2003), and NUV counts are 33.65 µJy each.
    expected = [[*[363.1] * 5, 1594, 33.65], [*[363.1] * 5, nan, nan]]
    np.testing.assert_allclose(catalog.flux_ujy, expected, rtol=0.01)
    assert catalog.error_ujy[0, 0] == pytest.approx(3.631 / 2, rel=1e-3)
    corrected, by_value = (
        dbviz.read_catalog(tmp_path / "sdss.fits", ebv=ebv) for ebv in ("EXTINCTION", 0.1)
    )
    assert_fluxes(corrected, by_value.flux_ujy)


def test_ids_stored_as_floats_are_whole_numbers(tmp_path):
    Table(
        {"id": [1.0, 2.5], "zspec": [1.0, 1.0], "F160W": [2.0, 2.0], "F160W_err": [0.1, 0.1]}
    ).write(tmp_path / "c.fits")
    assert dbviz.read_catalog(tmp_path / "c.fits", unit="uJy").ids.tolist() == ["1", "2.5"]
