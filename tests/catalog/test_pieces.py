"""A catalog read a piece at a time, from a copy on disk, is the catalog read whole."""

import numpy as np
import pytest
from astropy.table import Table

from engine.catalog.mapping import Mapping
from engine.catalog.parse import binary, body
from engine.catalog.parse import table as raw_tables
from engine.catalog.parse.spool import DiskSpool
from engine.catalog.read import CatalogFile
from engine.errors import CatalogError

FORMATS = {
    "fits": "fits",
    "parquet": "parquet",
    "csv": "csv",
    "ecsv": "ascii.ecsv",
    "txt": "ascii.basic",
    "tbl": "ascii.ipac",
    "xml": "votable",
}
IN_UJY = Mapping(unit="uJy")


def sample(count=95):
    random = np.random.default_rng(0)
    table = Table({"z": random.uniform(0.5, 2, count).round(3)})
    for band in ("F435W", "F606W", "F125W", "F160W"):
        table[band], table[f"{band}_err"] = random.uniform(1, 9, count).round(3), 0.1
    table["F606W"][80] = np.nan
    table["count"] = np.arange(count) + 40_000
    return table


def make_everything_small(monkeypatch):
    monkeypatch.setattr(raw_tables, "PIECE_ROWS", 30)
    monkeypatch.setattr(binary, "_BLOCK_BYTES", 1000)
    monkeypatch.setattr(body, "_CELLS_PER_BLOCK", 170)


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_pieces_add_up_to_the_whole(tmp_path, monkeypatch, suffix):
    path = tmp_path / f"c.{suffix}"
    table = sample()
    table["count"] = table["count"].astype(int if suffix == "xml" else np.uint16)
    table.write(path, format=FORMATS[suffix])
    whole = CatalogFile.open(path).read(IN_UJY).finished()
    make_everything_small(monkeypatch)
    large = CatalogFile.open(path, spool=DiskSpool(tmp_path)).read_in_pieces(IN_UJY)
    pieces = list(large.pieces())
    assert (len(large), [len(piece) for piece in pieces]) == (95, [23, 24, 24, 24])
    assert list(tmp_path.iterdir()) == [path]
    joined = CatalogFile.open(path).read(IN_UJY).finished()
    for name, values in whole.per_galaxy().items():
        np.testing.assert_array_equal(np.concatenate([getattr(p, name) for p in pieces]), values)
        np.testing.assert_array_equal(getattr(joined, name), values)
    assert np.isnan(whole.flux_ujy).sum() == 1
    assert joined.column("count").tolist() == list(range(40_000, 40_095))


@pytest.mark.parametrize(("suffix", "place"), [("csv", "line 92"), ("parquet", "row 91")])
def test_a_bad_cell_far_down_is_found_before_any_fit(tmp_path, monkeypatch, suffix, place):
    table = sample()
    table["F160W"] = table["F160W"].astype(str)
    table["F160W"][90] = "oops"
    table.write(tmp_path / f"c.{suffix}")
    make_everything_small(monkeypatch)
    monkeypatch.setattr("engine.catalog.checks.questions.SAMPLE_ROWS", 5)
    file = CatalogFile.open(tmp_path / f"c.{suffix}", spool=DiskSpool(tmp_path))
    with pytest.raises(CatalogError, match=f"{place}, column 'F160W': 'oops'"):
        file.read_in_pieces(IN_UJY)
