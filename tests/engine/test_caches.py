import re
import subprocess
import sys

import numpy as np
import pytest
from numba.core import event

from engine.best_fit.spare_memory import reused_empty
from engine.jit import code_cache, compiled
from engine.storage import disk_cache
from tests.helpers import ROOT


def doubled(values):
    return 2 * values[0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "code_folder", lambda: tmp_path)
    return tmp_path


def was_compiled():
    kernel = compiled.kernel(doubled)
    assert kernel(np.array([4.0])) == 8
    return bool(kernel.stats.cache_misses)


@pytest.mark.parametrize("damage", ["cut", "flip", "empty"])
def test_compiled_code_is_kept_and_made_again_when_damaged(folder, damage):
    assert [was_compiled(), was_compiled()] == [True, False]
    [path] = folder.iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes({"cut": content[:500], "flip": content, "empty": b""}[damage])
    assert [was_compiled(), was_compiled()] == [True, False]


def test_compiled_code_is_not_used_once_any_kernel_has_changed(folder, monkeypatch):
    assert was_compiled()
    monkeypatch.setattr(code_cache, "kernels_digest", lambda: "another")
    assert was_compiled()


def test_a_first_start_lasts_until_the_last_kernel_is_compiled(folder):
    assert code_cache.is_first_start()
    assert was_compiled()
    assert not code_cache.is_first_start()
    answers = []

    class Asker(event.Listener):
        def on_start(self, _):
            answers.append(code_cache.is_first_start())

        on_end = on_start

    with event.install_listener("numba:compile", Asker()):
        compiled.kernel(doubled)(np.array([4]))
    assert set(answers) == {True}
    assert not code_cache.is_first_start()


@pytest.mark.slow
def test_a_second_start_compiles_nothing():
    program = (
        "import dbviz; from engine.least_squares import pairs\n"
        "dbviz.fit(dbviz.read_catalog('demo:mock')[0], dbviz.Settings(families='constant'))\n"
        "print(len(pairs._search.stats.cache_hits))"
    )
    runs = [subprocess.check_output([sys.executable, "-c", program], cwd=ROOT) for _ in range(2)]
    assert runs[1].strip() == b"1"


def test_the_disk_cache_drops_its_oldest_entries(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "LIMIT_BYTES", 25_000)
    for n in range(5):
        disk_cache.store(tmp_path, str(n), {"values": np.full(1000, float(n))})
    assert 0 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 25_000
    assert len(list(tmp_path.iterdir())) == 2


ENTRY = {"flux": np.arange(3000.0).reshape(30, 100), "counts": np.arange(7), "name": np.array("Ω")}


def damaged_copies(content):
    """Yield the content with every digit of a header changed, and then with seeded damage."""
    for header in re.finditer(rb"\{'descr'.*?\}", content):
        for digit in re.finditer(rb"\d", header[0]):
            place = header.start() + digit.start()
            for other in b"124(":
                yield content[:place] + bytes([other]) + content[place + 1 :]
    random = np.random.default_rng(0)
    # Most of the file is data, so its two ends, which hold the headers, are picked more often.
    ends = random.integers(-900, 200, 400) % len(content)
    for place in (*ends, *random.integers(len(content), size=100)):
        before, after = content[:place], content[place:]
        yield before + bytes([after[0] ^ (1 << random.integers(8))]) + after[1:]
        yield before + random.bytes(8) + after[8:]
        yield before + bytes(512) + after[512:]
        yield before + after[1:]
        yield before
    yield b""


def test_no_damage_to_an_entry_gives_an_error_or_other_numbers(tmp_path):
    disk_cache.store(tmp_path, "key", ENTRY)
    [path] = tmp_path.iterdir()
    content = path.read_bytes()
    assert disk_cache.load(tmp_path, "key").keys() == ENTRY.keys()
    for damaged in damaged_copies(content):
        path.write_bytes(damaged)
        arrays = disk_cache.load(tmp_path, "key")
        if arrays is not None:  # the damage was to something like a date
            assert arrays.keys() == ENTRY.keys()
            for name, values in ENTRY.items():
                np.testing.assert_array_equal(arrays[name], values, strict=True)


def test_an_entry_that_holds_anothers_content_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("DBVIZ_CACHE", str(tmp_path))
    disk_cache.cached("first", lambda: {"values": np.zeros(3)})
    (tmp_path / "dbviz-first.npz").rename(tmp_path / "dbviz-second.npz")
    assert disk_cache.cached("second", lambda: {"values": np.ones(3)})["values"].all()
    assert disk_cache.load(tmp_path, "second")["values"].all()


def test_memory_is_used_again_only_when_no_view_of_it_is_left():
    view = reused_empty(600).reshape(2, 3, -1)[1].T
    view[:] = 7
    other = reused_empty(600)
    other[:] = 1
    assert (view == 7).all()
    del view
    assert (reused_empty(600)[300:] == 7).all()
    assert [len(reused_empty(count)) for count in (599, 601, 10)] == [599, 601, 10]
