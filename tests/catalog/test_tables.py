"""Other formats, joins, conditions on rows, flux factors and positions."""

import json
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

import dbviz
from engine.catalog.files.conditions import rows_meeting
from engine.catalog.parse import parse_table
from tests.helpers import dbviz_command

nan = np.nan
BANDS = ("F435W", "F814W", "F125W", "F160W")


def photometry(count=3, **more):
    columns = {"id": np.arange(1, count + 1)}
    for n, band in enumerate(BANDS, 1):
        columns |= {band: (n + np.arange(count) / 10) * u.uJy, f"{band}_err": [0.1] * count * u.uJy}
    return Table(columns | more)


@pytest.fixture
def saved(tmp_path):
    def save(table, name="c.ecsv", **options):
        table.write(tmp_path / name, overwrite=True, **options)
        return tmp_path / name

    return save


def test_hdf5_as_astropy_writes_it(saved):
    table = Table(photometry(z=[1.0, 1.1, 1.2]), masked=True)
    table["F814W"].mask[1] = True
    catalog = dbviz.read_catalog(saved(table, "c.hdf5", path="deep/cat", serialize_meta=True))
    np.testing.assert_allclose(catalog.flux_ujy[:2], [[1, 2, 3, 4], [1.1, nan, 3.1, 4.1]])


def test_hdf5_with_a_dataset_for_each_column(tmp_path):
    with h5py.File(tmp_path / "c.h5", "w") as file:
        for column in photometry(z=[1.0, 1.1, 1.2]).itercols():
            file[f"photometry/{column.name}"] = column.value
            file[f"photometry/{column.name}"].attrs["unit"] = str(column.unit or "")
        file["photometry/wavelengths"] = np.arange(4)
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
    assert dbviz.read_catalog(tmp_path / "c.h5").flux_ujy[0].tolist() == [3, 4, 1, 2]  # by name


def test_hdf5_never_reads_another_file(tmp_path):
    np.arange(3.0).tofile(tmp_path / "private")
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["id"] = np.arange(3)
        file.create_dataset("z", (3,), float, external=[(str(tmp_path / "private"), 0, 24)])
    with pytest.raises(dbviz.InputError, match="outside itself"):
        dbviz.read_catalog(tmp_path / "c.h5")


def test_a_workbook_with_a_title_and_a_sheet_of_redshifts(tmp_path):
    book, table = openpyxl.Workbook(), photometry()
    book.active.title = "Redshifts"
    for row in (["id", "z_spec"], ["003", 1.3], ["001", 1.1]):
        book.active.append(row)
    sheet = book.create_sheet("Fluxes")
    for row in (["Our sample"], [], table.colnames):
        sheet.append(row)
    for row in table.iterrows():
        sheet.append([f"00{row[0]}", *map(float, row[1:])])
    book.save(tmp_path / "c.xlsx")
    catalog = dbviz.read_catalog(tmp_path / "c.xlsx", unit="uJy")
    assert catalog.ids.tolist() == ["001", "002", "003"]
    np.testing.assert_array_equal(catalog.redshift, [1.1, nan, 1.3])
    assert catalog.flux_ujy[2].tolist() == [1.2, 2.2, 3.2, 4.2]


def test_a_zip_that_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("a.csv", "id,z")
    with pytest.raises(dbviz.InputError, match="Unpack it"):
        dbviz.read_catalog(tmp_path / "c.zip")


def test_a_row_for_each_band(read):
    catalog = read("""
        name,z,filter,flux_uJy,flux_err_uJy
        b,1.0,F160W,4.0,0.4
        a,2.0,F125W,<0.9,
        b,1.0,F125W,3.0,0.3
        a,2.0,F444W,5.0,0.5
    """)
    assert (catalog.ids.tolist(), catalog.redshift.tolist()) == (["b", "a"], [1, 2])
    np.testing.assert_array_equal(catalog.flux_ujy, [[4, 3, nan], [nan, 0.9, 5]])
    assert catalog.is_limit.tolist() == [[False] * 3, [False, True, False]]


def test_viziers_sed_of_one_galaxy(read):
    catalog = read(
        """
        _RAJ2000,_DEJ2000,_tabname,_ID,sed_freq,sed_flux,sed_eflux,sed_filter
        10.1,2.2,II/246,a,241960,0.003,0.0001,2MASS:J
        10.1,2.2,V/147,b,479900,0.001,0.0001,SDSS:r
        10.1,2.2,V/139,c,479900,0.0012,0.0001,SDSS:r
        10.1,2.2,V/139,d,479900,0.0019,0.0001,SDSS:r
        10.1,2.2,I/319,e,479900,0.0500,,SDSS:r
        10.1,2.2,II/328,f,89490,0.002,0.0001,WISE:W1
        """,
        z_column="0.05",
    )
    assert [band.filter.name for band in catalog.bands] == ["twomass_J", "sdss_r0", "wise_w1"]
    assert catalog.flux_ujy.tolist() == [pytest.approx([3000, 1200, 2000])]


def test_a_second_file_is_joined_by_id_with_a_report(saved, write):
    path, redshifts = saved(photometry()), write("ID z_spec\n003 1.3\n9 2.0\n001 1.1\n", "z.txt")
    np.testing.assert_array_equal(
        dbviz.read_catalog(path, join=redshifts).redshift, [1.1, nan, 1.3]
    )
    run = dbviz_command("inspect", path, "--join", redshifts)
    assert "z.txt is joined by id = ID: 2 of 3 rows match" in run.out


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("id z\n1 1.0\n1 2.0\n", "more than once"),
        ("id z\n7 1.0\n", "No row of c.ecsv matches"),
        ("key z dz\n1 1.0 0\n2 1.0 0\n3 1.0 0\n", "Say how with --join-by"),
    ],
)
def test_a_doubtful_join_is_refused(saved, write, other, words):
    with pytest.raises(dbviz.InputError, match=words):
        dbviz.read_catalog(saved(photometry()), join=write(other, "z.txt"))


def test_a_match_on_the_sky_agrees_with_astropy(saved):
    rng = np.random.default_rng(5)
    ra, dec = rng.uniform(-2, 2, 300) % 360, rng.uniform(69, 71, 300)
    ours = SkyCoord(ra, dec, unit="deg")
    theirs = ours.directional_offset_by(
        rng.uniform(0, 360, 300) * u.deg, rng.uniform(0, 1.2, 300) * u.arcsec
    )[rng.permutation(300)]
    z = rng.uniform(0.5, 2, 300)
    other = Table({"id": np.arange(300), "RAJ2000": theirs.ra, "DEJ2000": theirs.dec, "z": z})
    catalog = dbviz.read_catalog(
        saved(photometry(300, ra=ra, dec=dec)),
        join=saved(other, "z.fits"),
        join_by="sky",
        join_radius=0.7,
    )
    nearest, gap, _ = ours.match_to_catalog_sky(theirs)
    np.testing.assert_array_equal(catalog.redshift, np.where(gap.arcsec < 0.7, z[nearest], nan))
    assert 100 < np.isfinite(catalog.redshift).sum() < 250


def test_a_mapping_holds_the_choice_of_tables_and_no_path(tmp_path, write):
    near, far = photometry(), photometry()
    far["F160W"] *= 2
    units = [fits.BinTableHDU(own, name=name) for own, name in ((near, "A"), (far, "B"))]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(path := tmp_path / "c.fits")
    flags = ["--extension", "B", "--join", write("id z\n1 1.0\n2 2.0\n", "z.txt"), "--where", "z<2"]
    assert dbviz_command("inspect", path, *flags, "--save-mapping", tmp_path / "m.json").status == 0
    assert str(tmp_path) not in (tmp_path / "m.json").read_text()
    assert dbviz.read_catalog(path, mapping=tmp_path / "m.json").flux_ujy.tolist() == [[1, 2, 3, 8]]


def test_a_mapping_of_version_1_still_reads_the_widest_table(tmp_path, write):
    wide = photometry(z=[1.0] * 3, a=[0] * 3, b=[0] * 3, c=[0] * 3)
    wide.remove_columns(["F435W", "F435W_err"])
    units = [fits.BinTableHDU(own) for own in (photometry(z=[2.0] * 3), wide)]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(path := tmp_path / "c.fits")
    old = write('{"format": "dbviz-mapping", "version": 1}', "m.json")
    assert dbviz.read_catalog(path, mapping=old).redshift[0] == 1
    assert dbviz.read_catalog(path).redshift[0] == 2


ROWS = "id,a,b,kind,ok\n1,1,5,x,T\n2,2,,y,F\n3,3,1,x,T\n"


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("a > 1", [2, 3]),
        ("1 < a <= 2", [2]),
        ("a < b", [1]),
        ("b != 5", [3]),
        ("not b == 5", [3]),
        ("kind == 'x' and a > 1", [3]),
        ("a == 1 or a == 2 and b > 9", [1]),
        ("(a == 1 || a == 3) && b < 2", [3]),
        ("ok", [1, 3]),
        ("~ok | `a` = 1", [1, 2]),
    ],
)
def test_conditions(write, condition, kept):
    table = parse_table(write(ROWS))
    assert table.numbers("a")[rows_meeting(table, condition)].tolist() == kept


@given(st.text("az<>=!()&|~'\"`. 01-notr_", max_size=14))
def test_any_condition_is_met_or_refused(tmp_path_factory, condition):
    path = tmp_path_factory.getbasetemp() / "conditions.csv"
    path.write_text("id,z,a\nx,1.0,2\ny,0.5,\n")
    try:
        meets = rows_meeting(parse_table(path), condition)
    except dbviz.InputError:
        return
    assert (meets.shape, meets.dtype) == ((2,), bool)


def test_a_condition_is_never_run(saved, tmp_path):
    with pytest.raises(dbviz.InputError, match=r"cannot be read|no column"):
        dbviz.read_catalog(saved(photometry()), where=f"open('{tmp_path}/made', 'w')")
    assert not (tmp_path / "made").exists()


def test_kept_rows_keep_their_numbers_in_the_file(saved):
    table = photometry(z=[1.0, 2.0, 3.0])
    table.remove_column("id")
    assert dbviz.read_catalog(saved(table), where="z > 1").ids.tolist() == ["2", "3"]
    with pytest.raises(dbviz.InputError, match="No row"):
        dbviz.read_catalog(saved(table), where="z > 9")


@pytest.mark.parametrize(
    ("factor", "expected"),
    [("k", [2, nan, 4]), ("3*k/z", [6, nan, 6]), (0.5, [0.5] * 3), ("mag:dm", [10, 1, nan])],
)
def test_a_flux_factor_scales_fluxes_and_errors(saved, factor, expected):
    path = saved(photometry(z=[1.0, 1, 2], k=[2, -99, 4], dm=[-2.5, 0, 99]))
    plain, scaled = dbviz.read_catalog(path), dbviz.read_catalog(path, flux_factor=factor)
    for name in ("flux_ujy", "error_ujy"):
        ratio = getattr(scaled, name) / getattr(plain, name)
        np.testing.assert_allclose(ratio, np.repeat(np.c_[expected], 4, axis=1))


def test_positions_reach_the_results(saved, tmp_path):
    ra, dec = ["10:00:00.0", "00 01 00", ""], ["-00:30:00", "+02 15 36", ""]
    path = saved(photometry(z=[1.0] * 3, RAJ2000=ra, DEJ2000=dec))
    flags = ["--preset", "paper", "--families", "constant", "--jobs", 1, "--where", "z < 2"]
    assert dbviz_command("fit", path, *flags, "-o", tmp_path / "out.fits").status == 0
    table = Table.read(tmp_path / "out.fits", mask_invalid=False)
    assert json.loads(table.meta["READING"])["where"] == "z < 2"
    np.testing.assert_allclose(table["ra"], [150, 0.25, nan])
    np.testing.assert_allclose(table["dec"], [-0.5, 2.26, nan])


@pytest.mark.parametrize(
    ("distance", "is_used", "words"),
    [
        ([460, 6608], True, ""),
        ([690, 9900], True, "1.5 times"),
        ([418, 3304], False, "not used"),  # comoving
        ([0.2, 0.4], False, "not used"),  # a cross-match's offset
    ],
)
def test_a_distance_wins_unless_it_is_of_another_kind(saved, distance, is_used, words):
    catalog = dbviz.read_catalog(saved(photometry(2, z=[0.1, 1.0], distance=distance)))
    assert np.isfinite(catalog.distance_mpc).all() == is_used
    assert words in catalog.warnings[0]


@pytest.mark.parametrize(
    ("unit", "value", "error_unit", "error", "expected"),
    [
        ("uJy", 20.0, "%", 5.0, (20, 1)),
        ("uJy", 20.0, "mJy", 0.001, (20, 1)),
        ("uJy", 20.0, "mag", 0.1, (20, 1.842)),
        ("mag(AB)", 21.4, "mmag", 99.0, (10, 0.9118)),
        ("mag(AB)", 21.4, "uJy", 0.7, (10, 0.7)),
        ("dex(uJy)", 1.0, "dex", 0.1, (10, 2.303)),
        ("log(Jy)", -5.0, "", 0.1, (10, 2.303)),
    ],
)
def test_an_error_keeps_its_own_unit(read, unit, value, error_unit, error, expected):
    catalog = read(f"id,z,F160W,F160W_err\n,,{unit},{error_unit}\n1,1.0,{value},{error}\n")
    assert (catalog.flux_ujy.item(), catalog.error_ujy.item()) == pytest.approx(expected, rel=1e-3)


def test_sdss_magnitudes_are_asinh(read):
    """By the definition of Lupton, Gunn & Szalay 1999, with SDSS's b for u."""
    flux, b = np.array([-1e-10, 0, 3e-10, 1e-7]), 1.4e-10
    magnitudes = -2.5 / np.log(10) * (np.arcsinh(flux / (2 * b)) + np.log(b))
    errors = 2.5 / np.log(10) * 1e-10 / np.hypot(flux, 2 * b)
    rows = "".join(f"1 0.1 {m} {e} 17 0.01\n" for m, e in zip(magnitudes, errors, strict=True))
    catalog = read(f"objid z modelMag_u modelMagErr_u modelMag_r modelMagErr_r\n{rows}")
    assert catalog.flux_ujy[:, 0] == pytest.approx(flux * 3.6308e9, rel=1e-4, abs=1e-6)
    assert catalog.error_ujy[:, 0] == pytest.approx(0.36308, rel=1e-4)
