"""What differs among the versions of the libraries that we allow. CI runs these on the oldest."""

import logging
import sqlite3

import numba
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from numba.core import compiler, cpu, serialize

from dbviz.team.database import Database
from engine.catalog.parse import parse_table
from engine.catalog.parse import table as raw_tables
from engine.catalog.parse.cells import blanked, parse_numbers
from engine.jit import code_cache, compiled
from engine.storage import disk_cache


@pytest.mark.parametrize("blank", ["", "n/a"])
@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_a_slice_of_text_keeps_its_numbers(kind, blank):
    cells = pa.chunked_array([pa.array(["7777", "1111", "4.14", blank, "2.50"], kind)])[2:]
    np.testing.assert_array_equal(parse_numbers(cells, False)[0], [4.14, np.nan, 2.5])
    assert blanked(cells, pc.equal(cells, blank)).to_pylist() == ["4.14", None, "2.50"]


def test_slices_keep_their_numbers_when_memory_is_full_of_others():
    """Arrow's fault read beyond its buffer, which went unnoticed only where digits lay there."""
    numbers = np.random.default_rng(0).integers(1000, 9999, 4000)
    cells = pa.chunked_array([pa.array(map(str, numbers))])
    for start in range(100):
        np.testing.assert_array_equal(parse_numbers(cells[start:], False)[0], numbers[start:])


def test_the_pieces_of_a_text_catalog_hold_its_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(raw_tables, "PIECE_ROWS", 7)
    flux = np.where(
        np.arange(40) % 5 == 3, np.nan, np.random.default_rng(0).integers(1000, 9999, 40)
    )
    rows = (f"{n},{value:.0f}".replace("nan", "") for n, value in enumerate(flux))
    (tmp_path / "c.csv").write_text("\n".join(["id,flux", *rows]))
    pieces = [piece.numbers("flux") for piece in parse_table(tmp_path / "c.csv").pieces()]
    np.testing.assert_array_equal(np.concatenate(pieces), flux)


def test_the_disk_cache_gives_back_what_it_was_given(tmp_path):
    disk_cache.store(tmp_path, "key", {"values": np.array(3)})
    assert disk_cache.load(tmp_path, "key") == {"values": 3}


def test_sqlite_gets_its_options_by_name(tmp_path, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda path, **options: connect(path, **options))
    assert Database(tmp_path).run("SELECT count(*) FROM marks") == [(0,)]


def halved(values):
    return values[0] / 2


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (serialize, "dumps"),
        (compiler.CompileResult, "_reduce"),
        (compiler.CompileResult, "_rebuild"),
    ],
)
def test_kernels_work_when_numbas_private_functions_go(owner, name, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(code_cache, "code_folder", lambda: tmp_path)
    monkeypatch.setattr(code_cache, "_has_warned", False)
    monkeypatch.delattr(owner, name)
    assert [compiled.kernel(halved)(np.array([3.0])) for _ in range(3)] == [1.5] * 3
    [warning] = (own for own in caplog.records if own.levelno == logging.WARNING)
    assert "compiles its code at every start" in warning.getMessage()
    assert warning.exc_info is None


def test_kernels_work_when_numbas_private_options_and_cache_go(monkeypatch):
    njit = numba.njit

    class WithoutCache:
        def __init__(self, plain):
            self.plain = plain

    def later_njit(function, **options):
        assert set(options) <= {"nogil", "error_model", "fastmath"}
        return WithoutCache(njit(function, **options))

    monkeypatch.setattr(cpu, "CPUTargetOptions", object)
    monkeypatch.setattr(numba, "njit", later_njit)
    assert compiled.inner_kernel(halved).plain(np.array([3.0])) == 1.5
