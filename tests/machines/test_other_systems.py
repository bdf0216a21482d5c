"""What macOS and Windows do differently, as far as it can be played here."""

import io
import os
import subprocess
import sys

import numpy as np
import psutil
import pytest

from dbviz.cli import main
from dbviz.state.loading.dropped import safe_name
from engine.arithmetic import strict_arithmetic
from engine.batch.checkpoint import checkpoint_for
from engine.batch.workers import process_pool
from engine.best_fit import reconstruct
from engine.emission.ised import find_files
from engine.fit import galaxy as fitting
from tests.batch.test_resume import is_gone
from tests.engine.test_fit import ORDINARY
from tests.helpers import PAPER, ROOT, model_galaxy
from tests.serving import wait_for


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "latin-1"])
@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("fit --help", "--families"),
        ("inspect Ж.csv", r"\u0416.csv"),
        ("fit Ж.csv --preset paper --families constant -o out.csv", "chi"),
        ("inspect Ж.fits", r"\u0416.fits"),
    ],
)
def test_output_that_is_not_utf8(words, shown, encoding, tmp_path, monkeypatch):
    bands = ("F435W", "F606W", "F125W", "F160W")
    heads = ",".join(f"{band} (uJy),{band}_err (uJy)" for band in bands)
    (tmp_path / "Ж.csv").write_text(f"id,z,{heads}\n1,1,1,.1,2,.1,3,.1,4,.1", encoding="utf-8")
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.chdir(tmp_path)
    for name, value in {"stdout": stream, "stderr": stream, "argv": ["", *words.split()]}.items():
        monkeypatch.setattr(sys, name, value)
    with pytest.raises(SystemExit) as stop:
        main()
    stream.flush()
    assert (stop.value.code or 0) == (2 if words.endswith(".fits") else 0)
    assert shown in stream.buffer.getvalue().decode(encoding)


WORKER = """
import os, sys, time
from engine.batch.worker_start import serve_only
os.getppid = lambda: int(sys.argv[1])  # as on Windows, whatever becomes of the parent
serve_only(int(sys.argv[1]), False)
print(flush=True)
time.sleep(600)
"""


def test_a_worker_ends_with_its_parent():
    python, pipes = [sys.executable, "-c"], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([*python, "input()"], **pipes) as parent,
        subprocess.Popen([*python, WORKER, str(parent.pid)], cwd=ROOT, **pipes) as worker,
    ):
        try:
            worker.stdout.readline()
            assert not is_gone(psutil.Process(worker.pid))
            parent.kill()
            wait_for(lambda: worker.poll() is not None)
        finally:
            worker.kill()


def test_apples_matrix_products_keep_to_one_thread_in_a_worker(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    with process_pool(1) as pool:
        assert pool.submit(os.getenv, "VECLIB_MAXIMUM_THREADS").result() == "1"


def test_a_matrix_product_that_signals_falsely_does_not_fail_a_fit(monkeypatch):
    """On Apple's M4 a sound product signals an overflow."""
    episodes_of, huge = reconstruct.episodes_of, np.full((2, 2), 1e300)
    monkeypatch.setattr(reconstruct, "episodes_of", lambda sfh: (huge @ huge, episodes_of(sfh))[1])
    assert fitting.fit_galaxy(model_galaxy(ORDINARY), PAPER.replace(av=0)).status == "ok"
    with strict_arithmetic(), pytest.raises(FloatingPointError, match="overflow"):
        huge * huge


def test_the_files_that_macos_leaves_about_are_passed_over(tmp_path):
    for name in ("bc_m42_chab_ssp.ised", "._bc_m42_chab_ssp.ised", "._bc_m62_chab_ssp.ised"):
        (tmp_path / name).touch()
    assert [path.name for _, path in find_files(tmp_path, None).paths] == ["bc_m42_chab_ssp.ised"]
    with checkpoint_for(tmp_path / "o.csv", "key") as checkpoint:
        (checkpoint.folder / "._key-0.chunk").touch()
        assert not checkpoint.has_other_runs


def test_an_upload_is_never_named_as_a_device_of_windows():
    names = ["NUL", "con.csv", "cone.csv", "a.csv. "]
    assert list(map(safe_name, names)) == ["_NUL", "_con.csv", "cone.csv", "a.csv"]
