"""The project's own virtual environments, made on first use. Needs only the standard library."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSIONS = ("pinned", "lowest", "newest")
_PINS = ROOT / "scripts" / "constraints.txt"
_OLDEST_PYTHON = (3, 11)


def prepare(extra: str = "", versions: str = "pinned") -> Path:
    """Install the project, unless that is done already. Returns the environment's Python.

    Parameters
    ----------
    extra
        The name of an optional part of the project to install too.
    versions
        Of the packages: "pinned", the "lowest" that pyproject.toml allows, or the "newest", on the
        newest Python that is here.
    """
    if sys.version_info < _OLDEST_PYTHON:
        sys.exit(f"dbviz needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    folder = ROOT / (".venv" if versions == "pinned" else f".venv-{versions}")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    recipe = (ROOT / "pyproject.toml").read_bytes() + _PINS.read_bytes() + bytes(ROOT)
    wanted = hashlib.sha256(recipe).hexdigest()
    stamp = folder / f"installed{'-' + extra if extra else ''}"
    if python.exists() and stamp.exists() and stamp.read_text(encoding="utf-8") == wanted:
        return python
    print(f"Installing dbviz into {folder.name}, once. It takes a minute or two.", flush=True)
    base = newest_python() if versions == "newest" else sys.executable
    if subprocess.call([base, "-m", "venv", str(folder)]):
        sys.exit(f"{folder} cannot be made: see above. On Debian or Ubuntu, install python3-venv.")
    if not _installed(python, f".[{extra}]" if extra else ".", versions):
        sys.exit(
            "The installation failed, and pip says why above. If it could not connect, check the "
            "network. If it could not find or build a package, none is made for this system and "
            "this Python: try Python 3.11 or 3.12, or one from conda-forge."
        )
    stamp.write_text(wanted, encoding="utf-8")
    return python


def _installed(python: Path, target: str, versions: str) -> bool:
    def pip(*options: str) -> bool:
        quiet = ["--quiet", "--disable-pip-version-check"]
        command = [str(python), "-m", "pip", "install", *quiet, *options, "--editable", target]
        return subprocess.call(command, cwd=ROOT) == 0

    if versions == "lowest":
        return pip("--no-compile", "--prefer-binary", *lowest_versions())
    if versions == "newest":
        return pip("--no-compile", "--prefer-binary")
    # Only wheels, or pip would spend minutes failing to compile a package.
    if pip("--only-binary", ":all:", "--constraint", str(_PINS)):
        return True
    print("The tested versions cannot be installed here. Trying any that can.", flush=True)
    return pip("--prefer-binary")


def lowest_versions() -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["dask"]
    return [requirement.split(",")[0].replace(">=", "==") for requirement in wanted]


def newest_python() -> str:
    """Of those on the path, and pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    named = (shutil.which(f"python3.{minor}") for minor in range(_OLDEST_PYTHON[1], 30))
    of_pyenv = map(str, pyenv.glob("versions/3.*/bin/python3"))
    candidates = [sys.executable, *filter(None, named), *of_pyenv]

    def version(python: str) -> tuple[int, ...]:
        said = subprocess.run([python, "--version"], capture_output=True, check=False).stdout
        found = re.fullmatch(rb"Python (\d+)\.(\d+)\.(\d+)\s*", said)
        return tuple(map(int, found.groups())) if found else ()

    return max(candidates, key=version)
