"""Every format gives back what was written, and a damaged file gives a message."""

import bz2
import gzip
import lzma
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

import dbviz
from engine.catalog.parse import body, parse_table, spool
from tests.catalog.samples import UNITS, WRITERS, random_sample


def written(tmp_path_factory, file_format, table):
    path = tmp_path_factory.mktemp("format") / "catalog"
    WRITERS[file_format](table, path)
    return path


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("file_format", WRITERS)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), rows=st.integers(1, 12))
def test_round_trip(tmp_path_factory, file_format, unit, seed, rows):
    sample = random_sample(seed, rows, positive=unit.endswith("mag"))
    path = written(tmp_path_factory, file_format, sample.table(unit))
    sample.assert_read_as(dbviz.read_catalog(path, unit=unit))


@pytest.mark.parametrize("file_format", ["fits", "ecsv", "votable", "ipac", "parquet"])
@pytest.mark.parametrize(("name", "unit"), [("mJy", u.mJy), ("cgs", u.erg / u.s / u.cm**2 / u.Hz)])
def test_the_files_own_unit_is_used(tmp_path_factory, file_format, name, unit):
    sample = random_sample(1)
    table = sample.table(name)
    for column in table.colnames[2:]:
        table[column].unit = unit
    sample.assert_read_as(dbviz.read_catalog(written(tmp_path_factory, file_format, table)))


@pytest.mark.slow
@pytest.mark.parametrize("file_format", WRITERS)
@settings(max_examples=40)
@given(data=st.data())
def test_a_damaged_file_never_gives_a_traceback(tmp_path_factory, file_format, data):
    path = written(tmp_path_factory, file_format, random_sample(2).table())
    content = bytearray(path.read_bytes())
    places = st.integers(0, len(content) - 1)
    for _ in range(data.draw(st.integers(1, 4))):
        start, length = data.draw(places), data.draw(st.sampled_from([0, 1, 5, 60, 10**6]))
        junk = st.binary(max_size=6) | st.sampled_from(
            [b"\n", b'"', b",", b" ", b"#", b"|", b"9" * 400]
        )
        content[start : start + length] = data.draw(junk)
    path.write_bytes(content)
    try:
        outcome = len(dbviz.read_catalog(path, unit="uJy"))
    except dbviz.InputError as error:
        outcome = len(str(error))
    assert outcome > 0


@pytest.mark.parametrize("file_format", WRITERS)
def test_a_file_cut_in_its_last_row_is_refused(tmp_path_factory, file_format):
    sample = random_sample(3, rows=60)
    sample.flux_ujy[-1] = sample.error_ujy[-1] = 1.2345678
    path = written(tmp_path_factory, file_format, sample.table())
    content = path.read_bytes().rstrip(b"\0")
    path.write_bytes(content[:-45])
    with pytest.raises(dbviz.InputError, match="cut short"):
        dbviz.read_catalog(path, unit="uJy")


def csv_text(sample):
    rows = [",".join("" if v is np.ma.masked else str(v) for v in row) for row in sample.table()]
    return "\n".join([",".join(sample.table().colnames), *rows]) + "\n"


def decimal_commas(text):
    lines = [line.split(",") for line in text.splitlines()]
    return "\n".join(
        ";".join([line[0], *(c.replace(".", ",") for c in line[1:])]) for line in lines
    )


def with_header(text, change):
    header, rest = text.split("\n", 1)
    return f"{change(header)}\n{rest}"


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Excel's Unicode text": lambda text: (
        text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16")
    ),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "decimal commas": lambda text: decimal_commas(text).encode(),
    "title": lambda text: f"Table 2. Photometry of 9 galaxies, 2024\n\n{text}".encode(),
    "title in a cell": lambda text: f"My galaxies{',' * 11}\n{text}".encode(),
    "title of numbers": lambda text: f"GOODS-S, 1.0, 1.5, 2013\n{text}".encode(),
    "separator hint": lambda text: f"sep=,\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", f"\n\n{',' * 11}\n").encode(),
    "upper case": lambda text: with_header(text, str.upper).encode(),
    "lower case": lambda text: with_header(text, str.lower).encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "trailing commas": lambda text: text.replace("\n", ",,\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "true minus signs": lambda text: text.replace("-", "−").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("variant", SAVED_AS)
def test_however_a_spreadsheet_saves_it(tmp_path, variant):
    sample, path = random_sample(4), tmp_path / "catalog.csv"
    path.write_bytes(SAVED_AS[variant](csv_text(sample)))
    sample.assert_read_as(dbviz.read_catalog(path, unit="uJy"))


def test_rows_are_whole_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(body, "_CELLS_PER_BLOCK", 40)
    sample, path = random_sample(5, rows=2500), tmp_path / "catalog.csv"
    table = sample.table()
    table["remark"] = ["two\nlines" if row % 7 == 0 else "one" for row in range(2500)]
    table.to_pandas().to_csv(path, index=False)
    sample.assert_read_as(dbviz.read_catalog(path, unit="uJy"))


@pytest.mark.parametrize("file_format", ["fits", "ecsv", "votable", "parquet"])
def test_vector_columns(tmp_path_factory, file_format):
    flux = np.array([[1.0, 2, 3], [4, 5, 6]])
    table = Table({"z": [1.0, 1.1], "FLUX": flux, "FLUX_IVAR": np.full((2, 3), 25.0)})
    path = written(tmp_path_factory, file_format, table)
    catalog = dbviz.read_catalog(path, unit="uJy", bands={"FLUX": "hsc_g,hsc_r,hsc_i"})
    assert [band.filter.name for band in catalog.bands] == ["hsc_g", "hsc_r", "hsc_i"]
    assert catalog.flux_ujy.tolist() == flux.tolist()
    np.testing.assert_allclose(catalog.error_ujy, 0.2)
    assert catalog.ids.tolist() == ["1", "2"]


@pytest.mark.parametrize("file_format", ["fits", "ecsv", "csv", "votable", "parquet", "ipac"])
def test_a_19_digit_integer_id_is_exact(tmp_path_factory, file_format):
    table = random_sample(6, rows=2).table()
    table["id"] = np.array([1237648720693755918, 1237648720693755919])
    catalog = dbviz.read_catalog(written(tmp_path_factory, file_format, table), unit="uJy")
    assert catalog.ids.tolist() == ["1237648720693755918", "1237648720693755919"]


def test_a_vizier_table_is_described_by_the_readme_beside_it(write):
    write(
        """
        Byte-by-byte Description of file: table1.dat
        --------------------------------------------------------------------------------
           Bytes Format Units   Label     Explanations
        --------------------------------------------------------------------------------
           1-  3  I3    ---     ID        Number
           5-  9  F5.3  ---     zsp       ?=-9.99 Redshift
              11  A1    ---   l_F160Wmag  Limit flag
          12- 16  F5.2  mag     F160Wmag  AB magnitude
          18- 21  F4.2  mag   e_F160Wmag  ? Its error
        --------------------------------------------------------------------------------
        """,
        "ReadMe",
    )
    catalog = dbviz.read_catalog(write("007 1.000  23.90 0.10\n008 -9.99 >26.40\n", "table1.dat"))
    assert catalog.ids.tolist() == ["007", "008"]
    np.testing.assert_allclose(catalog.redshift, [1, np.nan])
    np.testing.assert_allclose(catalog.flux_ujy[:, 0], [1, 0.1])
    assert catalog.is_limit[:, 0].tolist() == [False, True]


def test_a_title_full_of_numbers_above_a_commented_header(read):
    catalog = read("Table 2 of 9 galaxies\n# id z F160W F160W_err\n5 1.0 2.0 0.1\n", unit="uJy")
    assert catalog.ids.tolist() == ["5"]


def test_rows_that_are_mostly_words(read):
    names = ",".join(f"word{n}" for n in range(20))
    catalog = read(f"id,{names},z,F160W,F160W_err\nx{',a' * 20},1.0,2.0,0.1\n", unit="uJy")
    assert catalog.flux_ujy.tolist() == [[2.0]]


def test_rows_that_are_commented_out_are_counted(write):
    path = write("id,z,F160W,F160W_err\n#1,1.0,2,0.1\n2,1.0,2,0.1\n#3,1.0,2,0.1\n")
    assert "2 skipped, from line 2" in parse_table(path).notes[0]


def test_units_in_the_header_of_a_plain_table(read):
    for header in (
        "id,z,F160W,F160W_err\n,,nJy,nJy",
        "id,z,F160W (nJy),F160W_err [nJy]",
        "id,z,F160W_nJy,F160W_err_nJy",
    ):
        assert read(f"{header}\n1,1.0,2000,100\n").flux_ujy.tolist() == [[2.0]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b" \n\n", "is empty"),
        (b"id z F160W F160W_err\n", "no rows"),
        (b"1 1.0 2.0 0.1\n2 1.1 2.0 0.1\n", "no line of column names"),
        (b"Dear colleague,\nhere is the catalog.\n", "not a table"),
        (bytes(range(256)) * 9, "not a table"),
        (b"\x89PNG\r\n", "an image"),
        (b"PK\x03\x04", "zip archive but is cut short"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx or CSV"),
        (b"<!DOCTYPE html><html>404", "web page"),
        (b"id z F160W F160W_err\n1 1.0 2.0 0.1\n2 1.1 2.0 0.1 7\n", "line 3, has 5 values"),
        (b"id z F160W F160W_err\n1 1.0 2.0 0.1 7\n2 1.1 2.0 0.1 7\n", "line 2, has 5 values"),
        (b"id z F160W F160W_err\n1 1.0 2.0 0.1\n2 1.1 2.O 0.1\n", "line 3, column 'F160W': '2.O'"),
        (b"id z F160W F160W F160W_err\n1 1.0 2.0 2.0 0.1\n", "more than one column named"),
        (b"id;z;F160W;F160W_err\n1;1;2,000;1,100\n", "decimals or thousands"),
        (b"id;z;F160W;F160W_err\n1;1,5;2,5;0,1\n2;1,5;1.200;0,1\n", "'1.200' is not a number"),
    ],
)
def test_bad_files_name_their_fault(tmp_path, content, words):
    path = tmp_path / "bad.txt"
    path.write_bytes(content)
    with pytest.raises(dbviz.InputError, match=words):
        dbviz.read_catalog(path, unit="uJy")


def test_a_fits_image_is_not_a_catalog(tmp_path):
    fits.PrimaryHDU(np.zeros((3, 3))).writeto(tmp_path / "image.fits")
    with pytest.raises(dbviz.InputError, match="holds no table"):
        dbviz.read_catalog(tmp_path / "image.fits")


def test_a_votable_cannot_make_us_open_another_file(tmp_path, write):
    random_sample(7).table().write(tmp_path / "other.fits")
    link = f'<STREAM encoding="base64" href="{(tmp_path / "other.fits").as_uri()}"/>'
    for data in (f"<FITS>{link}</FITS>", f"<BINARY>{link}</BINARY>"):
        path = write(f"<VOTABLE><RESOURCE><TABLE><DATA>{data}</DATA></TABLE></RESOURCE></VOTABLE>")
        with pytest.raises(dbviz.InputError, match="outside itself"):
            dbviz.read_catalog(path)


def test_too_many_columns(read):
    names = ",".join(f"c{n}" for n in range(5001))
    with pytest.raises(dbviz.InputError, match="5,001 columns, and the limit is 5,000"):
        read(f"{names}\n{','.join(['1.5'] * 5001)}\n")


def test_too_many_bands(read):
    names = " ".join(f"F{n} E{n}" for n in range(1, 202))
    with pytest.raises(dbviz.InputError, match="more than 200 bands"):
        read(f"id z {names}\n1 1.0{' 1.0 0.1' * 201}\n")


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_file_that_unpacks_past_the_limit(tmp_path, monkeypatch, compress):
    monkeypatch.setattr(spool.IN_MEMORY, "most_unpacked_bytes", 2**20)
    path = tmp_path / "large"
    path.write_bytes(compress(b"1 2 3\n" * 2**18))
    with pytest.raises(dbviz.InputError, match="unpacks to more than"):
        dbviz.read_catalog(path)
