"""The project's own virtual environment, made on first use. Needs only the standard library."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_PINS = ROOT / "scripts" / "constraints.txt"
_OLDEST_PYTHON = (3, 11)
_NEWEST_PINNED_PYTHON = (3, 13)


def prepare(extra: str = "") -> None:
    """Install the project, with an extra if one is named, unless that is done already."""
    if sys.version_info < _OLDEST_PYTHON:
        sys.exit(f"dbviz needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    recipe = (ROOT / "pyproject.toml").read_bytes() + _PINS.read_bytes() + bytes(ROOT)
    wanted = hashlib.sha256(recipe).hexdigest()
    stamp = FOLDER / f"installed{'-' + extra if extra else ''}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing dbviz into .venv. This happens once, and takes a minute or two.", flush=True)
    # A newer Python may have no wheels of the pinned versions.
    pins = ["--constraint", str(_PINS)] if sys.version_info[:2] <= _NEWEST_PINNED_PYTHON else []
    target = f".[{extra}]" if extra else "."
    try:
        venv.create(FOLDER, with_pip=True, symlinks=os.name != "nt")
        install = [str(PYTHON), "-m", "pip", "install", "--quiet", *pins, "--editable", target]
        subprocess.run(install, cwd=ROOT, check=True)
    except (subprocess.CalledProcessError, OSError):
        sys.exit(
            "The installation failed: see above. It needs the network, and on Debian or Ubuntu "
            "the package python3-venv."
        )
    stamp.write_text(wanted)
