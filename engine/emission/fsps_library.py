"""A library from FSPS, computed once in a process of its own and then read from the disk cache."""

import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from functools import lru_cache
from importlib import metadata
from pathlib import Path

import numpy as np

from engine.emission.binning import rebinned, wavelength_edges_aa
from engine.emission.library import METALLICITIES, StellarLibrary, library_error
from engine.emission.remnants import remnant_fraction
from engine.storage.disk_cache import Arrays, cached

IMF_TYPES = {"kroupa": 2, "chabrier": 1, "salpeter": 0}
_SOLAR_LUMINOSITY_ERG_S = 3.839e33
_DATA_FOLDERS = ("ISOCHRONES", "SPECTRA", "data")
_WORKER = Path(__file__).with_name("fsps_worker.py")
_TIMEOUT_S = 1800
_HOW_TO_GET_DATA = (
    "Get the data with `git clone https://github.com/cconroy20/fsps`, set SPS_HOME to that folder, "
    "and start dbviz again."
)
_LOCK = threading.Lock()  # two visitors who ask at once share one run


def checked_home() -> Path:
    """Return SPS_HOME, or raise `SettingsError` if FSPS or its data are plainly missing."""
    try:
        metadata.version("fsps")
    except metadata.PackageNotFoundError:
        raise library_error(
            f"FSPS is not installed. Install it with `{Path(sys.executable).name} -m pip install "
            "fsps`, using the Python that runs dbviz."
        ) from None
    if not os.environ.get("SPS_HOME"):
        raise library_error(f"FSPS needs its data, and SPS_HOME is not set. {_HOW_TO_GET_DATA}")
    home = Path(os.environ["SPS_HOME"])
    for name in _DATA_FOLDERS:
        if not (home / name).is_dir():
            raise library_error(f"SPS_HOME ({home}) has no folder {name}. {_HOW_TO_GET_DATA}")
    return home


def fsps_library(imf: str) -> StellarLibrary:
    """Return FSPS's library for an IMF, computing it if it is not cached."""
    with _LOCK:
        return _library(checked_home(), imf)


@lru_cache(maxsize=3)
def _library(home: Path, imf: str) -> StellarLibrary:
    recipe = [metadata.version("fsps"), imf, _content_digest(home), _WORKER.read_text("utf-8")]
    key = hashlib.sha256("\n".join(recipe).encode() + wavelength_edges_aa().tobytes()).hexdigest()
    arrays = cached(f"fsps-{key[:32]}", lambda: _computed(home, imf))
    clipped = "".join(
        f", Z = {used:.3g} for {wanted:g}"
        for wanted, used in zip(METALLICITIES, arrays["metallicity"], strict=True)
        if abs(used / wanted - 1) > 0.01
    )
    return StellarLibrary(
        f"FSPS ({arrays['ingredients']}{clipped}), {imf.title()} IMF",
        METALLICITIES,
        arrays["age_gyr"],
        wavelength_edges_aa(),
        arrays["lnu_erg_s_hz"],
        arrays["surviving"],
        remnant_fraction(arrays["surviving"], imf),
        has_remnants=False,
    )


def _content_digest(home: Path) -> str:
    """The data run to gigabytes, so they are read again only when a size or a date has changed."""
    paths = sorted(p for name in _DATA_FOLDERS for p in (home / name).rglob("*") if p.is_file())

    def read_all() -> Arrays:
        digest = hashlib.sha256()
        for path in paths:
            with path.open("rb") as stream:
                digest.update(path.relative_to(home).as_posix().encode())
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        return {"digest": np.array(digest.hexdigest())}

    try:
        stamps = repr([(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths])
        key = hashlib.sha256(stamps.encode()).hexdigest()[:32]
        return str(cached(f"sps-home-{key}", read_all)["digest"])
    except OSError as error:
        raise library_error(f"{error.filename} cannot be read: {error.strerror}.") from error


def _computed(home: Path, imf: str) -> Arrays:
    with tempfile.TemporaryDirectory(prefix="dbviz-") as folder:
        output = Path(folder) / "populations.npz"
        arguments = [output, IMF_TYPES[imf], *METALLICITIES]
        try:
            run = subprocess.run(
                [sys.executable, "-P", str(_WORKER), *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=_TIMEOUT_S,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise library_error(f"FSPS did not finish in {_TIMEOUT_S // 60} minutes.") from None
        if run.returncode != 0 or not output.exists():
            lines = run.stdout.decode(errors="replace").splitlines()
            said = next((line for line in lines if "error" in line.lower()), "".join(lines[-1:]))
            raise library_error(
                f'FSPS stopped: "{" ".join(said.split())[:200]}". SPS_HOME ({home}) is '
                f"incomplete, or is for another version of FSPS. {_HOW_TO_GET_DATA}"
            )
        with np.load(output, allow_pickle=False) as stored:
            arrays = dict(stored)
    wavelength_aa, spectra = arrays.pop("wavelength_aa"), arrays.pop("solar_per_hz")
    if not (np.isfinite(spectra).all() and np.all(arrays["surviving"] > 0)):
        raise library_error(
            f"FSPS gave impossible spectra, so SPS_HOME is damaged. {_HOW_TO_GET_DATA}"
        )
    lnu = [rebinned(wavelength_aa, spectrum * _SOLAR_LUMINOSITY_ERG_S) for spectrum in spectra]
    return arrays | {"lnu_erg_s_hz": np.array(lnu)}
