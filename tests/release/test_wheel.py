"""The wheel, installed away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
from astropy.table import Table

from engine.jit.code_cache import code_folder
from tests.client import Client
from tests.helpers import ROOT
from tests.serving import running

pytestmark = pytest.mark.slow

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [*PIP, "wheel", *OFFLINE, "--no-build-isolation", "-w", folder, ROOT], check=True
    )
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """The command, and how to run it in a folder that has an engine.py of its own."""
    site, work = (tmp_path_factory.mktemp(name) for name in ("site", "work"))
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, wheel], check=True)
    for kernel in code_folder().glob("dbviz-kernel-*"):  # only to save compiling them again
        shutil.copy(kernel, site / "engine/__pycache__")
    (work / "engine.py").write_text("raise SystemExit('the wrong engine')")
    return site / "bin/dbviz", {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}


def test_it_holds_two_packages_and_all_the_assets(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    tops = {name.split("/")[0] for name in names if ".dist-info/" not in name}
    assert tops == {"dbviz", "engine"}
    assets = (path for path in (ROOT / "assets").rglob("*") if path.is_file())
    assert {f"engine/{path.relative_to(ROOT).as_posix()}" for path in assets} <= names


def test_it_is_the_installed_code_that_runs(installed):
    command, where = installed
    program = [sys.executable, "-P", "-c", "import engine.bundled as b; print(b.ASSETS)"]
    assert subprocess.check_output(program, text=True, **where).startswith(str(command.parents[1]))


def test_it_fits_in_worker_processes(installed):
    command, where = installed
    flags = ["--preset", "paper", "--families", "constant", "--noise-trials", "10", "--jobs", "2"]
    subprocess.run([command, "fit", "demo:mock", "-o", "out.fits", *flags], check=True, **where)
    assert set(Table.read(where["cwd"] / "out.fits")["status"]) == {"ok"}


def test_it_serves_the_demo(installed):
    command, where = installed
    with (
        running([command, "--no-browser", "--port", 0], **where) as server,
        closing(Client(server.url)) as client,
    ):
        client.until(lambda: client.stat("logmass"))
        assert client.stat("id") == "90"


def test_a_script_beside_another_engine_is_told_so(installed):
    program = [sys.executable, "-c", "import dbviz; dbviz.fit"]
    run = subprocess.run(program, capture_output=True, text=True, check=False, **installed[1])
    assert "engine.py hides the engine package" in run.stderr
