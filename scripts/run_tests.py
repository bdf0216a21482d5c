"""Install what the tests need, and run them. Other arguments go to pytest."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

from environment import ROOT, VERSIONS, prepare

_IN_PARALLEL = ["--numprocesses", "2", "--dist", "loadfile"]
_HAS_BROWSER = "from tests.browser.chromium import find_chromium; exit(not find_chromium())"
_A_FIT = "import dbviz; dbviz.fit(dbviz.read_catalog('demo:mock')[0], dbviz.Settings({}))"
_HALVES = ("best_fit=False", "estimator='grid', max_components=3, f_threshold=0")
# By command. Only CI gets these: installing nginx would start a server on a developer's machine.
_OTHER_PROGRAMS = {
    "nginx": ["nginx-light"],
    "fitsverify": ["fitsverify"],
    "stilts": ["stilts", "starlink-ecsv-java"],
}


def has_chromium(python: Path) -> bool:
    return subprocess.call([str(python), "-c", _HAS_BROWSER], cwd=ROOT) == 0


def install_from_the_system(packages: list[str]) -> None:
    """Only where that needs no asking."""
    if packages and shutil.which("apt-get") and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.call(["apt-get", "update", "-qq"], env=quiet)
        install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages]
        subprocess.call(install, env=quiet, stdout=subprocess.DEVNULL)


def install_programs(python: Path) -> None:
    """Chromium comes from the system's packages where we may, and otherwise from Playwright."""
    wanted = [] if has_chromium(python) else ["chromium", "fonts-liberation", "fonts-dejavu-core"]
    if os.environ.get("CI"):
        wanted += [
            name
            for command, names in _OTHER_PROGRAMS.items()
            for name in names
            if not shutil.which(command)
        ]
    install_from_the_system(wanted)
    if not has_chromium(python):
        subprocess.call([str(python), "-m", "playwright", "install", "chromium"])
    if not has_chromium(python):
        sys.exit("Chromium could not be installed. Install it, or set CHROMIUM to its path.")


def compile_kernels(python: Path) -> None:
    """Half on each core. Otherwise each of pytest's processes would compile them all."""
    commands = ([str(python), "-c", _A_FIT.format(own)] for own in _HALVES)
    for process in [subprocess.Popen(command, cwd=ROOT) for command in commands]:
        process.wait()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--all", action="store_true", help="the slow and the browser's tests too")
    parser.add_argument("--versions", choices=VERSIONS, default="pinned", help="of the packages")
    arguments, for_pytest = parser.parse_known_args()
    python = prepare("test,test-notebook,docs" if arguments.all else "test", arguments.versions)
    if arguments.all:
        install_programs(python)
    tier = [] if arguments.all else ["-m", "not (slow or browser or shared)"]
    # The tests start many Pythons, and each would spend seconds compiling the same modules.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    compile_kernels(python)
    command = [str(python), "-m", "pytest", *_IN_PARALLEL, *tier, *for_pytest]
    return subprocess.call(command, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
