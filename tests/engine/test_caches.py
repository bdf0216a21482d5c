import subprocess
import sys

import numpy as np
import pytest
from numba.core import event

from engine import code_cache, compiled, disk_cache
from engine.fit.spare_memory import reused_empty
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
        "import dbviz; from engine.solve import pairs\n"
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


def test_memory_is_used_again_only_when_no_view_of_it_is_left():
    view = reused_empty(600).reshape(2, 3, -1)[1].T
    view[:] = 7
    other = reused_empty(600)
    other[:] = 1
    assert (view == 7).all()
    del view
    assert (reused_empty(600)[300:] == 7).all()
    assert [len(reused_empty(count)) for count in (599, 601, 10)] == [599, 601, 10]
